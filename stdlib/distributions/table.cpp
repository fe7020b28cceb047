// Builds the running sums and thresholds of a table, and draws from it.
#include "stdlib/distributions/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "stdlib/random/random.hpp"

namespace hunch::stdlib {
namespace {

constexpr std::size_t most_threshold_states = 32;

Signature signature_of(const Signature& replaced, const std::vector<Axis>& parents) {
  Signature signature{.name = replaced.name, .parameters = {}, .outcome = replaced.outcome, .has_cdf = false};
  for (const Axis& parent : parents)
    signature.parameters.push_back({"index", {parent.indices(), ""}, Kind::integer});
  return signature;
}

}  // namespace

std::string Axis::complaint(double index) const {
  if (first == 0)
    return fmt::format("the index {} needs an axis of size 2, but this one has {}", index != 0, extent);
  return fmt::format("the index {} is outside the bounds 1..{}", index, extent);
}

Table::Table(const Signature& replaced, std::vector<Axis> parents, Axis states,
             std::span<const double> probabilities)
    : Distribution(signature_of(replaced, parents)),
      parents_(std::move(parents)),
      states_(states),
      rows_(probabilities.size() / states.extent),
      cumulative_(probabilities.size()),
      log_probabilities_(probabilities.size()) {
  const std::size_t count = states_.extent;
  if (count <= most_threshold_states && rows_ <= simd::Thresholds::most_rows)
    thresholds_.resize(count * row_stride());
  for (std::size_t r = 0; r < rows_; ++r) {
    const double* p = &probabilities[r * count];
    double* cumulative = &cumulative_[r * count];
    std::partial_sum(p, p + count, cumulative);
    const double total = cumulative[count - 1];
    for (std::size_t k = 0; k < count; ++k) {
      cumulative[k] /= total;
      log_probabilities_[k * rows_ + r] = std::log(p[k] / total);
      if (has_thresholds())
        thresholds_[k * row_stride() + r] =
            static_cast<std::int8_t>(std::min(std::floor(cumulative[k] * 256), 255.0) - 128);
    }
  }
}

bool Table::valid(Arguments arguments, std::size_t count) const {
  if (count > 1) return Distribution::valid(arguments, count);
  for (std::size_t p = 0; p < parents_.size(); ++p) {
    if (!signature().parameters[p].domain.values.contains(arguments.scalar(p))) return false;
  }
  return true;
}

Violation Table::violation(Arguments arguments) const {
  for (std::size_t p = 0; p < parents_.size(); ++p) {
    if (!parents_[p].indices().contains(arguments.scalar(p)))
      return {parents_[p].complaint(arguments.scalar(p))};
  }
  return {};
}

std::size_t Table::row(Arguments arguments) const {
  std::size_t row = 0;
  for (std::size_t p = 0; p < parents_.size(); ++p) {
    row = row * parents_[p].extent + static_cast<std::uint32_t>(arguments.scalar(p)) - parents_[p].first;
  }
  return row;
}

void Table::draw(Random& random, Arguments arguments, Output out, std::size_t count) const {
  for (std::size_t i = 0; i < count; ++i) {
    out.at(i) = static_cast<double>(states_.first + state_at(row(arguments.from(i)), random.uniform()));
  }
}

void Table::log_density(Column x, Arguments arguments, double* out, std::size_t count) const {
  const Interval states = states_.indices();
  for (std::size_t i = 0; i < count; ++i) {
    const double state = x.at(i);
    out[i] = states.contains(state)
                 ? log_column(static_cast<std::uint32_t>(state) - states_.first)[row(arguments.from(i))]
                 : -infinity;
  }
}

Symbol Table::trace(const Blocks& x, std::span<const Blocks> arguments) const {
  const auto density = [this](Column at, Arguments given) {
    return valid(given, 1) ? log_density_at(at.at(0), given) : not_a_number;
  };
  return trace_steps(density, x, arguments);
}

}  // namespace hunch::stdlib
