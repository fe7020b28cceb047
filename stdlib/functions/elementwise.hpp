#pragma once

#include <cstddef>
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
  /// Its formula on symbols; see `trace`.
  Symbol (*symbolic)(const Symbol* arguments);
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
