// Values as the binder knows them: partly constant, and partly in registers.
#pragma once

#include <bit>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "stdlib/base/types.hpp"

namespace hunch::plan {

using Register = std::uint32_t;

/// One scalar, as the binder knows it: a constant, an element of a register, or a hole (missing, or not yet
/// defined). The last two hide in the payload of a NaN, so that an array of constants is a plain array of
/// doubles.
class Term {
 public:
  static constexpr std::size_t most_registers = (std::size_t{1} << 24U) - 2;
  static constexpr std::size_t most_elements = std::size_t{1} << 27U;

  /// A constant, or what `raw` gave.
  constexpr Term(double raw = 0) : raw_(raw) {}  // NOLINT(google-explicit-constructor)
  static Term of(Register reg, std::size_t element) {
    return std::bit_cast<double>(quiet_nan | (std::uint64_t{reg} + 1) << 27U | element);
  }
  static Term hole() { return std::bit_cast<double>(quiet_nan | 1U); }

  bool is_hole() const { return *this == hole(); }
  bool is_register() const { return (bits() & quiet_nan) == quiet_nan && payload() >= most_elements; }
  bool is_constant() const { return !is_hole() && !is_register(); }
  bool is(double constant) const { return raw_ == constant; }

  Register reg() const { return static_cast<Register>((payload() >> 27U) - 1); }
  std::uint32_t element() const { return static_cast<std::uint32_t>(payload() % most_elements); }
  double raw() const { return raw_; }
  bool operator==(Term other) const { return bits() == other.bits(); }

 private:
  static constexpr std::uint64_t quiet_nan = 0x7ff8000000000000;
  std::uint64_t bits() const { return std::bit_cast<std::uint64_t>(raw_); }
  std::uint64_t payload() const { return bits() & ((std::uint64_t{1} << 51U) - 1); }

  double raw_;
};

/// A scalar or an array of terms. Copies and parts share their storage until one is changed.
class Value {
 public:
  Value(Term scalar = {}) : scalar_(scalar.raw()) {}  // NOLINT(google-explicit-constructor)
  Value(Shape shape, std::vector<double> terms);
  Value(Shape shape, std::shared_ptr<std::vector<double>> terms, std::size_t offset = 0);
  static Value filled(Shape shape, Term term);
  static Value of_register(Register reg, Shape shape);

  const Shape& shape() const { return shape_; }
  std::size_t size() const { return size_; }
  const double* data() const { return terms_ ? terms_->data() + offset_ : &scalar_; }
  std::span<const double> terms() const { return {data(), size_}; }
  Term operator[](std::size_t element) const { return data()[element]; }

  bool is_constant() const;
  bool has_registers() const;
  /// The position of the first hole, or `size()`.
  std::size_t first_hole() const;
  bool same_as(const Value& other) const;

  void set(std::size_t element, Term term);
  /// The elements from `first`, in another shape.
  Value part(std::size_t first, Shape shape) const;
  /// Repeats along axes of extent 1 and missing leading ones. The shapes must fit.
  Value broadcast(const Shape& shape) const;

 private:
  Shape shape_;
  std::size_t size_ = 1;
  double scalar_ = 0;
  std::shared_ptr<std::vector<double>> terms_;
  std::size_t offset_ = 0;
};

inline Shape but_first_axes(const Shape& shape, std::size_t count) {
  return {shape.begin() + static_cast<std::ptrdiff_t>(count), shape.end()};
}
inline Shape last_axes(const Shape& shape, std::size_t count) {
  return but_first_axes(shape, shape.size() - count);
}
inline Shape but_last_axes(const Shape& shape, std::size_t count) {
  return {shape.begin(), shape.end() - static_cast<std::ptrdiff_t>(count)};
}

/// Extends `shape` to take in `other`, by NumPy's rules. False if they do not fit.
bool broadcast_into(Shape& shape, const Shape& other);
bool broadcasts_to(const Shape& from, const Shape& to);

}  // namespace hunch::plan
