// Tails of discrete distributions, as sums of their masses.
#pragma once

#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {

struct SummedTail {
  double log_mass;
  /// The derivative of that in a parameter: the mean of the score over the tail.
  double slope;
};

/// The tail of a count that has no closed form; NaN unless x is below the top of its support. `ratio(k)` is
/// P(k + 1) / P(k), and `score(k)` the derivative of log P(k). If the masses are `log_concave`, the sum runs
/// away from the centre and ends once its terms no longer count.
template <class LogMass, class Ratio, class Score>
SummedTail tail_by_sum(Tail tail, double x, Ends<double> support, double centre, LogMass log_mass,
                       Ratio ratio, Score score, bool log_concave) {
  constexpr std::size_t most_terms = 10'000'000;
  if (!(x >= support.lower && x < support.upper)) return {not_a_number, not_a_number};
  const Tail summed = !log_concave ? tail : x < centre ? Tail::lower : Tail::upper;
  const bool down = summed == Tail::lower;
  double k = down ? x : x + 1;
  double log_unit = log_mass(k);
  double term = 1;
  double total = 1;
  double scores = score(k);
  for (std::size_t terms = 0;
       k != (down ? support.lower : support.upper) && (!log_concave || term > 1e-20 * total); ++terms) {
    if (terms == most_terms) throw Refusal("this cdf would need a sum of more than 10^7 terms");
    total += term *= down ? 1 / ratio(--k) : ratio(k++);
    scores += term * score(k);
    if (total < 1e100) continue;
    log_unit += log(total);
    scores /= total;
    term /= std::exchange(total, 1);
  }
  const double log_sum = minimum(log_unit + log(total), 0);
  if (summed == tail) return {log_sum, scores / total};
  const double log_rest = log1m_exp(log_sum);
  return {log_rest, opposite_slope(log_rest, scores / total)};
}

}  // namespace hunch::stdlib
