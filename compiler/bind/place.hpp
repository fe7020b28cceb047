// A variable or a part of it, to read or to store to. It guards the rule that an element is defined once, and
// before it is read.
#pragma once

#include "compiler/bind/environment.hpp"
#include "compiler/bind/indexing.hpp"

namespace hunch::bind {

class Place {
 public:
  /// Throws Absent if the variable has no value.
  Place(Builder& builder, Environment& environment, ir::VariableId variable,
        std::vector<Subscript> subscripts);

  ir::VariableId variable() const { return variable_; }
  bool is_whole() const { return subscripts_.empty(); }
  const Shape& shape() const { return shape_; }
  /// The positions in the variable; absent unless the indices are constant.
  const std::optional<std::vector<std::size_t>>& elements() const { return elements_; }
  std::string name(std::size_t element = ir::none) const;
  /// The same for an iteration of the nest, or of none, at any later time.
  std::function<std::string(std::size_t iteration, std::size_t element)> names() const;

  /// With its holes.
  Value peek() const;
  /// A hole is a fault.
  Value read() const;
  /// With the holes at known indices, which stand for missing data.
  Value read_known() const { return all_known(builder_, subscripts_) ? peek() : read(); }
  void require_undefined() const;
  void store(const Value& value) const;

 private:
  bool is_replayed() const;
  /// In each iteration of the nest.
  std::shared_ptr<const std::vector<std::size_t>> elements_by_iteration() const;
  /// The elements that the nest may yet store to become promises.
  Value with_promises(Value value) const;
  void store_late(const Value& value) const;

  Builder& builder_;
  Environment& environment_;
  ir::VariableId variable_;
  std::vector<Subscript> subscripts_;
  Shape shape_;
  std::optional<std::vector<std::size_t>> elements_;
};

}  // namespace hunch::bind
