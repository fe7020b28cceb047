// The way from a graph to a density, with the rewrites in their order.
#include "runtime/density/target.hpp"

#include <algorithm>

#include "compiler/autodiff/reverse.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/builder.hpp"
#include "runtime/density/windows.hpp"

namespace hunch::density {
namespace {

Target target_within(std::uint32_t window, const analysis::Graph& graph, std::span<const Site> sites,
                     const Budget& budget, const Rewrites& rewrites, Target::Use use) {
  Target target;
  for (const Site site : sites) {
    const stdlib::Signature& signature = graph.distribution(site).signature();
    const bool is_summed = rewrites.sum_out && summed_range(graph, site, window);
    (!signature.discrete() ? target.reals : is_summed ? target.summed : target.rest).push_back(site);
    target.periodic = target.periodic || signature.periodic;
  }
  Draft draft{graph, budget, target, transforms_of(graph, target.reals), window};
  const auto moves = [&](const Transform& transform) { return transform.free_size(graph) > 0; };
  if (std::ranges::none_of(draft.transforms, moves)) return target;

  if (rewrites.sum_out) sum_out(draft);
  DensityBuilder builder(draft);
  Coordinates coordinates = builder.trace();
  Symbol& log_density = coordinates.log_density;
  if (rewrites.integrate || rewrites.recentre)
    rewrite_latent(coordinates, builder.latent(), rewrites, budget, target.notes);
  if (rewrites.statistics) log_density = use_statistics(draft, log_density);
  target.differenced = autodiff::differences_in({&log_density, 1});
  target.density = std::make_unique<ModelDensity>(builder.compile(coordinates, use));
  return target;
}

}  // namespace

Target target_of(const analysis::Graph& graph, std::span<const Site> sites, const Budget& budget,
                 const Rewrites& rewrites, Target::Use use) {
  return target_within(0, graph, sites, budget, rewrites, use);
}

Target windowed_target(const analysis::Graph& graph, std::uint32_t window, const Budget& budget,
                       const Rewrites& rewrites) {
  Target target = target_within(window, graph, graph.sites(), budget, rewrites, Target::Use::gradients);
  target.shared = true;
  return target;
}

}  // namespace hunch::density
