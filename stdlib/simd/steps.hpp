// The straight-line code that expressions are laid out as.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace hunch::simd {

/// An operation of straight-line code, on scalars or on spans.
enum class Op : std::uint8_t {
  // Element by element.
  add,
  subtract,
  multiply,
  divide,
  minimum,
  maximum,
  less,
  less_equal,
  equal,
  not_equal,
  guarded_product,  // a · b, but 0 where a is, whatever b
  select,
  add_product,       // a · b + c
  subtract_product,  // c - a · b
  abs,
  sqrt,
  exp,
  expm1,
  log,
  log1p,
  floor,
  sin,
  cos,
  atan,
  log_gamma,
  mills_ratio,
  // From spans of at most `chunk` values to a scalar.
  sum,
  dot,
  sum_of_logs,
  call,
  /// Runs the next `body` steps on one chunk of n elements after another, so that what they hand on stays in
  /// the cache.
  loop,
};

constexpr std::size_t chunk = 256;
/// A step may read, and write, up to the next multiple of this many elements.
constexpr std::size_t step_padding = 8;

class Callee {
 public:
  virtual ~Callee() = default;
  virtual void run() const = 0;
};

struct Step {
  Op op;
  /// Bit k: input k is a span, and not one value for all elements.
  std::uint8_t spans = 0;
  /// Bit k: in a loop, input k moves on with each chunk. Bit 3: the output does.
  std::uint8_t moves = 0;
  std::uint32_t n = 1;
  double* out = nullptr;
  /// Those that it does not have are readable too.
  std::array<const double*, 3> in{};
  union {
    const Callee* callee = nullptr;
    std::size_t body;
  };
};

void run(std::span<const Step> steps);

/// out = Σ weights[i] · row i. The length of a row is a multiple of `step_padding`.
void combine_rows(const double* rows, std::size_t length, std::span<const double> weights, double* out);

}  // namespace hunch::simd
