// Sums the density beyond a point. An integral is a trapezoid sum in the log of the distance, which converges
// geometrically at any scale. Boost's rules need that scale, and allocate.
#include "stdlib/distributions/far_tail.hpp"

#include <array>
#include <boost/container/small_vector.hpp>

#include "stdlib/math/formulas.hpp"

namespace hunch::stdlib {
namespace {

struct Abscissa {
  double x;
  double log_weight;
};

/// The distances rise from the rounding of x, and level off towards the end of the support.
Abscissa abscissa(std::size_t k, double x, double end) {
  constexpr double step = 0.25;
  const double free = 1e-17 * (x == 0 ? 1 : abs(x)) * exp(step * static_cast<double>(k));
  const double shrink = 1 / (1 + free / (end - x));
  return {x + free * shrink, log(step * free * shrink * shrink)};
}

/// The arguments do not vary.
double log_mass_beyond(const Distribution& distribution, double x, Arguments arguments) {
  constexpr std::size_t group = 32;
  constexpr std::size_t most_terms = 32 * group;
  const double end = distribution.support(arguments).upper;
  const bool discrete = distribution.signature().discrete();
  double total = -infinity;
  for (std::size_t first = 0; first < most_terms; first += group) {
    std::array<double, group> points;
    std::array<double, group> log_weights;
    std::array<double, group> terms;
    for (std::size_t i = 0; i < group; ++i) {
      const Abscissa at =
          discrete ? Abscissa{x + static_cast<double>(first + i + 1), 0} : abscissa(first + i, x, end);
      points[i] = at.x;
      log_weights[i] = at.log_weight;
    }
    distribution.log_density({points.data(), true}, arguments, terms.data(), group);
    double part = -infinity;
    for (std::size_t i = 0; i < group; ++i) part = log_add_exp(part, terms[i] + log_weights[i]);
    total = log_add_exp(total, part);
    if (std::isnan(part) || part < total - 25) return total;
  }
  return not_a_number;
}

}  // namespace

double log_complement(const Distribution& distribution, double cdf, double x, Arguments arguments) {
  if (1 - cdf > 1e-7) return log1p(-cdf);
  boost::container::small_vector<Column, 16> own;
  for (std::size_t p = 0; p < arguments.size(); ++p) own.emplace_back(arguments[p]).varies = false;
  const double summed = log_mass_beyond(distribution, x, Arguments({own.data(), own.size()}));
  // The sum may miss a jump or a second mode, so it stands only within the rounding of the cdf.
  return abs(exp(summed) - (1 - cdf)) < 1e-15 ? summed : log1p(-cdf);
}

}  // namespace hunch::stdlib
