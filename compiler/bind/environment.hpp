// What each variable holds at this point of the program, and the frames of the calls in progress.
// Writes under a random branch or loop are logged, so that they can be taken back and merged.
#pragma once

#include <deque>

#include "compiler/bind/input.hpp"
#include "compiler/bind/laws.hpp"

namespace hunch::bind {

/// Thrown on reading a variable that has no value, because its data is not given or is streamed.
struct Absent {};

/// The present content of a variable.
struct Cell {
  Value value;
  Laws laws;
  bool set = false;
  /// It may have holes.
  bool partial = false;
  /// The nest stores to it at places that may differ by iteration.
  bool indexed = false;
  /// It counts the iterations of a loop, which makes it no random quantity.
  bool counter = false;
  /// The builder's depth where it was declared. Writes from deeper are logged.
  std::size_t depth = 0;
  /// Orders cells by their declarations, so that a plan does not depend on their addresses.
  std::size_t serial = 0;

  /// Whether a nest puts off its stores to it, and the reads that those may bear on.
  bool is_replayed() const { return indexed || (partial && depth == 0); }
};

bool same_constants(const Cell& a, const Cell& b);

/// A call in progress.
struct Frame {
  ir::FunctionId function;
  /// The builder's, at the call.
  std::size_t depth;
  std::vector<Cell> arguments;
  std::vector<Cell> locals;
  Cell result;
  Cell returned;
};
/// A deque, so that no cell moves.
using Frames = std::deque<Frame>;

struct Write {
  Cell* cell;
  std::size_t element;
  Term term;
};
/// By the cell's serial and the element.
using Writes = std::map<std::pair<std::size_t, std::size_t>, Write>;

class Environment {
 public:
  Environment(const ir::Program& program, const Inputs& inputs, const Builder& builder)
      : program_(program), inputs_(inputs), builder_(builder), globals_(program.slots) {}

  const ir::Program& program() const { return program_; }
  const Inputs& inputs() const { return inputs_; }
  const ir::Variable& variable(ir::VariableId id) const { return program_.variables[id]; }
  bool is_data(ir::VariableId id) const {
    return id != ir::none && variable(id).role == ir::Variable::Role::data;
  }
  Cell& cell(ir::VariableId id) {
    return (variable(id).local ? frame().locals : globals_)[variable(id).slot];
  }
  std::string element_name(ir::VariableId id, std::size_t element);

  /// The cell need not be a variable's.
  Cell& declare(Cell& cell, Value value);
  Cell& declare(ir::VariableId id, Value value) { return declare(cell(id), std::move(value)); }
  /// Takes a variable over from another environment.
  void adopt(ir::VariableId id, const Cell& content);
  void write(Cell& cell, std::size_t element, Term term);
  void assign(Cell& cell, const Value& value, std::string_view subject);
  /// While a nest is replayed. The log has the old terms, and at its end they are back unless it is `kept`.
  void write_late(Cell& cell, std::size_t element, Term term);
  std::span<const Write> late_writes() const { return late_; }
  void end_late_writes(bool kept);
  /// The first value gives the cell its shape, in every branch.
  void offer(Cell& cell, const Value& value, std::string_view subject);

  /// Stores to a part of an array. `Control` asks whether a loop makes any.
  void count_element_store() { ++element_stores_; }
  std::size_t element_stores() const { return element_stores_; }

  const Frames& frames() const { return frames_; }
  /// The innermost.
  Frame& frame() {
    HUNCH_ASSERT(!frames_.empty());
    return frames_.back();
  }
  Frame& push_frame(ir::FunctionId function, std::vector<Cell> arguments);
  /// Gives the result of the call.
  Cell pop_frame();
  Frames exchange_frames(Frames frames) { return std::exchange(frames_, std::move(frames)); }
  /// Whether the innermost call has returned, which may be random.
  Term returned() const { return frames_.empty() ? 0 : frames_.back().returned.value[0]; }
  void set_returned(bool returned) { write(frame().returned, 0, returned ? 1 : 0); }

  struct Mark {
    std::size_t writes, frames;
  };
  Mark mark() const { return {trail_.size(), frames_.size()}; }
  /// Takes back the logged writes since then and returns them. Ends the calls that a fault left open.
  Writes undo(Mark mark);
  /// After a top-level statement that was given up: it may have been meant to change any variable that can
  /// change.
  void abandon_statement();

 private:
  const ir::Program& program_;
  const Inputs& inputs_;
  const Builder& builder_;
  std::vector<Cell> globals_;
  Frames frames_;
  std::vector<Write> trail_;  // old terms
  std::vector<Write> late_;
  std::size_t serials_ = 0;
  std::size_t element_stores_ = 0;
};

}  // namespace hunch::bind
