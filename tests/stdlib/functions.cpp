// The library's functions.
#include <cmath>

#include "stdlib/base/constants.hpp"
#include "stdlib/functions/elementwise.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hunch::test {
namespace {

/// Each pair is an expression, and what it must equal.
void check_identities(const std::string& preamble,
                      const std::vector<std::pair<std::string, std::string>>& identities) {
  for (const auto& [left, right] : identities) {
    INFO(left);
    std::string source = preamble;
    source += "\nlet a = " + left;
    source += "\nlet b = " + right;
    source +=
        "\nquery same = size(a) == size(b) && all(a == b || abs(a - b) <= 1e-11 * abs(b) + 1e-14 * (b == 0))";
    CHECK(infer(source, Ancestral{.samples = 1})["same"].mean == 1);
  }
}

TEST_CASE("the vector form of each function agrees with the scalar one", "[stdlib]") {
  const std::vector<double> points{-infinity, -1e300, -745, -30.5, -1,  -0.3, -1e-300, 0,     1e-310,  1e-9,
                                   0.5,       1,      2,    17.25, 709, 1e5,  1e15,    1e300, infinity};
  std::array<std::vector<double>, 3> arguments;
  for (const double a : points) {
    for (const double b : points) {
      arguments[0].push_back(a);
      arguments[1].push_back(b);
      arguments[2].push_back(a);
    }
  }
  const std::array inputs{simd::Input{arguments[0].data(), true}, simd::Input{arguments[1].data(), true},
                          simd::Input{arguments[2].data(), true}};
  on_each_instruction_set([&] {
    for (const stdlib::ElementFunction& function : stdlib::element_functions()) {
      std::vector<double> out(arguments[0].size());
      function.vector(inputs.data(), out.data(), out.size());
      for (std::size_t i = 0; i < out.size(); ++i) {
        const double scalar =
            function.scalar(std::array{arguments[0][i], arguments[1][i], arguments[2][i]}.data());
        if (scalar == out[i] || (std::isnan(scalar) && std::isnan(out[i])) ||
            std::abs(scalar - out[i]) <= 1e-13 * std::abs(scalar) + 1e-307)
          continue;
        FAIL_CHECK(function.name << "(" << arguments[0][i] << ", " << arguments[1][i] << "): " << scalar
                                 << " and " << out[i]);
      }
    }
  });
  CHECK(stdlib::element_functions().size() > 50);
}

TEST_CASE("stable forms keep their digits", "[stdlib]") {
  check_identities("", {{"log1p_exp([-800, 800])", "[0, 800]"},
                        {"log_inv_logit(-1000)", "-1000"},
                        {"log_sum_exp([-1000, -1000, -inf])", "log(2) - 1000"},
                        {"softmax([1000, 1000 + log(3), -inf])", "[0.25, 0.75, 0]"},
                        {"log_softmax([-2000, 0])", "[-2000, 0]"},
                        {"log1m_exp(-1e-20)", "log(1e-20)"},
                        {"log_diff_exp(1000, 1000 - log(2))", "1000 - log(2)"},
                        {"inv_logit(-700)", "exp(-700)"},
                        {"Phi(-10)", "7.619853024160527e-24"},
                        {"inv_Phi(0.975)", "1.959963984540054"},
                        {"lchoose(1000000000000, 2)", "log(1e12 * (1e12 - 1) / 2)"},
                        {"choose(50, 25)", "126410606437752"},
                        {"digamma(1)", "-0.5772156649015329"},
                        {"trigamma(1)", "pi^2 / 6"},
                        {"lbeta(2, 3)", "-log(12)"},
                        {"factorial(20)", "2432902008176640000.0"}});
}

TEST_CASE("reductions and sorting", "[stdlib]") {
  check_identities("let v = [3, 1, 4, 1, 5, 9]", {{"sort(v)", "[1, 1, 3, 4, 5, 9]"},
                                                  {"median(v)", "3.5"},
                                                  {"variance(v)", "(133 - 23^2 / 6) / 5"},
                                                  {"count(v > 2)", "4"},
                                                  {"differences(v)", "[-2, 3, -3, 4, 4]"},
                                                  {"sample_quantile(v, 0.9)", "7"},
                                                  {"correlation(v, 2 - 3 * v)", "-1"},
                                                  {"linspace(1, 2, 3)", "[1, 1.5, 2]"}});
}

TEST_CASE("linear algebra", "[stdlib]") {
  check_identities("let m = [[4, 2], [2, 5]]",
                   {{"cholesky(m)", "[[2, 0], [1, 2]]"},
                    {"inverse(m)", "[[5, -2], [-2, 4]] / 16"},
                    {"solve(m, [8, 12])", "[1, 2]"},
                    {"determinant([[0, 2], [3, 1]])", "-6"},
                    {"log_determinant(1e200 * m)", "400 * log(10) + log(16)"},
                    {"eigenvalues([[2, 1], [1, 2]])", "[1, 3]"},
                    {"m @ eigenvectors(m)", "eigenvectors(m) * eigenvalues(m)"},
                    {"matrix_power([[1, 1], [1, 0]], 10)", "[[89, 55], [55, 34]]"},
                    {"cholesky_of_inverse(m)", "cholesky(inverse(m))"},
                    {"trace(outer([1, 2], [3, 4]))", "11"}});
  CHECK_CONTAINS(error_of([] { infer("query inverse([[1, 2], [2, 4]])"); }), "singular");
}

TEST_CASE("functions of Markov chains", "[stdlib]") {
  check_identities(
      "let two = [[0.9, 0.1], [0.3, 0.7]]\nlet ruin = [[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, "
      "0, 0, 1]]",
      {{"marginal([1, 0], two, 5)[1]", "0.75 + 0.25 * 0.6^4"},
       {"marginal([1, 0], two, 1000000000000)", "[0.75, 0.25]"},
       {"stationary(two)", "[0.75, 0.25]"},
       {"stationary([[0, 1], [1, 0]])", "[0.5, 0.5]"},
       {"stationary([[1, 1e-200], [0.5, 0.5]])[2]", "2e-200"},
       {"stationary([[0.5, 0.5], [0, 1]])", "[0, 1]"},
       {"absorption_probabilities(ruin)[2]", "[2 / 3, 0, 0, 1 / 3]"},
       {"absorption_times(ruin)", "[0, 2, 2, 0]"},
       {"hitting_times(two, 2)", "[10, 0]"},
       {"hitting_times(ruin, 4)[3] == inf", "true"},
       {"hitting_probabilities(ruin, 3)", "[0, 0.5, 1, 0]"}});
  CHECK_CONTAINS(error_of([] { infer("query stationary([[1, 0], [0, 1]])"); }), "not unique");
}

}  // namespace
}  // namespace hunch::test
