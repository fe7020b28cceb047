// The binomial distribution, by its probability or its logit.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// p and q = 1 - p are both given, as are their logs, so that neither is lost to rounding.
template <class R>
R log_mass(const R& k, const R& n, const R& p, const R& q, const R& log_p, const R& log_q) {
  const R plain = log_choose(n, k) + times_log(k, log_p) + times_log(n - k, log_q);
  return where(k >= 0.0 && k <= n,
               patch(plain, n > large_count && p * q > 0.0, binomial_log_mass, k, n - k, p, q));
}

struct BinomialLogit {
  static constexpr auto name = "binomial";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"n", domains::non_negative, Kind::integer},
                                         Parameter{"logit", domains::number}};

  static Traits traits() { return {.concavity = {.parameters = {Concavity::never, Concavity::as_is}}}; }
  template <class R>
  static Ends<R> support(const R& n, const R& /*logit*/) {
    return {0.0, n};
  }

  template <class R>
  static R draw(Source<R>& source, const R& n, const R& logit) {
    const R rarer = draw_binomial(source, n, inv_logit(-abs(logit)));
    return select(logit > 0.0, n - rarer, rarer);
  }
  template <class R>
  static R log_density(const R& x, const R& n, const R& logit) {
    return log_mass<R>(x, n, inv_logit(logit), inv_logit(-logit), -log1p_exp(-logit), -log1p_exp(logit));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& n, const R& logit) {
    return beta_log_tail(opposite(tail), x + 1.0, n - x, inv_logit(logit), inv_logit(-logit));
  }
};

struct Binomial {
  static constexpr auto name = "binomial";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"n", domains::non_negative, Kind::integer},
                                         Parameter{"p", domains::probability}};

  static Traits traits() {
    return {.counts = CountLikelihood{CountLikelihood::Outcome::successes, 1},
            .concavity = {.parameters = {Concavity::never, Concavity::as_is | Concavity::in_logit}},
            .linked = LinkedForm{LinkedForm::Link::logit, distribution_of<BinomialLogit>}};
  }
  template <class R>
  static Ends<R> support(const R& n, const R& /*p*/) {
    return {0.0, n};
  }

  template <class R>
  static R draw(Source<R>& source, const R& n, const R& p) {
    return draw_binomial(source, n, p);
  }
  template <class R>
  static R log_density(const R& x, const R& n, const R& p) {
    return log_mass<R>(x, n, p, 1.0 - p, log(p), log1p(-p));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& n, const R& p) {
    return beta_log_tail(opposite(tail), x + 1.0, n - x, p, 1.0 - p);
  }
};

}  // namespace

Family binomial_family() {
  return {"The number of successes in n trials.", {form_of<Binomial>(), form_of<BinomialLogit>()}};
}

}  // namespace hunch::stdlib
