// The hypergeometric distribution.
#include "stdlib/distributions/sums.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// Two binomials given their sum. Their p cancels, so it is put where each is largest.
double hypergeometric_saddle(double k, double n, double successes, double failures) {
  const double total = successes + failures;
  const auto log_mass = [&](double taken, double among) {
    return binomial_log_mass(taken, among - taken, n / total, (total - n) / total);
  };
  return log_mass(k, successes) + log_mass(n - k, failures) - log_mass(n, total);
}

struct Hypergeometric {
  static constexpr auto name = "hypergeometric";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"n", domains::non_negative, Kind::integer},
                                         Parameter{"successes", domains::non_negative, Kind::integer},
                                         Parameter{"failures", domains::non_negative, Kind::integer}};
  template <class R>
  static Ends<R> support(const R& n, const R& successes, const R& failures) {
    return {maximum(n - failures, 0.0), minimum(n, successes)};
  }
  static constexpr auto rule = "n ≤ successes + failures";
  template <class R>
  static auto fit(const R& n, const R& successes, const R& failures) {
    return n <= successes + failures;
  }

  template <class R>
  static R draw(Source<R>& source, const R& n, const R& successes, const R& failures) {
    // The ratio of uniforms (Stadlober, 1990).
    const auto attempt = [](Source<R>& fresh, const R& taken, const R& good, const R& bad) {
      const R total = maximum(good + bad, 1.0);
      const R mean = taken * (good / total);
      const R variance = mean * (bad / total) * (total - taken) / maximum(total - 1.0, 1.0);
      const R mode = floor((taken + 1.0) * (good + 1.0) / (good + bad + 2.0));
      const R u = fresh.uniform();
      const R k = floor(mean + 0.5 +
                        (1.7155277699214135 * sqrt(variance + 0.5) + 0.8989161620588988) *
                            (fresh.uniform() - 0.5) / u);
      return select(
          2.0 * log(u) <= log_density<R>(k, taken, good, bad) - log_density<R>(mode, taken, good, bad), k,
          not_a_number);
    };
    return source.until_accepted(attempt, n, successes, failures);
  }
  template <class R>
  static R log_density(const R& x, const R& n, const R& successes, const R& failures) {
    const R plain =
        log_choose(successes, x) + log_choose(failures, n - x) - log_choose(successes + failures, n);
    return patch(plain, successes + failures > large_count, hypergeometric_saddle, x, n, successes, failures);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& n, const R& successes, const R& failures) {
    const auto summed = [tail](double k, double taken, double good, double bad) {
      const auto ratio = [&](double j) {
        return (good - j) / (j + 1) * ((taken - j) / (bad - taken + j + 1));
      };
      const auto log_mass = [&](double j) { return log_density(j, taken, good, bad); };
      return tail_by_sum(
                 tail, k, support(taken, good, bad), taken * good / (good + bad), log_mass, ratio,
                 [](double) { return 0.0; }, true)
          .log_mass;
    };
    return each(summed, x, n, successes, failures);
  }
};

}  // namespace

Family hypergeometric_family() {
  return {"The successes among n items, taken without replacement from so many successes and failures.",
          {form_of<Hypergeometric>()}};
}

}  // namespace hunch::stdlib
