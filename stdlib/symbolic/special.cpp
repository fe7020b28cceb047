// Special functions of symbols, with derivatives that keep their digits.
#include "stdlib/math/special.hpp"
#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {

Symbol log1p_exp(const Symbol& x) {
  const Symbol value = maximum(x, 0.0) + log1p(exp(-abs(x)));
  return x->smooth ? with_partial(value, x, inv_logit(x)) : value;
}

Symbol log1p_square(const Symbol& x) {
  const Symbol square = x * x;
  return with_partial(log1p(minimum(square, 1e300)) + 2.0 * log(maximum(abs(x) * 1e-150, 1.0)), x,
                      x / (1.0 + square) * 2.0);
}

Symbol inv_logit(const Symbol& x) {
  const Symbol small = exp(-abs(x));
  const Symbol total = 1.0 + small;
  return with_partial(select(x < 0.0, small, 1.0) / total, x, small / (total * total));
}

Symbol digamma(const Symbol& x) {
  const Interval range = x.range().lower > 0 ? domains::finite.values : Interval();
  const Symbol value = map_elements([](const double* at) { return digamma(*at); }, {&x, 1}, range);
  return x->smooth
             ? with_partial(value, x, map_elements([](const double* at) { return trigamma(*at); }, {&x, 1}))
             : value;
}

Symbol log_beta(const Symbol& a, const Symbol& b) {
  Symbol value = map_elements([](const double* x) { return log_beta(x[0], x[1]); }, std::array{a, b});
  if (!a->smooth && !b->smooth) return value;
  const Symbol both = digamma(a + b);
  return with_partials(value, std::array{Partial{a, digamma(a) - both}, Partial{b, digamma(b) - both}});
}

Symbol log_choose(const Symbol& n, const Symbol& k) {
  Symbol value = map_elements([](const double* x) { return log_choose(x[0], x[1]); }, std::array{n, k});
  if (!n->smooth && !k->smooth) return value;
  const Symbol rest = digamma(n - k + 1.0);
  return with_partials(value,
                       std::array{Partial{n, digamma(n + 1.0) - rest}, Partial{k, rest - digamma(k + 1.0)}});
}

Symbol log_sum_exp(std::span<const Symbol> terms) {
  if (terms.size() == 2 && (terms[0].is(-infinity) || terms[1].is(-infinity)))
    return terms[terms[0].is(-infinity) ? 1 : 0];
  Symbol top = terms[0];
  for (const Symbol& term : terms.subspan(1)) top = maximum(top, term);
  if (terms.size() == 2 && (symbolic::is_finite(terms[0].range()) || symbolic::is_finite(terms[1].range()))) {
    const Symbol lead = terms[0] - terms[1];  // one exp serves both
    const Symbol share = inv_logit(lead);
    return with_partials(top + log1p(exp(-abs(lead))),
                         std::array{Partial{terms[0], share}, Partial{terms[1], 1.0 - share}});
  }
  top = maximum(top, -largest_real);
  std::vector<Partial> shares;
  Symbol total = 0;
  for (const Symbol& term : terms) total = total + shares.emplace_back(Partial{term, exp(term - top)}).slope;
  const Symbol scale = 1.0 / maximum(total, 1.0);
  for (Partial& share : shares) share.slope = share.slope * scale;
  return with_partials(top + log(total), shares);
}

}  // namespace hunch::stdlib
