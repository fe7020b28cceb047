// Checks of estimates, errors and warnings.
#include "tests/support/checks.hpp"

#include <algorithm>
#include <cmath>

namespace hunch::test {

void check_estimate(double estimate, double mcse, double truth) {
  CAPTURE(estimate, mcse, truth);
  CHECK(std::abs(estimate - truth) <= sigmas * mcse + 1e-9 * std::abs(truth) + 1e-14);
}

std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

bool warns(const Posterior& posterior, std::string_view code) {
  return std::any_of(posterior.warnings.begin(), posterior.warnings.end(),
                     [&](const Warning& warning) { return warning.code == code; });
}

std::string repeated(std::string_view text, std::size_t count) {
  std::string all;
  for (std::size_t i = 0; i < count; ++i) all += text;
  return all;
}

bool rewrites_expectations() {
  return std::getenv("HUNCH_REWRITE") != nullptr;  // NOLINT(concurrency-mt-unsafe)
}

std::string figures_of(Posterior posterior) {
  posterior.seconds = {};
  return to_json(posterior);
}

}  // namespace hunch::test
