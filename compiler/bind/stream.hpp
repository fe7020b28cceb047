// A program whose data comes one element at a time. Its plan is either all that stands before the loop over
// that data, or the loop and the queries after it.
#pragma once

#include "compiler/bind/bind.hpp"
#include "compiler/bind/environment.hpp"

namespace hunch::bind {

class Stream {
 public:
  Stream(Builder& builder, Environment& environment, mode::Stream mode)
      : builder_(builder),
        environment_(environment),
        data_(mode.data),
        resumes_(mode.part == mode::Stream::Part::from_loop) {}

  /// If `defined` is the streamed data, takes it and its length out of the program's sight.
  void hide(ir::VariableId defined);
  /// For a statement that reads what is hidden.
  Fault misuse(Span where) const;
  /// Whether it is the top-level loop that gets the data.
  bool feeds(const ir::For& loop) const;
  /// Runs that loop. Returns the values that one iteration hands to the next.
  std::vector<Value> run(const ir::For& loop, const std::function<void()>& body);
  /// Cuts the finished plan down to the part that was asked for.
  void cut(plan::Plan& plan) const;

 private:
  /// Positions in the main block.
  struct Extent {
    std::size_t begin, end;
  };

  const std::string& name() const { return environment_.variable(data_).name; }
  std::vector<ir::VariableId> carried_variables() const;

  Builder& builder_;
  Environment& environment_;
  ir::VariableId data_;
  bool resumes_;
  /// The data, until its loop takes it.
  std::optional<Value> hidden_;
  std::optional<Extent> loop_;
};

}  // namespace hunch::bind
