// The vector kernels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

/// Loops over flat spans, compiled once for each instruction set and chosen at run time.
/// No span needs alignment or padding, and an output may be one of the inputs.
namespace hunch::simd {

/// A span of values, or one value that stands for them all.
struct Input {
  const double* data;
  bool varies;
};

enum class Unary {
  copy,
  negate,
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
  mills_ratio
};

/// Comparisons give 0 or 1. `minimum` and `maximum` pass a NaN on.
enum class Binary { add, subtract, multiply, divide, minimum, maximum, less, less_equal, equal, not_equal };

void apply(Unary op, Input x, double* out, std::size_t n);
void apply(Binary op, Input a, Input b, double* out, std::size_t n);
void select(Input condition, Input a, Input b, double* out, std::size_t n);
/// total += a · b
void add_product(Input a, Input b, double* total, std::size_t n);

/// Inversion by a walk up from 0, for a count with P(0) = mass and P(k + 1) / P(k) = (start - slope · k) / (k
/// + 1). NaN where rounding leaves u above the total.
void count_up(const double* u, Input mass, Input start, Input slope, double* out, std::size_t n);

/// out = array[index - first], for indices that are in range.
void gather(std::span<const double> array, const double* indices, double first, double* out, std::size_t n);

double sum(const double* x, std::size_t n);
double dot(const double* a, const double* b, std::size_t n);
double largest(const double* x, std::size_t n);
/// False if any value is NaN.
bool all_within(const double* x, std::size_t n, double lower, double upper);

/// Sums over the draws of positive weight w, with d = x - mean.
struct WeightedSums {
  double mean = 0;
  double w_abs_x = 0;
  double w_dd = 0;
  double ww_d = 0;
  double ww_dd = 0;
};
WeightedSums weighted_sums(const double* x, const double* w, double total_weight, std::size_t n);

// Kernels on states: bytes from 0, of which a vector holds eight times as many as of doubles.
// Their spans must be readable and writable up to the next multiple of `state_padding`.
using State = std::uint8_t;
constexpr std::size_t most_states = 255;
constexpr State undecided = 255;
constexpr std::size_t state_padding = 64;
constexpr std::size_t padded(std::size_t n) {
  return (n + state_padding - 1) / state_padding * state_padding;
}

/// One term of a table's row number: states · stride. The sum must fit a byte.
struct RowTerm {
  const State* states;
  std::uint16_t stride;
};
void find_rows(std::span<const RowTerm> terms, State* rows, std::size_t n);

/// `values[k · row_stride + row]` is the leading byte of the probability of a state up to k, less 128.
struct Thresholds {
  static constexpr std::size_t most_rows = 128;

  const std::int8_t* values;
  std::size_t row_stride;  // a power of 2 from 16
  std::size_t states;
};
/// Draws with one random byte each. Where that equals a threshold it does not suffice, and the state is
/// `undecided`.
void draw_states(const Thresholds& table, const State* rows, const std::int8_t* bytes, State* out,
                 std::size_t n);

struct StateTally {
  const State* states;
  /// Σw and Σw² of the draws in each state, side by side.
  double* sums;
};
void tally_states(std::span<const StateTally> tallies, const double* w, std::size_t n);

/// Eight xoshiro256++ generators (Blackman and Vigna, 2021) side by side, whatever the vector width,
/// so that every instruction set yields the same bits.
constexpr std::size_t generator_count = 8;
using GeneratorState = std::span<std::uint64_t, 4 * generator_count>;

/// `n` is a multiple of `generator_count`.
void random_bits(GeneratorState state, std::uint64_t* out, std::size_t n);
/// Uniform on the open interval (0, 1).
void uniform_from_bits(const std::uint64_t* bits, double* out, std::size_t n);
/// Turns uniforms into standard normals in place (Box–Muller). `n` is a multiple of 2 · `generator_count`.
void normal_from_uniform(double* values, std::size_t n);

/// The instruction sets that this build and processor share, best first.
std::vector<std::string> instruction_sets();
/// For tests and benchmarks: confines the whole process to one of them, or to none if the name is empty.
void confine_to(const std::string& instruction_set);

}  // namespace hunch::simd
