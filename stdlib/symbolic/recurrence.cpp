// The adjoint of a linear recurrence is one that runs back.
#include "stdlib/symbolic/recurrence.hpp"

#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace {

constexpr const char* linear_scan = "linear scan";

/// λ[t] = adjoint[t] + slope[t] · λ[t + 1]
Symbol run_back(const Symbol& slope, const Symbol& adjoint, std::size_t steps) {
  const auto run = [steps, stride = slope.size() > 1 ? 1U : 0U](const double* const* x, double* out) {
    double value = out[steps] = x[1][steps];
    for (std::size_t t = steps; t-- > 0;) out[t] = value = x[1][t] + x[0][t * stride] * value;
  };
  return symbolic::apply({"reverse linear scan", run}, {slope, adjoint}, steps + 1);
}

}  // namespace

std::optional<LinearRecurrence> LinearRecurrence::of(const Symbol& states) {
  if (!states->primitive || states->primitive->name != linear_scan) return std::nullopt;
  const std::vector<Symbol>& x = states->arguments;
  return LinearRecurrence{x[0], x[1], x[2], states.size() - 1};
}

Symbol LinearRecurrence::states(Interval range) const {
  const auto run = [n = steps, stride = slope.size() > 1 ? 1U : 0U](const double* const* x, double* out) {
    double value = *out = *x[2];
    for (std::size_t t = 0; t < n; ++t) out[t + 1] = value = x[1][t] + x[0][t * stride] * value;
  };
  const auto pull_back = [n = steps](std::span<const Symbol> x, std::size_t which, const Symbol& result,
                                     const Symbol& adjoint) {
    const Symbol back = run_back(x[0], adjoint, n);
    if (which > 0) return which == 1 ? part(back, 1, n) : part(back, 0);
    const Symbol of_slopes = guarded_product(part(back, 1, n), part(result, 0, n));
    return x[0].size() > 1 ? of_slopes : sum(of_slopes, n);
  };
  return symbolic::apply({.name = linear_scan, .run = run, .pull_back = pull_back, .carries = true},
                         {slope, expanded(offset, steps), start}, steps + 1, range);
}

}  // namespace hunch::stdlib
