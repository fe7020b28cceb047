// The meaning of the language's expressions and statements.
#include <cmath>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// The program ends in an expression, and may use `one`. It runs three ways, which must agree: folded by the
/// compiler, in many lanes, and in the single lane of a chain.
void check_value(const std::string& program, double expected) {
  const std::size_t last_line = program.rfind('\n') + 1;
  const std::string body = program.substr(0, last_line) + "query result = " + program.substr(last_line);
  INFO(body);
  const std::string random_one = "one ~ uniform_int(1, 1)\n";
  CHECK(infer("let one = 1\n" + body, Ancestral{.samples = 1})["result"].mean ==
        Approx(expected).epsilon(1e-12));
  CHECK(infer(random_one + body, Ancestral{.samples = 37})["result"].mean == Approx(expected).epsilon(1e-12));
  CHECK(infer(random_one + body, Gibbs{.samples = 2, .chains = 1, .warmup = 0})["result"].mean ==
        Approx(expected).epsilon(1e-12));
}

TEST_CASE("operators have their precedence and meaning", "[compiler]") {
  check_value("one + 2 * 3", 7);
  check_value("-2^(2 * one)", -4);
  check_value("2^3^(2 * one)", 512);
  check_value("2^-one", 0.5);
  check_value("7 / (2 * one)", 3.5);
  check_value("10 - 4 - one", 5);
  check_value("-7 % (3 * one)", 2);
  check_value("one < 2 && 2 < one || one == 1", 1);
  check_value("!(one > 1) + true", 2);
  check_value("one == 2 ? 10 : one == 1 ? 20 : 30", 20);
  check_value("sum(1..one + 3)", 10);
  check_value("sum(3..one)", 0);
  check_value("1e3 + .5 + 2.5e-1 * one", 1000.75);
}

TEST_CASE("conditions evaluate only what they need", "[compiler]") {
  check_value("let v = [5, 6]\none > 1 && v[one + 5] > 0", 0);
  check_value("let v = [5, 6]\none == 1 || v[7] > 0", 1);
  check_value("let v = [5, 6]\none == 1 ? v[one] : v[one + 2]", 5);
  check_value("one == 1 ? 3 : 5 % (one - 1)", 3);
}

TEST_CASE("arrays broadcast, slice and gather", "[compiler]") {
  const std::string m = "let m = [[1, 2, 3], [4, 5, 6]] * one\n";
  check_value(m + "sum(m + [10, 20, 30])", 141);
  check_value(m + "sum(m * [[1], [-1]])", -9);
  check_value(m + "m[2][one + 1]", 5);
  check_value(m + "sum(m[one + 1])", 15);
  check_value(m + "sum(m[1..2, one + 2])", 9);
  check_value(m + "sum(m[2, [one, 3, 3]])", 16);
  check_value(m + "m[one == 1, 1]", 4);
  check_value(m + "(m @ [1, 0, -2])[2]", -8);
  check_value(m + "([1, one] @ m)[3]", 9);
  check_value(m + "(m @ transpose(m))[1, 2]", 32);
  check_value(m + "max(m) - min(m) + mean(m)", 8.5);
  check_value("sum([i * i for i in 1..one + 2])", 14);
  check_value("sort([3, one, 2])[1] + cumulative_sum([one, 2, 3])[3]", 7);
  check_value("all([true, one == 1]) && !any([one == 2, false])", 1);
  check_value("enum Size { small, large }\nlet price = [3, 8]\nprice[one == 1 ? large : Size.small]", 8);
}

TEST_CASE("statements run in order, with their scopes", "[compiler]") {
  check_value("var t = 0\nfor i in 1..4 * one { t = t + i }\nt", 10);
  check_value(
      "var n = 27 * one; var steps = 0\nwhile n != 1 { n = n % 2 == 0 ? floor(n / 2) : 3 * n + 1; steps = "
      "steps + 1 }\nsteps",
      111);
  check_value("var a = 1; var b = 2\nfor i in 1..3 * one { let t = a; a = b; b = t }\n10 * a + b", 21);
  check_value("var t = 0\nfor i in 1..3 * one { for j in i..3 { t = t + j } }\nt", 14);
  check_value("var v = [1, 2, 3]\nv[one + 1] = 9\nsum(v)", 13);
  check_value("var m = fill(0, 2, 2)\nm[one] = [3, 4]\nm[1, 2] - m[2, 2]", 4);
  check_value("z: int[3]\nz[1] = one\nfor t in 2..3 { z[t] = 2 * z[t - 1] }\nz[3]", 4);
  check_value("var r = 0\nif one == 2 { r = 1 }\nelse if one == 1 { r = 2 } else { r = 3 }\nr", 2);
}

TEST_CASE("functions return, recurse and shadow the library", "[compiler]") {
  check_value("fn fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2) }\nfib(12 * one)", 144);
  check_value(
      "fn depth(n: int) -> int { if n == 0 { return 0 }\n return 1 + depth(n - 1) }\ndepth(20000 * one)",
      20000);
  check_value(
      "fn find(v, x) { for i in 1..length(v) { if v[i] == x { return i } }\n return 0 }\nfind([4, 7, 7], 7 * "
      "one)",
      2);
  check_value(
      "fn root(n) { var k = 0\n while true { if k * k >= n { return k }\n k = k + 1 } }\nroot(50 * one)", 8);
  check_value("let base = 10 * one\nfn above(x) { return base + x }\nabove(x = 2)", 12);
  check_value("fn exp(x) { return 3 * x }\nexp(one)", 3);
  check_value("fn halves(n) { return n == 0 ? [1.0, 2.0] : halves(n - 1) / 2 }\nhalves(3 * one)[2]", 0.25);
}

TEST_CASE("distributions are values of log_density, cdf and quantile", "[compiler]") {
  check_value("log_density(exponential(2 * one), 1)", std::log(2) - 2);
  check_value("log_density(gamma(1, scale = 2 * one), 1)", -std::log(2) - 0.5);
  check_value("cdf(uniform(0, 4), one)", 0.25);
  check_value("quantile(exponential(one), 0.5)", std::log(2));
  check_value("log_density(mixture([0.25, 0.75], [uniform(0, 2), uniform(5, 6)]), one)", std::log(0.125));
}

TEST_CASE("text may be laid out freely", "[compiler]") {
  check_value("let σ = one /* a comment */ + // another\n 2\nσ", 3);
  check_value("let `odd name!` = (one\n + 1)\r\nlet v = [1,\n 2,\n]\n`odd name!` * v[2]", 4);
  check_value("let beta = one; let data_set = 2; let iffy = 3\nbeta + data_set + iffy", 6);
  CHECK(infer("\xEF\xBB\xBF"
              "beta ~ beta(1, 1)\r\nquery one = 1\r\n")["one"]
            .mean == 1);
}

}  // namespace
}  // namespace hunch::test
