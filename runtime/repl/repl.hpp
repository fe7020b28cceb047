// The REPL.
#pragma once

#include "runtime/repl/session.hpp"

namespace hunch::repl {

/// Feeds standard input to the session until either ends. A fault in a line is printed, and ends nothing.
void converse(Session& session);

}  // namespace hunch::repl
