// Finds such draws, and words the warning.
#include "runtime/posterior/underflows.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace hunch::posterior {

bool is_at_edge(double x, Interval support) {
  const double size = std::abs(x);
  const double least_gap = std::max(1e-290, 1e-13 * size);
  return std::isfinite(x) && ((size > 0 && size < 1e-290) || size > 1e290 || x - support.lower < least_gap ||
                              support.upper - x < least_gap);
}

Interval open_support(const plan::Plan& plan, const plan::Instruction& instruction, std::uint32_t element) {
  if (!instruction.is<plan::Draw>()) return {};
  const stdlib::Signature& signature = plan::distribution_of(instruction)->signature();
  if (signature.discrete() || signature.geometry != stdlib::Geometry::interval) return {};
  return plan::fixed_support(plan, instruction, element);
}

void warn_of_underflows(const plan::Plan& plan, std::span<const double> shares, Posterior& posterior) {
  const auto worst = std::ranges::max_element(shares);
  if (worst == shares.end() || !(*worst > least_underflow_share)) return;
  const plan::Instruction* site =
      plan::find(plan, {&plan.main.instructions[worst - shares.begin()], 1}, [](const plan::Instruction& i) {
        return plan::is_site(i) && !plan::distribution_of(i)->signature().discrete();
      });
  if (site == nullptr) return;
  posterior.warnings.push_back(
      {"underflow",
       fmt::format(
           "in about {:.3g}% of the posterior, '{}' on line {} lies closer to the edge of its support than "
           "a double can hold, so whatever is computed from that distance, such as its logarithm, is "
           "off; give it a less extreme shape, or draw its logarithm or logit in its place",
           std::round(1000 * std::min(*worst, 1.0)) / 10, plan::name_of(*site),
           plan.bound->program->sources.position(site->where).line)});
}

}  // namespace hunch::posterior
