// The nodes of an expression.
#pragma once

#include <string>

#include "stdlib/simd/steps.hpp"
#include "stdlib/symbolic/arrays.hpp"

/// What symbols are made of, and what can be done with a whole expression.
namespace hunch::stdlib::symbolic {

using simd::Op;

/// How an array depends on one argument in which it is linear. Each of its elements is a sum of `terms`
/// products of an element of the argument and one of `coefficients`.
struct LinearForm {
  struct Term {
    std::size_t element;
    std::size_t coefficient;
  };

  Symbol coefficients;
  std::size_t terms;
  std::function<Term(std::size_t element, std::size_t k)> term;
};

/// A function of whole arrays. To ask for its derivative is an error, unless it has `pull_back`, `slope` or
/// `steps`.
struct Primitive {
  /// Equal for equal functions; or empty.
  std::string name;
  /// It may use `scratch` values past the end of its result.
  std::function<void(const double* const* arguments, double* result)> run;
  std::size_t scratch = 0;
  /// The adjoint of one argument, from that of the result.
  std::function<Symbol(std::span<const Symbol> arguments, std::size_t which, const Symbol& result,
                       const Symbol& adjoint)>
      pull_back = {};
  /// In place of that, if it works element by element.
  SlopeRule slope = {};
  /// It is piecewise constant.
  bool steps = false;
  /// The code in it whose derivative comes from differences, in words.
  std::vector<std::string> differenced = {};
  /// A bit for each argument in which it is linear while the others are fixed, and that form.
  unsigned linear_in = 0;
  std::function<LinearForm(std::span<const Symbol> arguments, std::size_t which)> linear_form = {};
  /// What a run costs, in operations on one element of a long array; 0 for a few on each of its own.
  double work = 0;
  /// It is a recurrence: what one step reads reaches all later results.
  bool carries = false;
};

struct Node {
  enum class Species {
    constant,
    input,
    elementwise,  // `op` of the arguments
    reduction,    // the same
    linear,       // `matrix` times the arguments
    primitive,
    custom_derivative,  // the value, then each `Partial::of` and `Partial::slope`
  };

  Node(Species kind, std::size_t elements, Interval bounds, std::vector<Symbol> parts = {});
  Node(const Node&) = default;
  Node& operator=(const Node&) = delete;
  /// Without recursion, since a recurrence makes a deep expression.
  ~Node();

  bool is(Op operation) const {
    return (species == Species::elementwise || species == Species::reduction) && op == operation;
  }
  /// Each element is a copy of one of its arguments'.
  bool picks() const { return species == Species::linear && matrix->starts.empty(); }
  const double* values() const { return size == 1 ? &scalar : array.data(); }

  Species species;
  Op op = Op::call;
  bool smooth = false;
  std::size_t size;
  Interval range;
  std::vector<Symbol> arguments;
  /// Of a constant. An array has padding for steps.
  double scalar = 0;
  std::vector<double> array;
  std::shared_ptr<const Sparse> matrix;
  std::shared_ptr<const Primitive> primitive;
};
using Species = Node::Species;

inline bool is_finite(Interval range) { return range.lower > -infinity && range.upper < infinity; }

/// A constant that keeps its size.
Symbol constant_array(std::vector<double> values);
/// Simplifies as the operators do.
Symbol elementwise(Op op, std::span<const Symbol> arguments);
/// Each argument has its true size.
Symbol apply(Primitive primitive, std::vector<Symbol> arguments, std::size_t size,
             Interval range = domains::finite.values);

}  // namespace hunch::stdlib::symbolic
