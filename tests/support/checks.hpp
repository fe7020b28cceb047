// What most tests use.
#pragma once

#include <cmath>
#include <functional>
#include <hunch/model.hpp>

#include "tests/support/catch.hpp"
#include "tests/support/shell.hpp"

namespace hunch::test {

/// A correct sampler fails one such check in about 150,000.
constexpr double sigmas = 4.5;

/// That the estimate is within `sigmas` standard errors of the truth.
void check_estimate(double estimate, double mcse, double truth);
inline void check_mean(const Summary& summary, double truth) {
  check_estimate(summary.mean, summary.mcse, truth);
}
/// For two independent estimates.
inline void check_same_mean(const Summary& a, const Summary& b) {
  check_estimate(a.mean, std::hypot(a.mcse, b.mcse), b.mean);
}
inline void check_evidence(const Posterior& posterior, double truth) {
  check_estimate(posterior.log_evidence->value, posterior.log_evidence->mcse, truth);
}

inline Posterior infer(std::string_view source, const Method& method = {}, const Data& data = {}) {
  return Model::compile(source).infer(data, method, {.seed = 1});
}

/// The report of the Error that it throws, or "no error".
std::string error_of(const std::function<void()>& action);
bool warns(const Posterior& posterior, std::string_view code);
inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}
std::string repeated(std::string_view text, std::size_t count);
/// Whether HUNCH_REWRITE is set: tests that compare with a file then write it, and one reads the difference.
bool rewrites_expectations();

/// The JSON of a result, without its timings.
std::string figures_of(Posterior posterior);

}  // namespace hunch::test

#define CHECK_CONTAINS(text, part)                    \
  do {                                                \
    const std::string& checked_text = (text);         \
    INFO(checked_text);                               \
    CHECK(hunch::test::contains(checked_text, part)); \
  } while (false)
