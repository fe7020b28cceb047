// Limits on work, memory and nesting, and the request to stop.
#pragma once

#include <cstddef>
#include <functional>
#include <string>

#include "compiler/source/fault.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch {

/// The fault of a limit, which says nothing about the values at hand.
struct Overrun : Fault {
  using Fault::Fault;
};

/// Bounds on what a program may ask for. Past one comes a fault, not a hang or a crash.
struct Budget {
  /// Loop iterations and function calls in one run of the model.
  std::size_t iterations = 10'000'000;
  std::size_t call_depth = 100'000;
  /// Bytes that the plan, or one thread's working set, may take.
  std::size_t memory = std::size_t{1} << 32U;

  /// Asked now and then, from any thread.
  std::function<bool()> should_stop;
  /// A stop may leave work that cannot poll to a thread of its own.
  bool may_abandon = false;

  /// To be kept beyond the call that it was made for.
  Budget without_stop() const { return {iterations, call_depth, memory, nullptr}; }
  void poll() const {
    if (should_stop && should_stop()) throw Stopped();
  }
  Overrun too_many_iterations(Span where) const {
    return {where,
            "one run of the model takes more than " + std::to_string(iterations) + " loop passes and calls",
            "does this ever end?"};
  }
  Overrun too_much_memory(Span where) const {
    return {where,
            "the model needs more than the " + std::to_string(memory >> 20U) + " MiB of memory it may use"};
  }
};

constexpr int deepest_nesting = 1200;
constexpr std::size_t deepest_imports = 64;
/// In bytes.
constexpr std::size_t largest_program = std::size_t{1} << 24U;
constexpr std::size_t largest_network = std::size_t{1} << 28U;
constexpr std::size_t largest_data = std::size_t{1} << 31U;

/// Counts the depth of a recursion over the program, which the native stack bounds.
class Nesting {
 public:
  Nesting(int& depth, int limit, Span where) : depth_(depth) {
    if (depth_ >= limit)
      throw Fault(where, "the program is nested too deeply here", "name some of its parts with 'let'");
    ++depth_;
  }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;
  ~Nesting() { --depth_; }

 private:
  int& depth_;
};

}  // namespace hunch
