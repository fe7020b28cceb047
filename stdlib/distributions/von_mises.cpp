// The von Mises distribution of angles.
#include <boost/math/quadrature/gauss.hpp>

#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// log ∫ w(θ) exp(-2 κ sin²(θ / 2)) dθ between two angles in [0, π]. It stops where the exponential has
/// fallen by e⁻⁴⁰.
template <class Weight>
double log_falling_integral(double from, double to, double kappa, Weight weight) {
  if (from >= to) return -infinity;
  const double start = square(sin(from / 2));
  if (const double end = start + 20 / kappa; end < 1) to = minimum(to, 2 * std::asin(sqrt(end)));
  const auto density = [&](double angle) {
    return weight(angle) * exp(-2 * kappa * sin((angle + from) / 2) * sin((angle - from) / 2));
  };
  return log(boost::math::quadrature::gauss<double, 30>::integrate(density, from, to)) - 2 * kappa * start;
}

template <class R>
R von_mises_log_density(const R& x, const R& location, const R& kappa) {
  return -2.0 * kappa * square(sin(0.5 * (x - location))) -
         (log_scaled_bessel_i0(kappa) + 2 * log_sqrt_two_pi);
}

struct VonMisesTail {
  const char* name() const { return tail == Tail::lower ? "log lower von_mises" : "log upper von_mises"; }
  double operator()(double x, double location, double kappa) const {
    return minimum(log_integral(x, location, kappa, [](double) { return 1.0; }), 0);
  }
  double slope(std::size_t which, double log_tail, double x, double location, double kappa) const {
    if (which == 2) {
      const auto versine = [](double angle) { return 2 * square(sin(angle / 2)); };
      return 1 - bessel_ratio(kappa) - exp(log_integral(x, location, kappa, versine) - log_tail);
    }
    const auto flow = [&](double at) { return exp(von_mises_log_density(at, location, kappa) - log_tail); };
    return (tail == Tail::lower ? 1 : -1) * (which == 0 ? flow(x) : flow(pi) - flow(x));
  }

  /// Of the density over the tail, with a weight on the angle from the location.
  template <class Weight>
  double log_integral(double x, double location, double kappa, Weight weight) const {
    const double centre = std::remainder(location, 2 * pi);
    const Interval span =
        tail == Tail::lower ? Interval{-pi - centre, x - centre} : Interval{x - centre, pi - centre};
    double total = -infinity;
    const auto add = [&](double from, double to) {
      total = log_add_exp(total, log_falling_integral(maximum(from, 0), minimum(to, pi), kappa, weight));
    };
    // The density falls with the distance from the nearest of its peaks.
    for (const double peak : {-2 * pi, 0.0, 2 * pi}) {
      add(span.lower - peak, span.upper - peak);
      add(peak - span.upper, peak - span.lower);
    }
    return total - log_scaled_bessel_i0(kappa) - 2 * log_sqrt_two_pi;
  }

  Tail tail;
};

struct VonMises {
  static constexpr auto name = "von_mises";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"location"}, Parameter{"kappa", domains::non_negative}};
  static constexpr Interval support{-pi, pi};
  static constexpr bool periodic = true;

  template <class R>
  static R draw(Source<R>& source, const R& location, const R& kappa) {
    // Rejection from a wrapped Cauchy (after Best and Fisher, 1979), by t = tan(θ / 2), which keeps its
    // digits at any kappa.
    const auto attempt = [](Source<R>& fresh, const R& k) {
      const R t = fresh.cauchy() / sqrt(1.0 + 4.0 * k);
      const R c = 0.5 + 2.0 * k * (t * t / (1.0 + t * t));
      return select(log(fresh.uniform()) <= log(c) + 1.0 - c, 2.0 * atan(t), not_a_number);
    };
    const R angle = location + source.until_accepted(attempt, kappa);
    return minimum(maximum(angle - 2 * pi * floor(angle / (2 * pi) + 0.5), -pi), pi);
  }
  template <class R>
  static R log_density(const R& x, const R& location, const R& kappa) {
    return where(abs(x) <= pi, von_mises_log_density(x, location, kappa));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& location, const R& kappa) {
    return each(VonMisesTail{tail}, x, location, kappa);
  }
};

}  // namespace

Family von_mises_family() {
  return {"An angle from -π to π. Observed angles are brought into that range by whole turns.",
          {form_of<VonMises>()}};
}

}  // namespace hunch::stdlib
