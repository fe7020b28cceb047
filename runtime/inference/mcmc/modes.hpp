// The search for the modes of a posterior, before chains are trusted with it.
#pragma once

#include "runtime/density/laplace.hpp"
#include "runtime/density/model_density.hpp"
#include "runtime/inference/mcmc/chain.hpp"

namespace hunch::inference::mcmc {

/// The peaks that climbs from many draws of the prior come to.
class Modes {
 public:
  /// Of the density of all sites of the graph. It spends about so many gradients, and more once
  /// it has seen several peaks. Null if the density is unfit for that, or no peak turns up.
  static std::unique_ptr<const Modes> find(const density::ModelDensity& density, const Graph& graph,
                                           const Budget& budget, std::uint64_t seed, std::size_t gradients);

  /// A density to search on behalf of chains that have none; or null. Under a hierarchy a peak may lie in the
  /// neck of a funnel, which such chains would be slow to leave, so all priors must be fixed.
  static std::shared_ptr<const density::ModelDensity> plain_density(const Graph& graph, const Budget& budget);

  /// Those that may have a part in the results, the heaviest first.
  const std::vector<density::Laplace>& peaks() const { return peaks_; }
  /// How many of them hold a notable share of the mass.
  std::size_t notable() const { return notable_; }
  /// Whether there is any other peak than the first, however light.
  bool has_rivals() const { return has_rivals_; }
  /// False if there may well be more like them.
  bool is_complete() const { return is_complete_; }
  /// Peaks of one height are taken to be mirror images, such as the labellings of a mixture.
  bool are_mirrored(std::size_t a, std::size_t b) const;
  /// Where the notable peaks lie, by the variable that tells them apart best: "'x' near 4 and -4".
  const std::string& whereabouts() const { return whereabouts_; }

  /// In whose coordinates the peaks are. Each user takes a copy for the next two.
  const density::ModelDensity& density() const { return density_; }
  /// Sets the real sites to a draw from about that peak.
  void enter(std::size_t peak, density::ModelDensity& copy, Chain& chain) const;
  /// Takes a chain that has a start into the peak that is meant for it, unless that is no gain.
  void improve_start(Chain& chain) const;
  /// The notable peak that the state of the chain belongs to.
  std::size_t nearest(density::ModelDensity& copy, const Chain& chain) const;

  explicit Modes(density::ModelDensity density) : density_(std::move(density)) {}

 private:
  class Search;
  void describe(Chain& chain);

  density::ModelDensity density_;
  std::vector<density::Laplace> peaks_;
  std::size_t notable_ = 0;
  bool has_rivals_ = false;
  bool is_complete_ = true;
  std::string whereabouts_;
};

/// Thrown in place of a run of chains, if its job asks for that.
struct SeveralModes {
  std::size_t count;
  bool is_complete;
};

}  // namespace hunch::inference::mcmc
