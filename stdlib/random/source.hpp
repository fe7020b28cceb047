// Standard variates, for formulas.
#pragma once

#include <type_traits>
#include <utility>

#include "stdlib/math/formulas.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::stdlib {

/// The standard variates that distributions are built from, as one double or one Batch.
template <class R>
class Source {
 public:
  explicit Source(Random& random, std::size_t lanes = 1) : random_(random), lanes_(lanes) {}

  R uniform() {
    if constexpr (is_scalar)
      return random_.uniform();
    else
      return Batch(lanes_, [&](double* out) { random_.uniform(out, lanes_); });
  }
  R normal() {
    if constexpr (is_scalar)
      return random_.normal();
    else
      return Batch(lanes_, [&](double* out) { random_.normal(out, lanes_); });
  }
  R exponential() { return -log(uniform()); }
  R cauchy() {
    const R numerator = normal();
    return numerator / normal();
  }

  R gamma(const R& shape) { return any(shape < 1.0) ? exp(log_of_gamma(shape)) : gamma_from_one(shape); }

  /// The log of a gamma variate, which is finite even where the variate underflows: G(a) = G(a + 1) ·
  /// U^(1/a).
  R log_of_gamma(const R& shape) {
    const R boosted = log(gamma_from_one(shape + 1.0));
    return boosted - exponential() / shape;
  }

  /// draw(random, arguments…) in each lane, for samplers that branch too much to vectorise.
  template <class Draw, class... Arguments>
  R lane_by_lane(Draw draw, const Arguments&... arguments) {
    if constexpr (is_scalar) {
      return draw(random_, arguments...);
    } else {
      return Batch(lanes_, [&](double* out) {
        for (std::size_t i = 0; i < lanes_; ++i) out[i] = draw(random_, arguments[i]...);
      });
    }
  }

  /// Rejection sampling: `attempt(source, arguments…)` gives NaN where it fails, and those lanes try again.
  template <class Attempt, class... Arguments>
  R until_accepted(Attempt attempt, const Arguments&... arguments) {
    if constexpr (is_scalar) {
      double x = 0;
      while (std::isnan(x = attempt(*this, arguments...))) {
      }
      return x;
    } else {
      return Batch(lanes_, [&](double* out) {
        attempt(*this, arguments...).store(out, lanes_);
        std::array<std::uint16_t, Batch::capacity> open;
        std::size_t count = 0;
        for (std::size_t i = 0; i < lanes_; ++i) {
          open[count] = static_cast<std::uint16_t>(i);
          count += std::isnan(out[i]) ? 1 : 0;
        }
        while (count > 0) {
          // A round costs as much for one lane as for a few dozen, so each of the last lanes makes several
          // attempts.
          const std::size_t tries = count <= 16 ? 4 : count <= 48 ? 2 : 1;
          const auto picked = [&](const Batch& all) {
            return all.lanes() == 0 ? all : Batch(count * tries, [&](double* some) {
              for (std::size_t t = 0; t < tries; ++t)
                std::transform(open.begin(), open.begin() + count, some + t * count,
                               [&](std::size_t i) { return all[i]; });
            });
          };
          Source fresh(random_, count * tries);
          const Batch again = attempt(fresh, picked(arguments)...);
          const std::size_t tried = std::exchange(count, 0);
          for (std::size_t j = 0; j < tried; ++j) {
            double x = again[j];
            for (std::size_t t = 1; t < tries && std::isnan(x); ++t) x = again[t * tried + j];
            out[open[j]] = x;
            open[count] = open[j];
            count += std::isnan(x) ? 1 : 0;
          }
        }
      });
    }
  }

  /// Moves a draw that has rounded onto the edge of an open support to the nearest double inside.
  R keep_inside(const R& x, double lower, double upper) {
    if (all_within(x, lower, upper)) return x;
    const auto move = [&](double lane) {
      random_.note_underflow();
      return std::clamp(lane, lower, upper);
    };
    return patch(x, x < lower || x > upper, move, x);
  }

 private:
  static constexpr bool is_scalar = std::is_same_v<R, double>;

  /// Marsaglia and Tsang (2000), for shapes from 1.
  R gamma_from_one(const R& shape) {
    const auto attempt = [](Source& fresh, const R& d) -> R {
      const R t = fresh.normal() * (1.0 / sqrt(9.0 * d));
      const R u = fresh.uniform();
      const auto test = [](double lane_t, double lane_u, double lane_d) {
        const bool passes =
            lane_t > -1 &&
            std::log(lane_u) < 3 * lane_d * (std::log1p(lane_t) - lane_t * (1 - lane_t * (0.5 - lane_t / 3)));
        return passes ? lane_d * (1 + lane_t) * square(1 + lane_t) : not_a_number;
      };
      // The right side of the test is at least -3 d t⁴ / (4 min(1, 1 + t)), and log u is at most u - 1.
      const R root = 1.0 + t;
      const auto doubtful = (1.0 - u) * minimum(root, 1.0) <= (0.75 * d) * square(t * t);
      return patch(d * root * square(root), doubtful, test, t, u, d);
    };
    return until_accepted(attempt, shape - 1.0 / 3);
  }

  Random& random_;
  std::size_t lanes_;
};

}  // namespace hunch::stdlib
