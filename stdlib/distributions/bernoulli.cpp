// The Bernoulli distribution, by its probability or its logit.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct BernoulliLogit {
  static constexpr auto name = "bernoulli";
  static constexpr Kind outcome = Kind::boolean;
  static constexpr std::array parameters{Parameter{"logit", domains::number}};
  static constexpr Interval support{0, 1};

  static Traits traits() { return {.concavity = {.parameters = {Concavity::as_is}}, .tabular = true}; }
  template <class R>
  static R draw(Source<R>& source, const R& logit) {
    return source.uniform() < inv_logit(logit);
  }
  template <class R>
  static R log_density(const R& x, const R& logit) {
    return where(x == 0.0 || x == 1.0, -log1p_exp((1.0 - 2.0 * x) * logit));
  }
  template <class R>
  static R log_tail(Tail tail, const R& /*x*/, const R& logit) {
    return -log1p_exp(tail == Tail::lower ? logit : -logit);
  }
};

struct Bernoulli {
  static constexpr auto name = "bernoulli";
  static constexpr Kind outcome = Kind::boolean;
  static constexpr std::array parameters{Parameter{"p", domains::probability}};
  static constexpr Interval support{0, 1};

  static Traits traits() {
    return {.counts = CountLikelihood{CountLikelihood::Outcome::successes, 0},
            .concavity = {.parameters = {Concavity::as_is | Concavity::in_logit}},
            .linked = LinkedForm{LinkedForm::Link::logit, distribution_of<BernoulliLogit>},
            .tabular = true};
  }
  template <class R>
  static R draw(Source<R>& source, const R& p) {
    return source.uniform() < p;
  }
  template <class R>
  static R log_density(const R& x, const R& p) {
    return select(x == 1.0, log(p), where(x == 0.0, log1p(-p)));
  }
  template <class R>
  static R log_tail(Tail tail, const R& /*x*/, const R& p) {
    return tail == Tail::lower ? log1p(-p) : log(p);
  }
};

}  // namespace

Family bernoulli_family() {
  return {"True with probability p.", {form_of<Bernoulli>(), form_of<BernoulliLogit>()}};
}

}  // namespace hunch::stdlib
