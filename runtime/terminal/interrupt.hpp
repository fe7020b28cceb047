// Ctrl-C, and SIGTERM, which acts as it does.
#pragma once

#include <atomic>
#include <csignal>
#include <stop_token>
#include <thread>

namespace hunch::terminal {

/// While it lives, those signals request a stop instead of ending the process. Only one may live at a time.
class Interrupt {
 public:
  /// Which signal ends the process at once, though without leaving a part of a file. A second SIGTERM
  /// always does.
  enum class Exits { at_first, at_second, never };

  explicit Interrupt(Exits exits);
  Interrupt(const Interrupt&) = delete;
  Interrupt& operator=(const Interrupt&) = delete;
  ~Interrupt();

  void set(Exits exits) { exits_ = exits; }
  std::stop_token token() const { return source_.get_token(); }
  bool happened() const { return source_.stop_requested(); }
  /// Whether SIGTERM came, which asks the whole process to end.
  bool terminated() const { return terminated_; }

 private:
  void listen();

  std::atomic<Exits> exits_;
  std::atomic<bool> terminated_ = false;
  std::stop_source source_;
  struct sigaction outer_interrupt_ {};
  struct sigaction outer_terminate_ {};
  std::jthread listener_;
};

}  // namespace hunch::terminal
