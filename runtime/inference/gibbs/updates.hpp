// The updates of Gibbs sampling. One that does not suit its sites is null.
#pragma once

#include <algorithm>
#include <cmath>
#include "runtime/analysis/children.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::gibbs {

using mcmc::Blanket;
using mcmc::Chain;
using mcmc::Copyable;
using mcmc::Extremes;
using mcmc::Graph;
using mcmc::Schedule;
using mcmc::Site;
using mcmc::Slice;
using mcmc::Update;
using mcmc::UpdatePtr;

using analysis::Dependence;
using analysis::Link;

// For all sites of one Draw, analysed together.
/// Of sites that nothing depends on.
UpdatePtr prior_draw(Dependence& dependence);
/// Of beta or Dirichlet probabilities of counts.
UpdatePtr counts_draw(Dependence& dependence);
/// Of rates and scales: from a gamma or an inverse gamma if `conjugate`, and else by slice sampling on two
/// sums.
UpdatePtr scale_draw(Dependence& dependence, bool conjugate);
/// Of the precision or the covariance of normal vectors.
UpdatePtr wishart_draw(Dependence& dependence);

/// Those sites of one Draw that have a Gaussian full conditional, but for conditions.
std::vector<Site> gaussian_sites(Schedule& schedule, std::vector<Site> sites);
UpdatePtr gaussian_draw(Schedule& schedule, std::span<const Site> sites);

/// Draws such sites together, by variable elimination.
UpdatePtr finite_draw(Dependence& dependence, bool only_reals_outside);
UpdatePtr finite_draw(elimination::FiniteBlock block, const Graph& graph);
/// The same for a core that is all finite, whose sums are made once and may be large.
UpdatePtr joint_draw(const Graph& graph, const Budget& budget);
/// Of an int whose values depend on its parents: by enumeration while they are few, and else by slice
/// sampling.
UpdatePtr enumeration(Schedule& schedule, Site site);

// For sites of one instruction that are independent of each other.
UpdatePtr slice_draw(Schedule& schedule, std::span<const Site> sites);
/// Of reals whose full conditional is log-concave.
UpdatePtr adaptive_rejection(Schedule& schedule, std::span<const Site> sites);
}  // namespace hunch::inference::gibbs
