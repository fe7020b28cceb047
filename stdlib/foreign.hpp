// What a host adds to the library.
#pragma once

#include <functional>
#include <map>

#include "stdlib/distributions/family.hpp"

/// Functions and distributions that come from outside the library.
namespace hunch::stdlib {

/// Thrown by a numerical method that gives up on valid arguments, as it may on the far-off values that a
/// sampler tries.
struct Unsolved : Refusal {
  Unsolved(const std::string& message, std::string fix) : Refusal(message), hint(std::move(fix)) {}
  std::string hint;
};

/// A pure function of scalars and vectors. It is applied to each instance of its arguments.
struct ForeignFunction {
  struct Argument {
    std::string name;
    Kind kind;
    std::size_t rank;
  };

  std::string name;
  std::vector<Argument> parameters;
  Kind result;
  /// Of a vector result, from the sizes of the arguments. Null if the result is a scalar.
  std::function<std::size_t(std::span<const std::size_t>)> length;
  /// Of the first instance.
  std::function<void(Arguments, Output)> call;
  /// The results of `count` instances, with their derivatives. Null if those must come from differences.
  std::function<Symbol(std::span<const Blocks> arguments, std::size_t count)> trace = nullptr;
};

/// These hide what the library has of the same name, so that a later library breaks no host.
struct Extensions {
  std::map<std::string, std::shared_ptr<const ForeignFunction>> functions;
  std::map<std::string, Family> distributions;
};

}  // namespace hunch::stdlib
