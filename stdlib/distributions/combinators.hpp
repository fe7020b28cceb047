// Truncation, censoring, mixtures, extra zeros and weights.
#pragma once

#include <array>

#include <vector>

#include "stdlib/distributions/distribution.hpp"

/// Distributions made of others. Each takes the parameters of its parts, in order, and then its own.
namespace hunch::stdlib {

/// Own parameters: lower, upper. Both bounds belong to the support.
DistributionPtr truncated(DistributionPtr inner);
/// Own parameters: lower, upper. An outcome beyond a bound is reported as the bound.
DistributionPtr censored(const DistributionPtr& inner);
/// Own parameter: the probability of each component.
DistributionPtr mixture(std::vector<DistributionPtr> components);
/// 0 where the gate, a Bernoulli, is true; and else an outcome of `inner`.
DistributionPtr zero_inflated(const DistributionPtr& inner, const DistributionPtr& gate);
/// The same, with `inner` given that it is not 0.
DistributionPtr hurdle(const DistributionPtr& inner, const DistributionPtr& gate);

// These two are `Recorded`.
/// Own parameters: whether the outcome is at most what is recorded, and whether it is at least that.
DistributionPtr partly_censored(DistributionPtr inner);
/// Own parameter: how many times an observation counts.
DistributionPtr weighted(DistributionPtr inner);

/// A function whose arguments or result are distributions or functions. The compiler knows each by its name.
struct Construct {
  std::string_view section;
  std::string_view name;
  std::string_view parameters;
  std::string_view summary;
};

constexpr std::string_view zero_inflated_summary =
    "0 with probability p, and else a draw from the distribution, which may be 0 too.";
constexpr std::string_view hurdle_summary =
    "0 with probability p, and else a draw from the distribution given that it is not 0.";

constexpr std::array<Construct, 17> constructs{{
    {"Distributions of arrays", "markov_chain", "initial, transition",
     "A sequence of states, as long as its variable. Row i of the transition matrix holds the probabilities "
     "of the state after i."},
    {"Distributions of arrays", "icar", "from, to, sd = 1",
     "A value for each node of a graph with the edges (from[e], to[e]), whose density falls with the squared "
     "differences of neighbours. Each connected part sums to 0. A node without neighbours is normal(0, sd)."},
    {"Of distributions", "truncated", "distribution, lower = …, upper = …",
     "The distribution given that it lies between the bounds, both included. Either may be left out."},
    {"Of distributions", "censored", "distribution, lower = …, upper = …",
     "An outcome beyond a bound is reported as that bound."},
    {"Of distributions", "censored", "distribution, left = …, right = …",
     "With bools, for 'observe': where left is true the outcome is at most the recorded value, and where "
     "right is true at least that."},
    {"Of distributions", "weighted", "distribution, weights",
     "For 'observe': each observation counts so many times."},
    {"Of distributions", "zero_inflated", "distribution, p", zero_inflated_summary},
    {"Of distributions", "zero_inflated", "distribution, logit = …", zero_inflated_summary},
    {"Of distributions", "hurdle", "distribution, p", hurdle_summary},
    {"Of distributions", "hurdle", "distribution, logit = …", hurdle_summary},
    {"Of distributions", "mixture", "weights, components",
     "A draw from one of a list of distributions, picked with these probabilities."},
    {"Of distributions", "log_density", "distribution, x", "The log of the density or the probability at x."},
    {"Of distributions", "cdf", "distribution, x", "The probability of an outcome up to x."},
    {"Of distributions", "log_cdf", "distribution, x", "The log of the cdf, accurate far in the lower tail."},
    {"Of distributions", "log_ccdf", "distribution, x",
     "The log of the probability of an outcome above x, accurate far in the upper tail."},
    {"Of distributions", "quantile", "distribution, p", "The least x whose cdf is at least p."},
    {"Differential equations", "ode", "slope, initial, times, …, start = 0, tolerance = 1e-6, stiff = false",
     "The solution of dz/dt = slope(t, z, …) that is initial at start, with a row for each time."},
}};

}  // namespace hunch::stdlib
