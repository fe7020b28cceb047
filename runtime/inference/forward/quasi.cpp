// Sobol points, with a hashed form of Owen's scrambling.
#include "runtime/inference/forward/quasi.hpp"

#include <fmt/core.h>

#include <boost/random/sobol.hpp>

#include "stdlib/distributions/table.hpp"

namespace hunch::inference::forward {
namespace {

std::uint64_t reversed_bits(std::uint64_t x) {
  x = (x >> 1U & 0x5555555555555555) | (x & 0x5555555555555555) << 1U;
  x = (x >> 2U & 0x3333333333333333) | (x & 0x3333333333333333) << 2U;
  return __builtin_bswap64((x >> 4U & 0x0f0f0f0f0f0f0f0f) | (x & 0x0f0f0f0f0f0f0f0f) << 4U);
}

class SobolFeeder final : public Feeder {
 public:
  SobolFeeder(std::size_t dimension, std::uint64_t seed) : engine_(dimension), keys_(dimension * rounds * 2) {
    stdlib::Random(seed, ~std::uint64_t{0}).bits(keys_.data(), keys_.size());
  }

  /// Boost's sequence leaves out the origin, without which the first 2ᵐ points are not evenly spread.
  void fill(stdlib::Random& /*random*/, std::uint64_t first, std::size_t lanes, double* inputs) override {
    engine_.seed(first > 0 ? first - 1 : 0);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      for (std::size_t k = 0; k < engine_.dimension(); ++k)
        inputs[k * lanes + lane] = scrambled(first + lane == 0 ? 0 : engine_(), k);
    }
  }

 private:
  static constexpr std::size_t rounds = 4;

  /// Owen's scrambling flips each digit by a hash of those before it. With the digits reversed, sums and
  /// products do that.
  double scrambled(std::uint64_t digits, std::size_t coordinate) const {
    std::uint64_t x = reversed_bits(digits);
    for (std::size_t k = 2 * rounds * coordinate; k < 2 * rounds * (coordinate + 1); k += 2) {
      x += keys_[k];
      x ^= x * (keys_[k + 1] << 1U);
    }
    return (static_cast<double>(reversed_bits(x) >> 12U) + 0.5) * 0x1p-52;
  }

  boost::random::sobol engine_;
  std::vector<std::uint64_t> keys_;
};

}  // namespace

void use_sobol_points(Plan& plan, Settings& settings) {
  std::size_t dimension = 0;
  for (plan::Instruction& instruction : plan.main.instructions) {
    if (!instruction.is<plan::Draw>() ||
        dimension + instruction.count > boost::random::default_sobol_table::max_dimension)
      continue;
    const stdlib::DistributionPtr law = instruction.as<plan::Draw>()->distribution;
    if (!law->signature().has_cdf && dynamic_cast<const stdlib::Table*>(law.get()) == nullptr) continue;
    const plan::Operand uniforms = plan.add_register(1, instruction.count);
    plan.main.inputs.push_back(uniforms.reg);
    instruction.op = plan::Measure{law, ir::Measure::quantile};
    instruction.operands.insert(instruction.operands.begin(), uniforms);
    dimension += instruction.count;
  }
  if (const plan::Instruction* left = plan::find(plan, plan::is_site)) {
    if (dimension == 0)
      throw Fault(left->where,
                  "quasi-random points need a variable at the top level that has a quantile function");
    settings.notes.push_back(
        fmt::format("line {} still draws at random: only the first few thousand scalars of the top level "
                    "that have a quantile function take quasi-random points",
                    plan.bound->program->sources.position(left->where).line));
  }
  if (dimension > 0)
    settings.feeder = [dimension](std::uint64_t seed, const Budget& /*budget*/) {
      return std::make_unique<SobolFeeder>(dimension, seed);
    };
}

}  // namespace hunch::inference::forward
