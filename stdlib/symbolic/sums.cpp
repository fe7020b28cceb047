// A sum moves inwards past all that is linear. Terms that repeat then collapse to counts and totals of the
// data.
#include <algorithm>
#include <cmath>

#include "stdlib/simd/kernels.hpp"
#include "stdlib/symbolic/ranges.hpp"

namespace hunch::stdlib {
namespace {

using symbolic::Op;
using symbolic::Species;

Symbol reduction(Op op, std::vector<Symbol> arguments, Interval terms) {
  auto node = std::make_shared<symbolic::Node>(Species::reduction, 1, symbolic::range_of_sum(terms),
                                               std::move(arguments));
  node->op = op;
  return Symbol(std::move(node));
}

/// Σ w · x for constant w, without the elements whose weight is 0.
class WeightedSum {
 public:
  Symbol operator()(const Symbol& w, const Symbol& x, std::size_t n) {
    if (w.is(0) || n == 0) return 0;
    if (x.size() == 1)
      return guarded_product(w.size() == 1 ? w[0] * static_cast<double>(n) : simd::sum(w->values(), n), x);
    if (x.is_constant()) return (*this)(guarded_product(w, x), 1, n);
    if (steps_left_-- <= 0) return as_it_is(w, x);
    const std::vector<Symbol>& of = x->arguments;
    const auto inner = [&](const Symbol& weights, const Symbol& terms) { return (*this)(weights, terms, n); };
    if (x->is(Op::add) || x->is(Op::subtract)) {
      const Symbol second = inner(w, of[1]);  // first, since a long chain of terms leans left
      return x->is(Op::add) ? inner(w, of[0]) + second : inner(w, of[0]) - second;
    }
    if (x->is(Op::multiply) && of[1].size() == 1) return inner(w, of[0]) * of[1];
    if (x->is(Op::multiply) && of[1].is_constant()) return inner(guarded_product(w, of[1]), of[0]);
    if (x->is(Op::guarded_product) && of[0].is_constant()) return inner(w * of[0], of[1]);
    if (x->is(Op::select) && of[0].is_constant()) {
      const Symbol second = inner(w * (of[0] == 0.0), of[2]);
      return inner(w * (of[0] != 0.0), of[1]) + second;
    }
    if (x->is(Op::select) && of[0].size() == 1 && of[2].is_constant())
      return select(of[0], inner(w, of[1]), inner(w, of[2]));
    if (x->species == Species::custom_derivative) return custom_derivative(w, x);
    if (x->species == Species::linear && has_few_sources(x, n)) return linear(w, x);
    return as_it_is(w, x);
  }

 private:
  /// One array, or the two cases of a long one.
  static bool has_few_sources(const Symbol& x, std::size_t n) {
    return x->arguments.size() <= (n > simd::chunk ? 2 : 1) &&
           std::ranges::all_of(x->arguments, [n](const Symbol& source) { return source.size() <= n; });
  }

  Symbol linear(const Symbol& w, const Symbol& x) {
    std::vector<std::vector<double>> totals;
    for (const Symbol& source : x->arguments) totals.emplace_back(source.size());
    x->matrix->for_each([&](const Sparse::Entry& entry) {
      totals[entry.column.array][entry.column.element] += w[entry.row] * entry.weight;
    });
    Symbol total = 0;
    for (std::size_t k = 0; k < totals.size(); ++k)
      total = total + (*this)(Symbol(std::move(totals[k])), x->arguments[k], x->arguments[k].size());
    return total;
  }

  Symbol custom_derivative(const Symbol& w, const Symbol& x) {
    std::vector<Partial> slopes;
    for (std::size_t k = 1; k < x->arguments.size(); k += 2) {
      const Symbol& of = x->arguments[k];
      const Symbol& slope = x->arguments[k + 1];
      slopes.push_back({of, of.size() == 1 ? (*this)(w, slope, x.size()) : guarded_product(w, slope)});
    }
    return with_partials((*this)(w, x->arguments[0], x.size()), slopes);
  }

  static Symbol as_it_is(const Symbol& w, const Symbol& x) {
    if (w.size() > 1) {
      const Symbol kept = w.range().contains(0) && !symbolic::is_finite(x.range()) ? select(w, x, 0) : x;
      return reduction(Op::dot, {w, kept}, symbolic::range_of(Op::multiply, std::array{w, kept}));
    }
    if (x->is(Op::multiply) && x->arguments[1].size() > 1)
      return w * reduction(Op::dot, x->arguments, x.range());
    if (x->is(Op::log)) return w * reduction(Op::sum_of_logs, x->arguments, x.range());
    // The digits of a small eˣ that this loses do not count in a sum of log probabilities.
    if (x->is(Op::log1p) && x->arguments[0]->is(Op::exp))
      return w * reduction(Op::sum_of_logs, {1.0 + x->arguments[0]}, x.range());
    return w * reduction(Op::sum, {x}, x.range());
  }

  /// Parts that are shared are visited once for each use.
  int steps_left_ = 40;
};

}  // namespace

Symbol sum(const Symbol& x, std::size_t size) { return WeightedSum()(1, x, size); }

Symbol row_sums(const Symbol& x, std::size_t rows, std::size_t width) {
  if (rows == 1 || x.size() == 1) return sum(x, width);
  Sparse matrix;
  for (std::uint32_t i = 0; i < rows * width; ++i) matrix.columns.push_back({0, i});
  for (std::size_t row = 0; row <= rows && width != 1; ++row)
    matrix.starts.push_back(static_cast<std::uint32_t>(row * width));
  return linear_map({x}, std::move(matrix));
}

Symbol row_log_sums(const Symbol& x, std::size_t rows, std::size_t width) {
  const auto largest = [=](const double* const* in, double* out) {
    for (std::size_t row = 0; row < rows; ++row)
      out[row] = std::max(*std::max_element(*in + row * width, *in + (row + 1) * width), -largest_real);
  };
  // Any shift gives the same result, so it may count as constant.
  const Symbol top = symbolic::apply({.run = largest, .steps = true}, {expanded(x, rows * width)}, rows);
  return top + log(row_sums(exp(x - repeated(top, rows, width)), rows, width));
}

}  // namespace hunch::stdlib
