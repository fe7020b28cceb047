// The entries of functions of scalars, and of reductions.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "stdlib/simd/kernels.hpp"

namespace hunch::stdlib {

class Symbol;

/// How the type of a result follows from those of the arguments.
enum class Typing {
  real,        // numbers to a real
  arithmetic,  // numbers to an int, or to a real if any is one
  rounding,    // numbers to an int
  comparison,  // numbers, or states of one enum, to a bool
  logical,     // bools to a bool
  same,        // to the common type of the arguments
};

/// What a function is in algebra, for those that an analysis can reason about.
enum class Operation : std::uint8_t {
  other,
  copy,
  cast,  // the same value, of another type
  select,
  negate,
  add,
  subtract,
  multiply,
  divide,
  power,     // of the first argument to the second
  monomial,  // x to the function's `exponent`
  abs,
  minimum,
  maximum,
  exp,
  inv_logit,
  log_add_exp,
  less,     // or equal
  greater,  // or equal
  logical_and,
  logical_or,
  logical_not,
  expm1,
  log,
  log1p,
  tanh,
  erf,
  erfc,
};

/// How a result changes with real arguments.
enum class Continuity : std::uint8_t {
  continuous,
  plateaus,  // continuous, but constant over whole stretches
  jumps,     // with a slope between them
  steps,     // constant between its jumps
};

/// A whole number or a truth that is made of reals can only change in steps.
constexpr Continuity continuity_of(Typing typing) {
  return typing == Typing::rounding || typing == Typing::comparison ? Continuity::steps
                                                                    : Continuity::continuous;
}

/// A function of scalars, which works on arrays element by element.
struct ElementFunction {
  static constexpr std::size_t most_arguments = 3;

  std::string_view name;
  std::string_view parameters;
  std::string_view summary;  // empty for operators and what the compiler alone calls
  Typing typing;
  std::size_t arity;
  /// Whether finite arguments can give NaN.
  bool partial;
  double (*scalar)(const double* arguments);
  void (*vector)(const simd::Input* arguments, double* out, std::size_t n);
  /// Its formula on symbols, or null; see `trace`.
  Symbol (*symbolic)(const Symbol* arguments);
  /// In place of that, for a function that has no such formula: the derivatives of y = f(a, b) in a and in b.
  std::array<Symbol, 2> (*partials)(const Symbol& a, const Symbol& b, const Symbol& y) = nullptr;

  Operation operation = Operation::other;
  float exponent = 0;
  Continuity continuity = continuity_of(typing);

  // To declare those in an entry.
  ElementFunction is(Operation what) && {
    operation = what;
    return *this;
  }
  ElementFunction is_monomial(float degree) && {
    exponent = degree;
    operation = Operation::monomial;
    return *this;
  }
  ElementFunction has(Continuity how) && {
    continuity = how;
    return *this;
  }
  ElementFunction with_partials(decltype(partials) rule) && {
    partials = rule;
    return *this;
  }
  ElementFunction on_symbols(decltype(symbolic) formula) && {
    symbolic = formula;
    return *this;
  }
};

std::span<const ElementFunction> element_functions();
const ElementFunction* find_element_function(std::string_view name, std::size_t arity);

/// Folds a whole array with a function of two scalars.
struct Reduction {
  std::string_view name;
  std::string_view summary;
  const ElementFunction* combine;
  /// NaN if an empty array has no result.
  double identity;

  double apply(const double* values, std::size_t n) const;
};

std::span<const Reduction> reductions();
const Reduction* find_reduction(std::string_view name);

}  // namespace hunch::stdlib
