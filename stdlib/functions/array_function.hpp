// The entry of a function of whole arrays.
#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "stdlib/base/types.hpp"
#include "stdlib/functions/elementwise.hpp"

namespace hunch::stdlib {

struct ArrayView {
  const Shape* shape;
  const double* data;

  std::size_t extent(std::size_t axis) const { return (*shape)[axis]; }
  std::size_t size() const { return size_of(*shape); }
};

constexpr std::size_t scratch_factor = 3;

/// The one reason for no result that overflow and rounding can cause in a sound model.
inline constexpr std::string_view singular_matrix = "the matrix is singular, or too nearly so";

/// One evaluation of an array function.
struct ArrayCall {
  std::span<const ArrayView> arguments;
  std::span<double> result;
  /// Room for `scratch_factor` times as many values as the arguments hold.
  std::span<double> scratch;
};

/// How an array function runs on symbols. With no rule, its derivative is 0 if it has steps, and else an
/// error.
struct Derivative {
  /// One instance, whose first argument has n rows.
  struct Call {
    std::span<const Symbol> arguments;
    std::size_t n;
  };

  /// A formula for all instances at once: of so many rows of this length.
  Symbol (*of_rows)(const Symbol& x, std::size_t rows, std::size_t length) = nullptr;
  /// A formula for one, where its arguments allow it.
  std::optional<Symbol> (*formula)(const Call& call) = nullptr;
  /// The adjoint of argument `which`, from the result y and its adjoint.
  Symbol (*adjoint)(const Call& call, std::size_t which, const Symbol& y, const Symbol& adjoint) = nullptr;
  bool may_be_infinite = false;
};

/// A function of whole arrays.
struct ArrayFunction {
  /// As a parameter's rank: any rank from 1; any rank at all; an int that is known before sampling; one int
  /// or state.
  static constexpr int any_array = -1;
  static constexpr int anything = -2;
  static constexpr int extent = -3;
  static constexpr int whole = -4;
  /// As the result's rank: that of the first argument, plus one for each `extent`; that of the last.
  static constexpr int like_first = -1;
  static constexpr int like_last = -2;

  std::string_view name;
  std::string_view parameters;
  std::string_view summary;
  std::vector<int> ranks;
  int result_rank;
  Typing typing;
  /// Nothing if the arguments do not fit. Only those of rank `extent` have their data.
  std::optional<Shape> (*shape)(std::span<const ArrayView> arguments);
  /// Returns the reason if there is no result, and else nothing.
  std::string_view (*run)(const ArrayCall& call);
  Derivative derivative = {};
  /// Of what its result is the Cholesky factor.
  enum class Factors : std::uint8_t { nothing, argument, inverse } factors = Factors::nothing;
  /// It copies elements without looking at them, so the compiler can run it on values it does not know.
  bool rearranges = false;
  /// Each element of its result takes in all those before it.
  bool accumulates = false;
  /// Its heading in the manual.
  std::string_view section = {};

  Continuity continuity() const { return continuity_of(typing); }
  /// What may mend a reason for no result; or nothing.
  std::string_view remedy(std::string_view problem) const;
};

std::span<const ArrayFunction> array_functions();
const ArrayFunction* find_array_function(std::string_view name, std::size_t arity);

// The parts of the table.
std::vector<ArrayFunction> structure_functions();
std::vector<ArrayFunction> sequence_functions();
std::vector<ArrayFunction> matrix_functions();
std::vector<ArrayFunction> markov_functions();

inline std::optional<Shape> same_shape(std::span<const ArrayView> arguments) { return *arguments[0].shape; }
inline std::optional<Shape> scalar_shape(std::span<const ArrayView> /*arguments*/) { return Shape{}; }

}  // namespace hunch::stdlib
