// The handler of SIGINT and SIGTERM.
#include "runtime/terminal/interrupt.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <system_error>
#include <utility>

#include "runtime/terminal/files.hpp"

namespace hunch::terminal {
namespace {

// A handler may not touch a stop_source, and may run on any thread, such as one of MPI's. So it writes the
// signal's number to a pipe, for a thread that waits there. A 0 ends that thread.
std::array<int, 2> signal_pipe{-1, -1};

void pass_on(int signal) {
  const int outer = errno;
  const auto byte = static_cast<char>(signal);
  [[maybe_unused]] const ssize_t written = write(signal_pipe[1], &byte, 1);
  errno = outer;
}

}  // namespace

Interrupt::Interrupt(Exits exits) : exits_(exits) {
  if (signal_pipe[0] < 0) {
    if (pipe(signal_pipe.data()) != 0)
      throw std::system_error(errno, std::generic_category(), "no pipe for signals");
    // A standard stream that was closed must not lend it its number.
    for (int& end : signal_pipe) close(std::exchange(end, fcntl(end, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)));
  }
  listener_ = std::jthread([this] { listen(); });
  struct sigaction action {};
  action.sa_handler = pass_on;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, &outer_interrupt_);
  sigaction(SIGTERM, &action, &outer_terminate_);
}

Interrupt::~Interrupt() {
  sigaction(SIGINT, &outer_interrupt_, nullptr);
  sigaction(SIGTERM, &outer_terminate_, nullptr);
  pass_on(0);
}

void Interrupt::listen() {
  using Clock = std::chrono::steady_clock;
  // One request may come twice: `timeout` signals its command, and then their group.
  constexpr std::chrono::milliseconds echo{50};
  Clock::time_point first;
  for (char signal = 0; read(signal_pipe[0], &signal, 1) == 1 && signal != 0;) {
    const bool terminates_again = signal == SIGTERM && terminated_.exchange(true);
    if (!happened()) first = Clock::now();
    if (exits_ == Exits::at_first ||
        (Clock::now() - first > echo && (exits_ == Exits::at_second || terminates_again)))
      exit_without_drafts(128 + SIGINT);
    source_.request_stop();
  }
}

}  // namespace hunch::terminal
