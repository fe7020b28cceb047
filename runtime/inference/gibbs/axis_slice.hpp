// A joint update for reals that mix slowly one at a time.
#pragma once

#include "runtime/density/target.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::gibbs {

/// Adds slice sampling of all these sites along the axes in which their posterior is about standard, if they
/// are reals with a smooth density of few dimensions. It crosses the ridges and funnels in which updates of
/// one variable crawl. A chain uses it only if the first fifth of warm-up shows that the others do.
void plan_axis_slice(mcmc::Schedule& schedule, std::span<const analysis::Site> sites,
                     const density::Rewrites& rewrites, std::uint64_t warmup);

}  // namespace hunch::inference::gibbs
