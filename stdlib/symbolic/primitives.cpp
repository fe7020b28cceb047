// Functions that symbols cannot look into.
#include <algorithm>
#include <cmath>

#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace {

/// The slope of `f` at x, from one side if it has no value on the other. The step keeps a row of
/// probabilities within its tolerance.
template <class F>
double difference_quotient(double x, F f) {
  const double step = 5e-7 * std::max(std::abs(x), 1e-2);
  const double above = f(x + step);
  const double below = f(x - step);
  if (std::isfinite(above - below)) return (above - below) / ((x + step) - (x - step));
  const double slope = (std::isfinite(above) ? above - f(x) : f(x) - below) / step;
  return std::isfinite(slope) ? slope : 0;
}

}  // namespace

Symbol symbolic::apply(Primitive primitive, std::vector<Symbol> arguments, std::size_t size, Interval range) {
  if (std::ranges::all_of(arguments, &Symbol::is_constant)) {
    std::vector<const double*> data(arguments.size());
    std::ranges::transform(arguments, data.begin(),
                           [](const Symbol& argument) { return argument->values(); });
    std::vector<double> result(size + primitive.scratch);
    primitive.run(data.data(), result.data());
    result.resize(size);
    return Symbol(std::move(result));
  }
  auto node = std::make_shared<Node>(Species::primitive, size, range, std::move(arguments));
  node->smooth = node->smooth && primitive.pull_back;
  node->primitive = std::make_shared<Primitive>(std::move(primitive));
  return Symbol(std::move(node));
}

Symbol symbolic::apply_smoothly(Primitive primitive, std::vector<Symbol> arguments, std::size_t size) {
  primitive.pull_back = [run = primitive.run, room = size + primitive.scratch, size](
                            std::span<const Symbol> x, std::size_t which, const Symbol& /*result*/,
                            const Symbol& adjoint) {
    const std::size_t width = x[which].size();
    const auto differences = [=, arity = x.size()](const double* const* in, double* out) {
      thread_local std::vector<const double*> moved;
      moved.assign(in, in + arity);
      double* point = out + width;
      double* result = point + width;
      std::copy_n(in[which], width, point);
      moved[which] = point;
      for (std::size_t k = 0; k < width; ++k) {
        out[k] = difference_quotient(in[which][k], [&](double value) {
          point[k] = value;
          run(moved.data(), result);
          double total = 0;
          for (std::size_t i = 0; i < size; ++i) total += in[arity][i] == 0 ? 0 : in[arity][i] * result[i];
          return total;
        });
        point[k] = in[which][k];
      }
    };
    std::vector<Symbol> all(x.begin(), x.end());
    all.push_back(adjoint);
    return apply({"", differences, width + room}, std::move(all), width);
  };
  return apply(std::move(primitive), std::move(arguments), size, {});
}

Symbol map_elements(ScalarFunction f, std::span<const Symbol> arguments, Interval range) {
  std::size_t size = 1;
  for (const Symbol& argument : arguments) size = std::max(size, argument.size());
  std::vector<std::size_t> steps(arguments.size());
  std::ranges::transform(arguments, steps.begin(),
                         [](const Symbol& argument) { return argument.size() > 1 ? 1 : 0; });
  const auto run = [f = std::move(f), steps, size](const double* const* in, double* out) {
    double* scalars = out + size;
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t a = 0; a < steps.size(); ++a) scalars[a] = in[a][i * steps[a]];
      out[i] = f(scalars);
    }
  };
  return symbolic::apply({"", run, steps.size()}, {arguments.begin(), arguments.end()}, size, range);
}

Symbol map_smoothly(const ScalarFunction& f, std::span<const Symbol> arguments) {
  std::vector<Partial> slopes;
  for (std::size_t a = 0; a < arguments.size(); ++a) {
    if (!arguments[a]->smooth) continue;
    const auto slope = [f, a](const double* x) {
      return difference_quotient(x[a], [&](double value) {
        const_cast<double*>(x)[a] = value;  // `map_elements` hands over a copy
        return f(x);
      });
    };
    slopes.push_back({arguments[a], map_elements(slope, arguments, domains::finite.values)});
  }
  return with_partials(map_elements(f, arguments), slopes);
}

}  // namespace hunch::stdlib
