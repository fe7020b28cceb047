// Extending the language from C++.
#pragma once

#include <cstdint>
#include <functional>
#include <hunch/error.hpp>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace hunch {
class Model;
namespace stdlib {
class Random;
struct Extensions;
}  // namespace stdlib
}  // namespace hunch

/// The host's own functions and distributions, which models call by name.
///
/// The callables are copied, and live as long as any model that was compiled with them. Several threads call
/// them at once. They must be pure: Hunch may call one early, keep its result, or skip it. What one throws
/// ends the inference, and passes on to the caller of `infer`.
namespace hunch::host {

enum class Type { boolean, integer, real };

/// The arguments of one call, in the order of the parameters. They last until the call returns.
class Arguments {
 public:
  explicit Arguments(std::span<const std::span<const double>> values) : values_(values) {}
  double operator[](std::size_t parameter) const { return values_[parameter][0]; }
  std::span<const double> vector(std::size_t parameter) const { return values_[parameter]; }

 private:
  std::span<const std::span<const double>> values_;
};

/// The stream of the running draw. Take all randomness from it, and a seed repeats the run.
/// The distributions of <random> accept it too.
class Random {
 public:
  using result_type = std::uint32_t;

  explicit Random(stdlib::Random& stream) : stream_(stream) {}
  /// On the open interval (0, 1).
  double uniform();
  double normal();

  result_type operator()();
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

 private:
  stdlib::Random& stream_;
};

struct Parameter {
  /// Hunch refuses an argument outside these before it calls the host.
  enum class Values { finite, positive, non_negative, probability };

  std::string name;
  Values values = Values::finite;
  Type type = Type::real;
  bool is_vector = false;
};

/// A distribution of one bool, int or real.
struct Distribution {
  /// Both ends belong to it.
  struct Support {
    double lower = -std::numeric_limits<double>::infinity();
    double upper = std::numeric_limits<double>::infinity();
  };

  std::string name;
  std::vector<Parameter> parameters = {};
  Type outcome = Type::real;
  /// Holds the outcomes under all arguments. Within it, the log density may still be -∞.
  Support support = {};
  /// May be left out if there is a `cdf`, or if the distribution is only observed.
  std::function<double(Random&, Arguments)> draw = {};
  /// Normalised. It is called only for x in the support.
  std::function<double(double x, Arguments)> log_density = {};
  /// Optional: P(X ≤ x). `cdf`, `quantile`, `truncated` and `censored` need it.
  std::function<double(double x, Arguments)> cdf = {};
};

/// A function in its general form. `Library::function` makes one from a plain callable.
struct Function {
  std::string name;
  std::vector<Parameter> parameters = {};
  Type result = Type::real;
  /// Makes the result a vector, and gives its length from the sizes of the arguments.
  std::function<std::size_t(std::span<const std::size_t> sizes)> length = {};
  /// Fills the result.
  std::function<void(Arguments, std::span<double> result)> body = {};
};

/// What a host adds to the language. A name here hides the same one in Hunch's library, and a model's own
/// `fn` hides both. Copies are cheap and independent. A definition that is incomplete, or whose name is
/// taken, throws an Error.
class Library {
 public:
  /// `f` takes `double`, `bool`, integers and `std::span<const double>`, and returns one of the first three.
  /// Like every scalar function, it works on arrays element by element. `names` allow named arguments.
  template <class F>
  Library& function(std::string name, F f, const std::vector<std::string>& names = {}) {
    return add(described(std::move(name), std::function(std::move(f)), names));
  }

  Library& add(Function function);
  Library& add(Distribution distribution);

 private:
  friend class hunch::Model;

  template <class T>
  static constexpr bool is_vector = std::is_same_v<std::decay_t<T>, std::span<const double>>;
  template <class T>
  static constexpr Type type_of = std::is_same_v<std::decay_t<T>, bool> ? Type::boolean
                                  : std::is_integral_v<std::decay_t<T>> ? Type::integer
                                                                        : Type::real;

  template <class T>
  static T converted(Arguments arguments, std::size_t p) {
    if constexpr (is_vector<T>) {
      return arguments.vector(p);
    } else {
      if constexpr (type_of<T> == Type::integer) {
        if (!std::in_range<T>(static_cast<std::int64_t>(arguments[p])))
          throw Error(std::to_string(static_cast<std::int64_t>(arguments[p])) +
                      " does not fit the C++ type of its parameter in a host function");
      }
      return static_cast<T>(arguments[p]);
    }
  }

  template <class Result, class... Ts, std::size_t... P>
  static double called(const std::function<Result(Ts...)>& f, [[maybe_unused]] Arguments arguments,
                       std::index_sequence<P...> /*positions*/) {
    return static_cast<double>(f(converted<std::decay_t<Ts>>(arguments, P)...));
  }

  template <class Result, class... Ts>
  static Function described(std::string name, std::function<Result(Ts...)> f,
                            const std::vector<std::string>& names) {
    if (!names.empty() && names.size() != sizeof...(Ts))
      throw Error("'" + name + "' needs a name for each of its parameters, or none");
    Function function{std::move(name),
                      {Parameter{"", Parameter::Values::finite, type_of<Ts>, is_vector<Ts>}...},
                      type_of<Result>};
    for (std::size_t p = 0; p < function.parameters.size(); ++p)
      function.parameters[p].name = names.empty() ? "x" + std::to_string(p + 1) : names[p];
    function.body = [f = std::move(f)](Arguments arguments, std::span<double> result) {
      result[0] = called(f, arguments, std::index_sequence_for<Ts...>());
    };
    return function;
  }

  std::shared_ptr<const stdlib::Extensions> extensions_;
};

}  // namespace hunch::host
