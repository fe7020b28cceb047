// Ctrl-C.
#pragma once

#include <csignal>
#include <stop_token>
#include <thread>

namespace hunch::terminal {

/// While it lives, Ctrl-C requests a stop instead of ending the process.
/// Make it before the threads that do the work, which inherit its signal mask.
class Interrupt {
 public:
  /// What a second Ctrl-C does.
  enum class Second { exits, ignored };

  explicit Interrupt(Second second);
  Interrupt(const Interrupt&) = delete;
  Interrupt& operator=(const Interrupt&) = delete;
  ~Interrupt();

  std::stop_token token() const { return source_.get_token(); }
  bool happened() const { return source_.stop_requested(); }

 private:
  std::stop_source source_;
  sigset_t outer_mask_{};
  std::jthread listener_;
};

}  // namespace hunch::terminal
