// The defaults of a distribution: checks of its arguments, and quantiles by bisection.
#include "stdlib/distributions/distribution.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

namespace hunch::stdlib {
namespace {

bool within(Column column, Interval values, std::size_t count) {
  if (!column.varies || count == 1) {
    for (std::size_t k = 0; k < column.width; ++k) {
      if (!values.contains(column.at(0, k))) return false;
    }
    return true;
  }
  for (std::size_t k = 0; k < column.width; ++k) {
    if (!simd::all_within(column.input(k).data, count, values.lower, values.upper)) return false;
  }
  return true;
}

double total(Column column, std::size_t instance) {
  double sum = 0;
  for (std::size_t k = 0; k < column.width; ++k) sum += column.at(instance, k);
  return sum;
}

/// Halfway between two doubles by their count, so that any bisection ends in 64 steps.
double middle_double(double a, double b) {
  const auto position = [](double x) {
    const auto magnitude = std::bit_cast<std::int64_t>(std::abs(x));
    return x < 0 ? -magnitude : magnitude;
  };
  const std::int64_t middle = std::midpoint(position(a), position(b));
  return std::copysign(std::bit_cast<double>(std::abs(middle)), static_cast<double>(middle));
}

}  // namespace

bool Distribution::valid(Arguments arguments, std::size_t count) const {
  for (std::size_t p = 0; p < arguments.size(); ++p) {
    if (!within(arguments[p], signature_.parameters[p].domain.values, count)) return false;
  }
  return true;
}

Violation Distribution::violation(Arguments arguments) const {
  for (std::size_t p = 0; p < arguments.size(); ++p) {
    const Parameter& parameter = signature_.parameters[p];
    for (std::size_t k = 0; k < arguments[p].width; ++k) {
      const double value = arguments[p].at(0, k);
      if (parameter.domain.values.contains(value)) continue;
      const std::string element = parameter.rank == 0 ? "" : fmt::format("element {} of ", k + 1);
      const std::string subject = fmt::format("{}'{}' of {}", element, parameter.name, signature_.name);
      return {parameter.domain.complaint(subject, value), std::isinf(value) || value == 0};
    }
  }
  return {};
}

double Distribution::log_tail(Tail /*tail*/, double /*x*/, Arguments /*arguments*/) const {
  return not_a_number;
}

void Distribution::log_tails(Tail tail, Column x, Arguments arguments, double* out, std::size_t count) const {
  for (std::size_t i = 0; i < count; ++i) out[i] = log_tail(tail, x.at(i), arguments.from(i));
}

double Distribution::inverse_cdf(double p, Arguments arguments) const {
  return p > 0.5 && !signature_.discrete() ? quantile(Tail::upper, std::log1p(-p), arguments)
                                           : quantile(Tail::lower, std::log(p), arguments);
}

double Distribution::complete(Random& /*random*/, Arguments /*arguments*/, Output /*x*/) const {
  return not_a_number;
}

double Distribution::quantile(Tail tail, double log_p, Arguments arguments) const {
  const Interval bounds = support(arguments);
  if (log_p == -infinity) return tail == Tail::lower ? bounds.lower : bounds.upper;
  if (log_p >= 0) return tail == Tail::lower ? bounds.upper : bounds.lower;
  const bool discrete = signature_.discrete();
  const double slack = discrete ? -1e-13 * log_p : 0;  // so that quantile(cdf(k)) is k in spite of rounding
  bool failed = false;
  const auto reached = [&](double x) {
    const double log_mass = log_tail(tail, x, arguments);
    failed = failed || std::isnan(log_mass);
    return tail == Tail::lower ? log_mass >= log_p - slack : log_mass <= log_p + slack;
  };
  double low = bounds.lower;
  double high = bounds.upper;
  if (std::isfinite(low) && reached(low)) return low;
  if (discrete && std::isfinite(low)) {
    // NOLINTNEXTLINE(bugprone-float-loop-counter): doubling is exact
    for (double step = 1; low + step < high; step *= 2) {
      if (reached(low + step))
        high = low + step;
      else
        low += step;
    }
  }
  while (!failed) {
    const bool whole =
        discrete && high - low < largest_int && low == std::floor(low) && high == std::floor(high);
    const double middle = whole ? low + std::floor((high - low) / 2) : middle_double(low, high);
    if (middle <= low || middle >= high) return discrete ? std::floor(high) : high;
    (reached(middle) ? high : low) = middle;
  }
  return not_a_number;
}

bool sums_to_one(Column probabilities, std::size_t count) {
  for (std::size_t i = 0; i < (probabilities.varies ? count : 1); ++i) {
    if (!(std::abs(total(probabilities, i) - 1) <= simplex_tolerance)) return false;
  }
  return true;
}

Violation sum_violation(std::string_view subject, Column probabilities) {
  return {fmt::format("{} must sum to 1, but sum to {:.9g}", subject, total(probabilities, 0))};
}

Violation rule_violation(const Signature& signature, std::string_view rule, Arguments arguments) {
  std::string message = fmt::format("{} needs {}, but has ", signature.name, rule);
  for (std::size_t p = 0; p < arguments.size(); ++p)
    message += fmt::format("{}{} = {}", p > 0 ? ", " : "", signature.parameters[p].name, arguments.scalar(p));
  return {message};
}

Violation order_violation(std::string_view distribution, double lower, double upper) {
  return {
      fmt::format("'lower' of {} must be below 'upper', but they are {} and {}", distribution, lower, upper),
      lower == upper};
}

}  // namespace hunch::stdlib
