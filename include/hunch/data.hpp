// Data and evidence, from values in memory or from files.
#pragma once

#include <concepts>
#include <cstddef>
#include <filesystem>
#include <initializer_list>
#include <limits>
#include <map>
#include <memory>
#include <ranges>
#include <stop_token>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace hunch {

namespace bind {
struct Input;
}

namespace detail {
template <class T>
concept Number = std::is_arithmetic_v<T> || std::same_as<T, std::vector<bool>::reference>;
template <class T>
concept Text = std::convertible_to<const T&, std::string_view>;
/// A vector, a matrix or an expression of Eigen.
template <class T>
concept Dense = requires(const T& m) {
  T::IsVectorAtCompileTime;
  m.eval().coeff(m.rows(), m.cols());
};
template <class T>
concept Sequence = std::ranges::input_range<const T> && !Text<T> && !Dense<T>;
}  // namespace detail

/// A scalar or a rectangular array, copied from a number, a bool, the name of a state, a range of those
/// (nested to any depth), or an Eigen vector or matrix. NaN stands for a missing element. The model's
/// declaration gives it its type.
class Value {
 public:
  // NOLINTBEGIN(google-explicit-constructor)
  template <detail::Number T>
  Value(T number) : numbers_{static_cast<double>(number)} {
    if constexpr (std::same_as<T, bool>) texts_ = {number ? "true" : "false"};
  }
  template <detail::Text T>
  Value(const T& state) : numbers_{missing}, texts_{std::string(std::string_view(state))} {}
  template <detail::Sequence T>
  Value(const T& rows) : shape_{0} {
    for (const auto& row : rows) {
      if constexpr (detail::Number<std::ranges::range_value_t<const T>>)
        append_number(static_cast<double>(row));
      else
        append_row(Value(row));
    }
  }
  template <detail::Dense T>
  Value(const T& dense) {
    const auto& matrix = dense.eval();
    shape_ = {static_cast<std::size_t>(matrix.rows()), static_cast<std::size_t>(matrix.cols())};
    if constexpr (T::IsVectorAtCompileTime) shape_ = {shape_[0] * shape_[1]};
    for (std::ptrdiff_t i = 0; i < matrix.rows(); ++i) {
      for (std::ptrdiff_t j = 0; j < matrix.cols(); ++j)
        numbers_.push_back(static_cast<double>(matrix.coeff(i, j)));
    }
  }
  Value(std::initializer_list<Value> rows) : shape_{0} {
    for (const Value& row : rows) append_row(row);
  }
  // NOLINTEND(google-explicit-constructor)

  /// As on the command line: `3`, `true`, `HIGH`, `[1, 2]`.
  static Value parse(std::string_view text);
  /// The same elements, row by row, in another shape. Throws an Error if their number differs.
  Value reshaped(std::vector<std::size_t> shape) const;

  static constexpr double missing = std::numeric_limits<double>::quiet_NaN();

 private:
  friend class Data;
  Value() = default;
  void append_number(double number) {
    ++shape_[0];
    numbers_.push_back(number);
  }
  void append_row(const Value& row);

  std::vector<std::size_t> shape_;
  std::vector<double> numbers_;
  std::vector<std::string> texts_;
  std::string problem_;
};

/// What a data file may not show by itself.
struct DataFormat {
  /// As iconv names it: "cp1251". By default UTF-8 or UTF-16, and else Windows-1252, with a note.
  std::string encoding = {};
  /// '.' or ','. By default the numbers must show it.
  char decimal = 0;
  /// Ends the reading with an Error.
  std::stop_token stop = {};
};

/// The inputs of one inference: values for `data` declarations, and evidence on random variables.
///
/// Copies are cheap, and share the values they hold. Many threads may read one Data, but none may then change
/// it. Whether a value suits the model shows when they meet, in `Model::infer`.
class Data {
 public:
  /// Replaces any value of that name. Names that a model does not declare are ignored, with a warning if one
  /// is a random variable or nearly a declared name.
  Data& set(const std::string& name, Value value);
  /// The same, but a model that does not declare the name is an error.
  Data& set_required(const std::string& name, Value value);

  /// Like `observe target = value` at the end of the program. `target` is a variable, or a part of one:
  /// "x[3]". Replaces earlier evidence on the same target.
  Data& observe(const std::string& target, Value value);
  /// Takes back the evidence on one target, or on all.
  Data& forget(const std::string& target);
  Data& forget_all();

  /// Sets each name in a JSON file, or each column of a CSV or TSV file. If it throws an Error, nothing has
  /// changed.
  Data& load(const std::filesystem::path& file, const DataFormat& format = {});
  /// The same for a text; `name` is what messages call it.
  Data& load_json(std::string_view text, const std::string& name = "<data>");
  Data& load_csv(std::string_view text, const std::string& name = "<data>", const DataFormat& format = {});

  /// The names that have a value, in alphabetical order.
  std::vector<std::string> names() const;

 private:
  friend class Model;
  using Inputs = std::map<std::string, std::shared_ptr<const bind::Input>, std::less<>>;
  Data& merge(Inputs loaded);
  static std::shared_ptr<const bind::Input> to_input(Value value, bool required);

  Inputs inputs_;
  Inputs evidence_;
};

}  // namespace hunch
