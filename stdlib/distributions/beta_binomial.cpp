// The beta-binomial distribution.
#include "stdlib/distributions/sums.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// By Bayes' rule at the posterior mean of p: likelihood · prior / posterior, each in a form that does not
/// cancel.
double beta_binomial_saddle(double k, double n, double a, double b) {
  const double p = (a + k) / (a + b + n);
  const double q = (b + (n - k)) / (a + b + n);
  const auto log_beta_density = [&](double s, double f) {
    return binomial_log_mass(s, f, p, q) + log(s) + log(f) - log(s + f);
  };
  return binomial_log_mass(k, n - k, p, q) + log_beta_density(a, b) - log_beta_density(a + k, b + (n - k));
}

struct BetaBinomial {
  static constexpr auto name = "beta_binomial";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"n", domains::non_negative, Kind::integer},
                                         Parameter{"a", domains::positive},
                                         Parameter{"b", domains::positive}};
  template <class R>
  static Ends<R> support(const R& n, const R& /*a*/, const R& /*b*/) {
    return {0.0, n};
  }

  template <class R>
  static R draw(Source<R>& source, const R& n, const R& a, const R& b) {
    const R log_first = source.log_of_gamma(a);
    const R log_odds = log_first - source.log_of_gamma(b);
    const R rarer = draw_binomial(source, n, inv_logit(-abs(log_odds)));
    return select(log_odds > 0.0, n - rarer, rarer);
  }
  template <class R>
  static R log_density(const R& x, const R& n, const R& a, const R& b) {
    const R plain = log_choose(n, x) + log_beta(x + a, n - x + b) - log_beta(a, b);
    const R inside = x >= 0.0 && x <= n;
    return where(inside,
                 patch(plain, inside * (n + a + b > large_count) != 0.0, beta_binomial_saddle, x, n, a, b));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& n, const R& a, const R& b) {
    return each(Summed{tail}, x, n, a, b);
  }

  struct Summed {
    const char* name() const {
      return tail == Tail::lower ? "log lower beta_binomial" : "log upper beta_binomial";
    }
    double operator()(double x, double n, double a, double b) const {
      return sum(x, n, a, b, [](double) { return 0.0; }).log_mass;
    }
    double slope(std::size_t which, double /*log_tail*/, double x, double n, double a, double b) const {
      if (which < 2) return 0;  // x and n are whole
      const auto score = [&, shared = digamma_difference(a + b, n)](double k) {
        return (which == 2 ? digamma_difference(a, k) : digamma_difference(b, n - k)) - shared;
      };
      return sum(x, n, a, b, score).slope;
    }

    template <class Score>
    SummedTail sum(double x, double n, double a, double b, Score score) const {
      const auto ratio = [&](double k) { return (n - k) / (k + 1) * ((k + a) / (n - k - 1 + b)); };
      const auto log_mass = [&](double k) { return log_density(k, n, a, b); };
      // With a shape below 1 the masses may rise again, so the sum must go to the end.
      return tail_by_sum(tail, x, {0, n}, n * a / (a + b), log_mass, ratio, score, a >= 1 && b >= 1);
    }

    Tail tail;
  };
};

}  // namespace

Family beta_binomial_family() {
  return {"A binomial whose p is drawn from beta(a, b).", {form_of<BetaBinomial>()}};
}

}  // namespace hunch::stdlib
