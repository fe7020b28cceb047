// The request to stop, for the work before a run, which has no result to save.
#pragma once

#include <cstddef>
#include <functional>
#include <utility>

namespace hunch {

/// Thrown out of a long computation whose result is no longer wanted.
struct Stopped {};

/// While it lives, long work on this thread ends with Stopped once `should_stop` says so. Readers, passes
/// and symbols then need no argument for that. Outside any, `poll` and `count` do nothing.
class Stoppable {
 public:
  /// An empty function never stops. It must outlive this.
  explicit Stoppable(const std::function<bool()>& should_stop)
      : outer_(std::exchange(should_stop_, should_stop ? &should_stop : nullptr)) {}
  explicit Stoppable(std::function<bool()>&&) = delete;
  Stoppable(const Stoppable&) = delete;
  Stoppable& operator=(const Stoppable&) = delete;
  ~Stoppable() { should_stop_ = outer_; }

  static void poll() {
    if (should_stop_ != nullptr && (*should_stop_)()) throw Stopped();
  }
  /// For loops whose steps cost less than a look at the clock: polls once in so many steps.
  static void count(std::size_t steps = 1) {
    constexpr std::size_t between_polls = 1024;
    steps_ += steps;
    if (steps_ < between_polls) return;
    steps_ = 0;
    poll();
  }

 private:
  static constinit inline thread_local const std::function<bool()>* should_stop_ = nullptr;
  static constinit inline thread_local std::size_t steps_ = 0;

  const std::function<bool()>* outer_;
};

}  // namespace hunch
