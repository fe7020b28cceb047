// Solves the bridge equation by bisection, and estimates its error.
#include "runtime/inference/mcmc/bridge.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "runtime/analysis/features.hpp"
#include "runtime/posterior/diagnostics.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::inference::mcmc {
namespace {

density::Target target_for_evidence(Schedule& schedule) {
  const analysis::Graph& graph = schedule.graph();
  if (const plan::Instruction* site = plan::find(graph.code().plan(), analysis::draws_improperly))
    throw Fault(site->where,
                fmt::format("the prior of '{}' is improper, so the model has no evidence to estimate",
                            plan::name_of(*site)),
                "give it a proper prior");
  const std::string hint = "smc, importance and exact report the evidence too";
  if (const plan::Instruction* site = analysis::hidden_site(graph))
    throw Fault(site->where, "the evidence from chains needs a fixed set of variables", hint);
  density::Target target = schedule.target(graph.sites());
  if (target.density && target.rest.empty() && !target.periodic) return target;
  const Span where =
      graph.sites().empty()
          ? Span()
          : graph.instruction((target.rest.empty() ? graph.sites() : target.rest)[0].instruction).where;
  throw Fault(where,
              "the evidence from chains needs real variables that are not angles, and discrete ones that can "
              "be summed out",
              hint);
}

/// The mean of inv_logit(sign · (x - shift)), which it leaves in `shares`.
double mean_share(std::span<const double> x, double shift, double sign, std::vector<double>& shares) {
  shares.resize(x.size());
  std::ranges::transform(x, shares.begin(),
                         [&](double value) { return stdlib::inv_logit(sign * (value - shift)); });
  return simd::sum(shares.data(), shares.size()) / static_cast<double>(shares.size());
}

}  // namespace

density::ModelDensity Bridge::density_of(Schedule& schedule) {
  return *target_for_evidence(schedule).density;
}

Bridge::Bridge(const density::ModelDensity& density, std::size_t chains, std::uint64_t samples)
    : density_(density) {
  const std::uint64_t rows =
      std::clamp<std::uint64_t>((std::size_t{1} << 24U) / (chains * density_.cells().size()), 16, 8192);
  spacing_ = (samples + rows - 1) / rows;
}

void Bridge::add(std::uint64_t sweep, const Chain& chain, density::Rows& states) const {
  if (sweep % spacing_ == 0) states.push_back(density_.values_in(chain.machine.registers()));
}

bool Bridge::estimate(const std::vector<density::Rows>& states, std::uint64_t seed, const Budget& budget,
                      Posterior& posterior) {
  try {
    solve(states, seed, budget, posterior);
    return true;
  } catch (const Stopped&) {
    return false;
  }
}

/// With as many draws from each side, Z solves E_q σ(l - log Z) = E_p σ(log Z - l), where l = log(p̃ / q).
void Bridge::solve(const std::vector<density::Rows>& states, std::uint64_t seed, const Budget& budget,
                   Posterior& posterior) {
  stdlib::Random random(seed, ~std::uint64_t{2});
  const std::size_t half = states[0].size() / 4 * 2;
  std::vector<density::Rows> early;
  for (const density::Rows& rows : states)
    early.emplace_back(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(half));
  const std::optional<density::StudentMixture> proposal =
      density::StudentMixture::fit(density::points_of(density_, early, random, budget), budget);
  std::vector<double> point(density_.dimension());
  std::vector<double> work(point);
  const auto log_ratio = [&] {
    budget.poll();
    const double log_density = density_.log_density(point.data(), work.data());
    return log_density < infinity ? log_density - proposal->log_density(point, work) : -infinity;
  };
  std::array<std::vector<double>, 2> ratios;
  for (const density::Rows& rows : proposal ? std::span(states) : std::span<const density::Rows>()) {
    for (const std::vector<double>& values : std::span(rows).last(half)) {
      density_.locate(values.data(), point.data());
      ratios[0].push_back(log_ratio());
      proposal->draw(random, point);
      ratios[1].push_back(log_ratio());
    }
  }
  double error = undefined;
  if (proposal && simd::all_within(ratios[0].data(), ratios[0].size(), -largest_real, largest_real)) {
    Interval bracket{std::ranges::min(ratios[0]) - 100, std::ranges::max(ratios[0]) + 100};
    std::array<std::vector<double>, 2> shares;
    std::array<double, 2> means{};
    for (int round = 0; round < 60; ++round) {
      const double middle = std::midpoint(bracket.lower, bracket.upper);
      means = {mean_share(ratios[0], middle, -1, shares[0]), mean_share(ratios[1], middle, 1, shares[1])};
      (means[0] < means[1] ? bracket.lower : bracket.upper) = middle;
    }
    posterior::Sequences of_chains{shares[0], half / 2};
    posterior::Sequences of_proposal{shares[1], half / 2};
    error = std::sqrt(posterior::variance_of_mean(of_chains) + posterior::variance_of_mean(of_proposal)) /
            means[1];
    posterior.log_evidence = {bracket.lower, error};
  }
  if (!(error < 0.2))
    posterior.warnings.push_back({"uncertain_evidence",
                                  "the draws are too few, or too far from any fitted proposal, to trust the "
                                  "evidence or its error; run the chains longer"});
}

}  // namespace hunch::inference::mcmc
