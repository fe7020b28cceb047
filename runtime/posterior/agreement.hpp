// Whether several methods agree.
#pragma once

#include <hunch/trust.hpp>
#include <span>

namespace hunch::posterior {

/// One number that several methods estimate.
struct Figure {
  std::string name;
  bool is_probability;
  /// For each run; undefined if it has none.
  std::vector<Estimate> estimates;
  std::vector<double> sizes;
};

/// Each mean and each probability of a state, and the log evidence.
std::vector<Figure> figures_of(std::span<const Posterior> runs);

/// Right methods are flagged in about one comparison in a thousand, however many figures there are.
std::vector<Comparison::Disagreement> disagreements_in(std::span<const Posterior> runs);

}  // namespace hunch::posterior
