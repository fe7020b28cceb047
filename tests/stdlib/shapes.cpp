// The incomplete gamma and beta functions at huge and tiny shapes, against values of high precision.
#include "stdlib/math/tails.hpp"

#include <cmath>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

using stdlib::Tail;

struct SmallerTail {
  double a, b, x;
  Tail tail;
  double log_mass;
};

TEST_CASE("the tails of the beta hold at extreme shapes", "[stdlib][shapes]") {
  // By quadrature or by the power series, in mpmath.
  const std::vector<SmallerTail> cases{{1e17, 1e17, 0.499999997763932, Tail::lower, -3.783184375986866},
                                       {1e17, 1e17, 0.5000000000111804, Tail::upper, -0.70115792945498},
                                       {1e17, 1e17, 0.5000000670820394, Tail::upper, -1805.0135629775307},
                                       {1e17, 1e17, 0.3, Tail::lower, -1.7435338714477798e16},
                                       {2e8, 1e12, 0.00020000242168053065, Tail::upper, -6.60710744145874},
                                       {2e8, 1e12, 0.00019925311329622783, Tail::lower, -1257.7845857289265},
                                       {1e17, 1e25, 9.999999836754447e-09, Tail::lower, -3.7831843910230263},
                                       {7, 1e25, 1.493725393319377e-24, Tail::upper, -4.835673214773789},
                                       {1e-300, 1e-300, 0.3, Tail::upper, -0.6931471805599453},
                                       {1e-300, 30, 1e-200, Tail::upper, -684.6518179244785},
                                       {1e-8, 1e-300, 1e-320, Tail::lower, -672.3548545225337}};
  for (const auto& [a, b, x, tail, log_mass] : cases) {
    CAPTURE(a, b, x);
    const double found = stdlib::BetaTail{tail}(a, b, x, 1 - x);
    CHECK(std::abs(found / log_mass - 1) < 1e-7);
    CHECK(std::abs(std::exp(found) + std::exp(stdlib::BetaTail{opposite(tail)}(a, b, x, 1 - x)) - 1) < 1e-12);
  }
  CHECK(std::abs(stdlib::GammaTail{Tail::upper}(1e-300, 1e-200) + 684.644432280481) < 1e-9);
}

TEST_CASE("the slopes of the beta's tails hold at huge shapes", "[stdlib][shapes]") {
  constexpr double a = 1e14;
  constexpr double b = 3e14;
  constexpr double step = 1e4;
  const stdlib::BetaTail lower{Tail::lower};
  for (const double x : {0.25 - 3e-8, 0.25, 0.25 + 5e-8}) {
    const double here = lower(a, b, x, 1 - x);
    const double in_a = (lower(a + step, b, x, 1 - x) - lower(a - step, b, x, 1 - x)) / (2 * step);
    const double in_b = (lower(a, b + step, x, 1 - x) - lower(a, b - step, x, 1 - x)) / (2 * step);
    CHECK(std::abs(lower.slope(0, here, a, b, x, 1 - x) / in_a - 1) < 1e-5);
    CHECK(std::abs(lower.slope(1, here, a, b, x, 1 - x) / in_b - 1) < 1e-5);
  }
}

}  // namespace
}  // namespace hunch::test
