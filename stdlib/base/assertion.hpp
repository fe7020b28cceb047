// Checks of invariants. They stay in release builds: a fault in Hunch must stop the run, not change a number.
#pragma once

#include <stdexcept>
#include <string>

namespace hunch {

/// The API turns it into a hunch::Error.
struct BrokenInvariant : std::logic_error {
  using std::logic_error::logic_error;
};

[[noreturn, gnu::cold, gnu::noinline]] inline void broken_invariant(const std::string& what) {
  throw BrokenInvariant("internal error, which is a bug in Hunch: " + what);
}

}  // namespace hunch

#define HUNCH_ASSERT(condition) ((condition) ? void() : ::hunch::broken_invariant(#condition))
