// The vector kernels, on each instruction set.
#include <cmath>
#include <numeric>
#include <set>

#include "stdlib/random/random.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hunch::test {
namespace {

constexpr double inf = std::numeric_limits<double>::infinity();

bool nearly(double actual, double expected) {
  return actual == expected || (std::isnan(actual) && std::isnan(expected)) ||
         std::abs(actual - expected) <= 1e-14 * std::abs(expected) + 1e-322;
}

TEST_CASE("vector functions agree with the C library, at the extremes too", "[stdlib]") {
  std::vector<double> x{0,   -0.0, 1,    -1,    1e-320, 1e-17, -1e-17, 709.7,
                        710, -720, -746, 1e308, -1e308, inf,   -inf,   std::nan("")};
  for (int i = -300; i <= 300; ++i) x.push_back(i * 0.173);
  using simd::Unary;
  const std::vector<std::pair<Unary, double (*)(double)>> functions{
      {Unary::exp, std::exp},     {Unary::expm1, std::expm1}, {Unary::log, std::log},
      {Unary::log1p, std::log1p}, {Unary::sqrt, std::sqrt},   {Unary::floor, std::floor}};
  on_each_instruction_set([&] {
    for (const auto& [op, reference] : functions) {
      std::vector<double> out(x.size());
      simd::apply(op, {x.data(), true}, out.data(), x.size());
      for (std::size_t i = 0; i < x.size(); ++i) {
        CAPTURE(op, x[i], out[i]);
        CHECK(nearly(out[i], reference(x[i])));
      }
    }
  });
}

TEST_CASE("kernels touch exactly their span, whatever its length", "[stdlib]") {
  on_each_instruction_set([] {
    for (std::size_t n = 1; n < 40; ++n) {
      std::vector<double> x(n + 1);
      std::iota(x.begin(), x.end(), 1.0);
      const auto last = static_cast<double>(n);
      CHECK(simd::sum(x.data(), n) == last * (last + 1) / 2);
      CHECK(simd::largest(x.data(), n) == last);
      CHECK(simd::all_within(x.data(), n, 1, last));
      CHECK_FALSE(simd::all_within(x.data(), n, 1, last - 0.5));
      simd::apply(simd::Binary::add, {x.data(), true}, {x.data(), true}, x.data(), n);
      CHECK(x[n - 1] == 2 * last);
      CHECK(x[n] == last + 1);
    }
  });
}

TEST_CASE("a stream has the same uniforms on every instruction set", "[stdlib]") {
  std::set<std::vector<double>> streams;
  on_each_instruction_set([&] {
    std::vector<double> values(1000);
    stdlib::Random(7, 3).uniform(values.data(), values.size());
    streams.insert(values);
  });
  CHECK(streams.size() == 1);
}

TEST_CASE("neighbouring seeds and streams are unrelated", "[stdlib]") {
  constexpr std::uint64_t pairs = 20'000;
  const auto first = [](std::uint64_t seed, std::uint64_t stream) {
    return stdlib::Random(seed, stream).normal();
  };
  double by_seed = 0;
  double by_stream = 0;
  double swapped = 0;
  for (std::uint64_t i = 0; i < pairs; ++i) {
    by_seed += first(i, 0) * first(i + 1, 0);
    by_stream += first(1, i) * first(1, i + 1);
    swapped += first(i + 1, i) * first(i, i + 1);
  }
  for (const double total : {by_seed, by_stream, swapped})
    check_estimate(total / pairs, 1 / std::sqrt(pairs), 0);
}

TEST_CASE("a network gives the same draws on every instruction set", "[stdlib]") {
  const Model model = Model::load(source_path("examples/lawn.bif"));
  std::set<std::string> results;
  on_each_instruction_set(
      [&] { results.insert(figures_of(model.infer({}, Ancestral{.samples = 1001}, {.seed = 1}))); });
  CHECK(results.size() == 1);
}

}  // namespace
}  // namespace hunch::test
