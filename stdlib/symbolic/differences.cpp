// Code that runs instance by instance, and its derivative by central differences.
#include <algorithm>
#include <cmath>

#include "stdlib/symbolic/instances.hpp"

namespace hunch::stdlib::symbolic {
namespace {

/// The slope of `f` at x, where its value is `here`. The first step keeps a row of probabilities within its
/// tolerance. It shrinks until f is nearly straight over it, since f may change on a scale far below |x|.
template <class F>
double difference_quotient(double x, double here, F f) {
  const double first_step = 5e-7 * std::max(std::abs(x), 1e-2);
  double slope = 0;
  double step = first_step;
  for (int attempt = 0; attempt < 8; ++attempt, step /= 8) {
    const double above = f(x + step) - here;
    const double below = here - f(x - step);
    if (std::isfinite(above + below)) {
      slope = (above + below) / ((x + step) - (x - step));
      if (std::abs(above - below) <= 1e-4 * std::abs(above + below) + 1e-12 * std::abs(here)) break;
    } else if (const double one_sided = (std::isfinite(above) ? above : below) / step;
               attempt == 0 && std::isfinite(one_sided)) {
      slope = one_sided;  // it stands if x is on the edge of f's domain
    }
  }
  return slope;
}

/// From the arguments and the adjoint of the `size` results, to the adjoint of an argument of `width` values.
Primitive differences_of(const Primitive& one, std::size_t arity, std::size_t size, std::size_t which,
                         std::size_t width) {
  auto run = [=, f = one.run, moved = std::vector<const double*>(arity)](const double* const* in,
                                                                         double* out) mutable {
    double* point = out + width;
    double* result = point + width;
    const double* adjoint = in[arity];
    std::copy_n(in, arity, moved.begin());
    moved[which] = point;
    std::copy_n(in[which], width, point);
    const auto weighted = [&] {
      f(moved.data(), result);
      double total = 0;
      for (std::size_t i = 0; i < size; ++i) total += adjoint[i] == 0 ? 0 : adjoint[i] * result[i];
      return total;
    };
    const double here = weighted();
    for (std::size_t k = 0; k < width; ++k) {
      out[k] = !std::isfinite(here) ? 0 : difference_quotient(in[which][k], here, [&](double value) {
        point[k] = value;
        return weighted();
      });
      point[k] = in[which][k];
    }
  };
  return {"", std::move(run), width + size + one.scratch};
}

std::size_t count_of(std::span<const Blocks> arguments) {
  std::size_t count = 1;
  for (const Blocks& argument : arguments) count = std::max(count, argument.count);
  return count;
}

}  // namespace

Symbol apply_to_each(Primitive primitive, std::span<const Blocks> arguments, std::size_t width) {
  const std::size_t count = count_of(arguments);
  std::vector<Symbol> values;
  std::vector<std::size_t> strides;
  for (const Blocks& argument : arguments) {
    values.push_back(expanded(argument.values, argument.count * argument.width()));
    strides.push_back(argument.count > 1 ? argument.width() : 0);
  }
  primitive.run = [=, own_run = std::move(primitive.run), own = std::vector<const double*>(strides.size())](
                      const double* const* in, double* out) mutable {
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t a = 0; a < own.size(); ++a) own[a] = in[a] + i * strides[a];
      own_run(own.data(), out + i * width);
    }
  };
  return apply(std::move(primitive), std::move(values), count * width, {});
}

Symbol differenced(Primitive one, std::span<const Blocks> arguments, std::size_t width, std::string subject) {
  std::vector<Blocks> layout;
  for (const Blocks& argument : arguments) layout.push_back(argument.with(0));
  Primitive whole = one;
  whole.differenced = {std::move(subject)};
  whole.pull_back = [one = std::move(one), layout, width](std::span<const Symbol> x, std::size_t which,
                                                          const Symbol& /*result*/, const Symbol& adjoint) {
    const std::size_t count = count_of(layout);
    const std::size_t own = layout[which].width();
    std::vector<Blocks> all;
    for (std::size_t a = 0; a < x.size(); ++a) all.push_back(layout[a].with(x[a]));
    all.push_back({adjoint, count, width});
    const Symbol slopes = apply_to_each(differences_of(one, x.size(), width, which, own), all, own);
    return layout[which].count == count ? slopes
                                        : row_sums(transposed({slopes, 1, count, own}).values, own, count);
  };
  return apply_to_each(std::move(whole), arguments, width);
}

}  // namespace hunch::stdlib::symbolic
