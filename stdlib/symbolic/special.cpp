// Special functions of symbols, with derivatives that keep their digits.
#include "stdlib/math/tails.hpp"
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

Symbol log1m_exp(const Symbol& x) {
  const Symbol small = exp(x);
  const Symbol rest = expm1(maximum(x, -40.0));
  return with_partial(select(x > -log_two, log(-rest), log1p(-small)), x, small / rest);
}

Symbol log_diff_exp(const Symbol& a, const Symbol& b) {
  return b.is(-infinity) ? a : a + log1m_exp(select(b == -infinity, -infinity, b - a));
}

Symbol polygamma(int order, const Symbol& x) {
  const auto slope = [order](std::span<const Symbol> at, std::size_t /*which*/, const Symbol& /*y*/) {
    return polygamma(order + 1, at[0]);
  };
  return map_elements([order](const double* at) { return polygamma(order, *at); }, {&x, 1},
                      order == 0 && x.range().lower > 0 ? domains::finite.values : Interval(),
                      {order == 0 ? "digamma" : "polygamma " + std::to_string(order), slope});
}

Symbol log_scaled_bessel_i0(const Symbol& x) {
  const auto slope = [](std::span<const Symbol> at, std::size_t /*which*/, const Symbol& /*y*/) {
    return bessel_ratio(at[0]) - 1.0;
  };
  return map_elements([](const double* at) { return log_scaled_bessel_i0(*at); }, {&x, 1}, {},
                      {"log scaled bessel_i0", slope});
}

Symbol bessel_ratio(const Symbol& x) {
  const auto slope = [](std::span<const Symbol> at, std::size_t /*which*/, const Symbol& y) {
    return select(at[0] == 0.0, 0.5, 1.0 - y / at[0] - y * y);
  };
  return map_elements([](const double* at) { return bessel_ratio(*at); }, {&x, 1}, {},
                      {"bessel ratio", slope});
}

Symbol normal_log_tail(Tail tail, const Symbol& z) {
  const Symbol beyond = tail == Tail::upper ? z : -z;
  const NormalTail<Symbol> upper(beyond);
  return with_partial(upper.log_mass, beyond, -upper.hazard);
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
