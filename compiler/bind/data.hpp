// Gives each `data` declaration its value, from the inputs or its default.
#pragma once

#include "compiler/bind/expressions.hpp"

namespace hunch::bind {

/// An input that was named on its own must be one that the program declares.
void require_declared(const Inputs& inputs, const ir::Program& program);

class DataBinder {
 public:
  /// What becomes of data that is not given.
  enum class IfAbsent {
    fault,
    skip,  // throws Absent
    draw,  // it is all missing, so only its shape must be given
  };

  /// `notes` gets what the user should know of how the data was taken.
  DataBinder(const Builder& builder, Environment& environment, Expressions& expressions, IfAbsent if_absent,
             std::vector<std::string>& notes)
      : builder_(builder),
        environment_(environment),
        expressions_(expressions),
        if_absent_(if_absent),
        notes_(notes) {}

  void define(const ir::Define& define);
  /// At the end of the program: notes the missing elements that became latent variables.
  void note_missing();

 private:
  /// A fault is put at `where`.
  std::optional<Value> given(ir::VariableId id, Span where) const;
  Fault absent(ir::VariableId id, Span where) const;
  /// For data that does not show its shape: its lengths must be given by name.
  Shape declared_shape(const ir::Extents& extents, Span where);

  const Builder& builder_;
  Environment& environment_;
  Expressions& expressions_;
  IfAbsent if_absent_;
  std::vector<std::string>& notes_;
};

}  // namespace hunch::bind
