// Resamples draws systematically, and shuffles them.
#include "runtime/inference/forward/equal_weights.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/posterior/weights.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::inference::forward {

void resample(Draws& draws, std::uint64_t count, std::uint64_t seed) {
  if (draws.rows == 0) return;
  stdlib::Random random(seed, ~std::uint64_t{1});
  std::vector<std::uint32_t> ancestors(count);
  posterior::resample(draws.weights, random.uniform(), ancestors);
  for (std::size_t i = ancestors.size(); i > 1; --i) std::swap(ancestors[i - 1], ancestors[random.below(i)]);
  const std::size_t width = draws.values.size() / draws.rows;
  Draws equal{count, std::vector<double>(count * width),
              std::vector<double>(count, 1 / static_cast<double>(count))};
  for (std::size_t row = 0; row < count; ++row)
    std::copy_n(draws.values.data() + ancestors[row] * width, width, equal.values.data() + row * width);
  draws = std::move(equal);
}

void settle_weights(Posterior& result, const Job& job, bool method_was_named) {
  if (!result.draws) return;
  const std::vector<double>& weights = result.draws->weights;
  if (std::ranges::adjacent_find(weights, std::not_equal_to()) == weights.end()) return;
  const double effective_size = 1 / simd::dot(weights.data(), weights.data(), weights.size());
  if (!method_was_named) resample(*result.draws, job.keep_draws ? result.samples : weights.size(), job.seed);
  if (!job.keep_draws) return;
  result.notes.push_back(
      method_was_named
          ? "the draws have unequal weights, which ArviZ and most other tools ignore; the option 'resample' "
            "gives equal ones"
          : fmt::format(
                "the draws were resampled to equal weights, so some repeat; they are worth about {:.0f} "
                "independent ones",
                effective_size));
}

}  // namespace hunch::inference::forward
