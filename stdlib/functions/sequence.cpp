// Functions along a vector: sorting, running totals and normalising.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "stdlib/functions/array_function.hpp"
#include "stdlib/functions/derivatives.hpp"

namespace hunch::stdlib {
namespace {

constexpr std::string_view holds_nan = "an element is not a number (NaN)";

std::span<const double> elements(const ArrayCall& call) {
  return {call.arguments[0].data, call.arguments[0].size()};
}

bool has_nan(std::span<const double> x) {
  return std::any_of(x.begin(), x.end(), [](double value) { return std::isnan(value); });
}

std::string_view sort(const ArrayCall& call) {
  const auto x = elements(call);
  if (has_nan(x)) return holds_nan;
  std::copy(x.begin(), x.end(), call.result.begin());
  std::sort(call.result.begin(), call.result.end());
  return {};
}

/// Equal elements keep their order.
template <bool Ranks>
std::string_view sorting_order(const ArrayCall& call) {
  const auto x = elements(call);
  if (has_nan(x)) return holds_nan;
  const std::span<double> order = Ranks ? call.scratch.first(x.size()) : call.result;
  std::iota(order.begin(), order.end(), 1.0);
  const auto key = [&](double index) { return std::pair(x[static_cast<std::size_t>(index) - 1], index); };
  std::sort(order.begin(), order.end(), [&](double a, double b) { return key(a) < key(b); });
  for (std::size_t i = 0; Ranks && i < x.size(); ++i)
    call.result[static_cast<std::size_t>(order[i]) - 1] = static_cast<double>(i + 1);
  return {};
}

template <class Order>
std::string_view position_of_first(const ArrayCall& call) {
  const auto x = elements(call);
  if (x.empty()) return "the array is empty";
  if (has_nan(x)) return holds_nan;
  call.result[0] = static_cast<double>(std::min_element(x.begin(), x.end(), Order()) - x.begin() + 1);
  return {};
}

template <class Combine>
std::string_view cumulative(const ArrayCall& call) {
  const auto x = elements(call);
  std::partial_sum(x.begin(), x.end(), call.result.begin(), Combine());
  return {};
}

/// Fills each row with weight(x, the row's largest x), and divides by the sum.
template <class Weight>
std::string_view normalise_rows(const ArrayCall& call, Weight weight) {
  const std::size_t width = call.arguments[0].shape->back();
  for (std::size_t start = 0; start < call.result.size(); start += width) {
    const auto x = elements(call).subspan(start, width);
    const auto row = call.result.subspan(start, width);
    const double largest = *std::max_element(x.begin(), x.end());
    std::transform(x.begin(), x.end(), row.begin(), [&](double value) { return weight(value, largest); });
    const double total = std::accumulate(row.begin(), row.end(), 0.0);
    if (!(total > 0)) return "the weights must have a positive, finite sum";
    for (double& value : row) value /= total;
  }
  return {};
}

std::string_view normalize(const ArrayCall& call) {
  return normalise_rows(call, [](double x, double largest) { return x / std::abs(largest); });
}

std::string_view softmax(const ArrayCall& call) {
  return normalise_rows(call, [](double x, double largest) { return std::exp(x - largest); });
}

}  // namespace

std::vector<ArrayFunction> sequence_functions() {
  using F = ArrayFunction;
  using enum Typing;
  return {
      {"sort",
       "v",
       "The elements in increasing order.",
       {1},
       1,
       same,
       same_shape,
       sort,
       {.adjoint = rules::sort_adjoint}},
      {"order",
       "v",
       "The indices that sort v: v[order(v)] is sort(v).",
       {1},
       1,
       rounding,
       same_shape,
       sorting_order<false>},
      {"rank",
       "v",
       "The place of each element in sort(v). Of equal ones, the first comes first.",
       {1},
       1,
       rounding,
       same_shape,
       sorting_order<true>},
      {"argmin",
       "v",
       "The index of the first smallest element.",
       {1},
       0,
       rounding,
       scalar_shape,
       position_of_first<std::less<>>},
      {"argmax",
       "v",
       "The index of the first largest element.",
       {1},
       0,
       rounding,
       scalar_shape,
       position_of_first<std::greater<>>},
      {"cumulative_sum",
       "v",
       "The running totals.",
       {1},
       1,
       arithmetic,
       same_shape,
       cumulative<std::plus<>>,
       {.of_rows = rules::cumulative_sum},
       F::Factors::nothing,
       false,
       true},
      {"cumulative_product",
       "v",
       "The running products, as reals.",
       {1},
       1,
       real,
       same_shape,
       cumulative<std::multiplies<>>,
       {.formula = rules::cumulative_product},
       F::Factors::nothing,
       false,
       true},
      {"normalize",
       "x",
       "Each row divided by its sum.",
       {F::any_array},
       F::like_first,
       real,
       same_shape,
       normalize,
       {.of_rows = rules::normalize}},
      {"softmax",
       "x",
       "normalize(exp(x)), without overflow.",
       {F::any_array},
       F::like_first,
       real,
       same_shape,
       softmax,
       {.of_rows = rules::softmax}},
  };
}

}  // namespace hunch::stdlib
