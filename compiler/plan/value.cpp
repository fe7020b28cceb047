// Parts and broadcasts of the binder's arrays.
#include "compiler/plan/value.hpp"

#include <algorithm>

namespace hunch::plan {

Value::Value(Shape shape, std::vector<double> terms)
    : Value(std::move(shape), std::make_shared<std::vector<double>>(std::move(terms))) {}

Value::Value(Shape shape, std::shared_ptr<std::vector<double>> terms, std::size_t offset)
    : shape_(std::move(shape)), size_(size_of(shape_)), terms_(std::move(terms)), offset_(offset) {}

Value Value::filled(Shape shape, Term term) {
  if (shape.empty()) return term;
  std::vector<double> terms(size_of(shape), term.raw());
  return {std::move(shape), std::move(terms)};
}

Value Value::of_register(Register reg, Shape shape) {
  if (shape.empty()) return Term::of(reg, 0);
  std::vector<double> terms(size_of(shape));
  for (std::size_t i = 0; i < terms.size(); ++i) terms[i] = Term::of(reg, i).raw();
  return {std::move(shape), std::move(terms)};
}

bool Value::is_constant() const {
  return std::all_of(data(), data() + size_, [](Term term) { return term.is_constant(); });
}

bool Value::has_registers() const {
  return std::any_of(data(), data() + size_, [](Term term) { return term.is_register(); });
}

std::size_t Value::first_hole() const {
  return static_cast<std::size_t>(
      std::find_if(data(), data() + size_, [](Term term) { return term.is_hole(); }) - data());
}

bool Value::same_as(const Value& other) const {
  const auto same = [](Term a, Term b) { return a == b; };
  return shape_ == other.shape_ &&
         (data() == other.data() || std::equal(data(), data() + size_, other.data(), same));
}

void Value::set(std::size_t element, Term term) {
  if (terms_.use_count() > 1) *this = Value(shape_, std::vector<double>(data(), data() + size_));
  (terms_ ? (*terms_)[offset_ + element] : scalar_) = term.raw();
}

Value Value::part(std::size_t first, Shape shape) const {
  if (shape.empty()) return (*this)[first];
  if (!terms_) return filled(std::move(shape), scalar_);
  return {std::move(shape), terms_, offset_ + first};
}

Value Value::broadcast(const Shape& shape) const {
  const std::size_t size = size_of(shape);
  if (size == size_) return part(0, shape);
  Shape strides(shape.size(), 0);
  std::size_t stride = 1;
  for (std::size_t back = 1; back <= shape_.size(); ++back) {
    const std::size_t extent = shape_[shape_.size() - back];
    strides[shape.size() - back] = extent == 1 ? 0 : stride;
    stride *= extent;
  }
  std::vector<double> terms(size);
  Shape index(shape.size(), 0);
  std::size_t from = 0;
  for (double& term : terms) {
    term = data()[from];
    for (std::size_t axis = shape.size(); axis-- > 0;) {
      from += strides[axis];
      if (++index[axis] < shape[axis]) break;
      from -= strides[axis] * shape[axis];
      index[axis] = 0;
    }
  }
  return {shape, std::move(terms)};
}

bool broadcast_into(Shape& shape, const Shape& other) {
  if (shape.size() < other.size()) shape.insert(shape.begin(), other.size() - shape.size(), 1);
  for (std::size_t back = 1; back <= other.size(); ++back) {
    std::size_t& extent = shape[shape.size() - back];
    const std::size_t theirs = other[other.size() - back];
    if (extent == 1)
      extent = theirs;
    else if (theirs != 1 && theirs != extent)
      return false;
  }
  return true;
}

bool broadcasts_to(const Shape& from, const Shape& to) {
  return from.size() <= to.size() &&
         std::equal(from.rbegin(), from.rend(), to.rbegin(), [](auto a, auto b) { return a == b || a == 1; });
}

}  // namespace hunch::plan
