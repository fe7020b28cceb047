// Tails of discrete distributions, as sums of their masses.
#pragma once

#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {

/// The tail of a count that has no closed form, for x below the top of its support. `ratio(k)` is P(k + 1) /
/// P(k). If the masses are `log_concave`, the sum runs away from the centre and ends once its terms no longer
/// count.
template <class LogMass, class Ratio>
double log_tail_by_sum(Tail tail, double x, Interval support, double centre, LogMass log_mass, Ratio ratio,
                       bool log_concave) {
  constexpr std::size_t most_terms = 10'000'000;
  const Tail summed = !log_concave ? tail : x < centre ? Tail::lower : Tail::upper;
  const bool down = summed == Tail::lower;
  double k = down ? x : x + 1;
  double log_unit = log_mass(k);
  double term = 1;
  double total = 1;
  for (std::size_t terms = 0;
       k != (down ? support.lower : support.upper) && (!log_concave || term > 1e-20 * total); ++terms) {
    if (terms == most_terms) throw Refusal("this cdf would need a sum of more than 10^7 terms");
    total += term *= down ? 1 / ratio(--k) : ratio(k++);
    if (total < 1e100) continue;
    log_unit += log(total);
    term /= std::exchange(total, 1);
  }
  const double log_sum = minimum(log_unit + log(total), 0);
  return summed == tail ? log_sum : log1m_exp(log_sum);
}

}  // namespace hunch::stdlib
