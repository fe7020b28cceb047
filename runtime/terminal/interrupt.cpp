// The handler of SIGINT.
#include "runtime/terminal/interrupt.hpp"

#include <pthread.h>

#include <cstdlib>

namespace hunch::terminal {

// A signal handler may not touch a stop_source, so a thread waits for the signal instead. SIGUSR1 ends that
// thread.
Interrupt::Interrupt(Second second) {
  sigset_t awaited;
  sigemptyset(&awaited);
  sigaddset(&awaited, SIGINT);
  sigaddset(&awaited, SIGUSR1);
  pthread_sigmask(SIG_BLOCK, &awaited, &outer_mask_);
  listener_ = std::jthread([this, awaited, second] {
    for (int signal = 0; sigwait(&awaited, &signal) == 0 && signal == SIGINT;) {
      if (!source_.request_stop() && second == Second::exits) std::_Exit(128 + SIGINT);
    }
  });
}

Interrupt::~Interrupt() {
  pthread_kill(listener_.native_handle(), SIGUSR1);
  listener_.join();
  pthread_sigmask(SIG_SETMASK, &outer_mask_, nullptr);
}

}  // namespace hunch::terminal
