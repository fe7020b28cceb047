// Sums the density beyond a point. An integral is a trapezoid sum in the log of the distance, which converges
// geometrically at any scale. Boost's rules need that scale, and allocate.
#include "stdlib/distributions/far_tail.hpp"

#include <algorithm>
#include <array>
#include <boost/container/small_vector.hpp>

#include "stdlib/distributions/composite.hpp"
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
  const double shrink = 1 / (1 + free / abs(end - x));
  return {shrink > 0.5 ? x + std::copysign(free * shrink, end - x) : end - (end - x) * shrink,
          log(step * free * shrink * shrink)};
}

/// The arguments do not vary.
double log_mass_beyond(const Distribution& distribution, Tail tail, double x, Arguments arguments) {
  constexpr std::size_t group = 32;
  constexpr std::size_t most_terms = 32 * group;
  const Interval support = distribution.support(arguments);
  const double end = tail == Tail::upper ? support.upper : support.lower;
  const bool discrete = distribution.signature().discrete();
  double total = -infinity;
  for (std::size_t first = 0; first < most_terms; first += group) {
    std::array<double, group> points;
    std::array<double, group> log_weights;
    std::array<double, group> terms;
    for (std::size_t i = 0; i < group; ++i) {
      const auto steps = static_cast<double>(first + i);
      const Abscissa at = discrete ? Abscissa{tail == Tail::upper ? x + steps + 1 : x - steps, 0}
                                   : abscissa(first + i, x, end);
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

/// Set when a tail is left with next to no digits. Only `CoarseTails` reads it, within one call.
// NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables)
thread_local bool met_coarse_tail = false;

double mended(const Distribution& distribution, Tail tail, double mass, double x, Arguments arguments) {
  boost::container::small_vector<Column, 16> own;
  for (std::size_t p = 0; p < arguments.size(); ++p) own.emplace_back(arguments[p]).varies = false;
  const double summed = log_mass_beyond(distribution, tail, x, Arguments({own.data(), own.size()}));
  // The sum may miss a jump or a second mode, so it stands only within the rounding of the cdf.
  if (abs(exp(summed) - mass) < 1e-15) return summed;
  met_coarse_tail = met_coarse_tail || mass < 0x1p-48;
  return log(mass);
}

class CoarseTails final : public Distribution {
 public:
  explicit CoarseTails(DistributionPtr of) : Distribution(of->signature()), of_(std::move(of)) {}

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    of_->draw(random, arguments, out, count);
  }
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    for (std::size_t i = 0; i < count; ++i) {
      met_coarse_tail = false;
      of_->log_density(x.from(i), arguments.from(i), out + i, 1);
      out[i] = met_coarse_tail ? 1 : 0;
    }
  }
  Interval support(Arguments arguments) const override { return of_->support(arguments); }

 private:
  DistributionPtr of_;
};

}  // namespace

double log_complement(const Distribution& distribution, double cdf, double x, Arguments arguments) {
  return 1 - cdf > far_tail ? log1p(-cdf) : mended(distribution, Tail::upper, 1 - cdf, x, arguments);
}

double log_of_cdf(const Distribution& distribution, double cdf, double x, Arguments arguments) {
  const bool has_digits = cdf > far_tail || floor(cdf * 0x1p56) != cdf * 0x1p56;
  const bool is_empty =
      !has_digits && !distribution.signature().discrete() && x <= distribution.support(arguments).lower;
  return has_digits || is_empty ? log(cdf) : mended(distribution, Tail::lower, cdf, x, arguments);
}

bool rests_on_tails(const Distribution& distribution) {
  const Composite* whole = as_composite(distribution);
  const auto rests = [](const DistributionPtr& part) { return rests_on_tails(*part); };
  return whole != nullptr && (whole->takes_tails() || std::ranges::any_of(whole->parts(), rests));
}

DistributionPtr coarse_tails_of(DistributionPtr distribution) {
  return std::make_shared<CoarseTails>(std::move(distribution));
}

}  // namespace hunch::stdlib
