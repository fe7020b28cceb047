// The negative binomial distribution, in three forms.
#include "stdlib/distributions/linked.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// The failures before r successes, whose probability is 1 / (1 + odds). All forms come down to this one.
struct Failures {
  template <class R>
  static R draw(Source<R>& source, const R& r, const R& odds) {
    return draw_poisson(source, source.gamma(r) * odds);
  }

  template <class R>
  static R log_mass(const R& k, const R& r, const R& odds) {
    const R plain = log_gamma(k + r) - log_gamma(r) - log_gamma(k + 1.0) + times_log(k, log(odds)) -
                    (k + r) * log1p(odds);
    const auto saddle = [](double failures, double successes, double o) {
      return binomial_log_mass(successes, failures, 1 / (1 + o), o / (1 + o)) +
             log(successes / (successes + failures));
    };
    return where(k >= 0.0, patch(plain, k + r > large_count, saddle, k, r, odds));
  }

  template <class R>
  static R log_tail(Tail tail, const R& k, const R& r, const R& odds) {
    return beta_log_tail(tail, r, k + 1.0, 1.0 / (1.0 + odds), odds / (1.0 + odds));
  }
};

struct ByMean {
  static constexpr auto name = "negative_binomial";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"mean", domains::non_negative},
                                         Parameter{"dispersion", domains::positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() { return {.concavity = {.parameters = {Concavity::in_log}}}; }
  template <class R>
  static R draw(Source<R>& source, const R& mean, const R& dispersion) {
    return Failures::draw<R>(source, dispersion, mean / dispersion);
  }
  template <class R>
  static R log_density(const R& x, const R& mean, const R& dispersion) {
    return Failures::log_mass<R>(x, dispersion, mean / dispersion);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& mean, const R& dispersion) {
    return Failures::log_tail(tail, x, dispersion, mean / dispersion);
  }
};

struct ByGamma {
  static constexpr auto name = "negative_binomial";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"shape", domains::positive},
                                         Parameter{"rate", domains::positive}};
  static constexpr Interval support{0, infinity};

  template <class R>
  static R draw(Source<R>& source, const R& shape, const R& rate) {
    return Failures::draw<R>(source, shape, 1.0 / rate);
  }
  template <class R>
  static R log_density(const R& x, const R& shape, const R& rate) {
    return Failures::log_mass<R>(x, shape, 1.0 / rate);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& shape, const R& rate) {
    return Failures::log_tail(tail, x, shape, 1.0 / rate);
  }
};

struct ByLogit {
  static constexpr auto name = "negative_binomial";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"successes", domains::positive},
                                         Parameter{"p", logit_of_positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() { return {.concavity = {.parameters = {Concavity::never, Concavity::as_is}}}; }
  template <class R>
  static R draw(Source<R>& source, const R& successes, const R& logit) {
    return Failures::draw<R>(source, successes, exp(-logit));
  }
  template <class R>
  static R log_density(const R& k, const R& r, const R& logit) {
    const R plain = log_gamma(k + r) - log_gamma(r) - log_gamma(k + 1.0) + times_log(k, -log1p_exp(logit)) -
                    r * log1p_exp(-logit);
    const auto by_odds = [](double failures, double successes, double at) {
      return Failures::log_mass(failures, successes, exp(-at));
    };
    return where(k >= 0.0, patch(plain, k + r > large_count && abs(logit) < 700.0, by_odds, k, r, logit));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& successes, const R& logit) {
    return beta_log_tail(tail, successes, x + 1.0, inv_logit(logit), inv_logit(-logit));
  }
};

struct ByTrials {
  static constexpr auto name = "negative_binomial";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"successes", domains::positive},
                                         Parameter{"p", domains::positive_probability}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.counts = CountLikelihood{CountLikelihood::Outcome::failures, 1},
            .linked = LinkedForm{LinkedForm::Link::logit, distribution_of<ByLogit>}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& successes, const R& p) {
    return Failures::draw<R>(source, successes, (1.0 - p) / p);
  }
  template <class R>
  static R log_density(const R& x, const R& successes, const R& p) {
    return Failures::log_mass<R>(x, successes, (1.0 - p) / p);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& successes, const R& p) {
    return Failures::log_tail(tail, x, successes, (1.0 - p) / p);
  }
};

}  // namespace

Family negative_binomial_family() {
  return {
      "A count with variance mean + mean² / dispersion; or a Poisson whose rate is gamma(shape, rate); or "
      "the failures before so many successes.",
      {form_of<ByMean>(), form_of<ByGamma>(), form_of<ByTrials>()}};
}

}  // namespace hunch::stdlib
