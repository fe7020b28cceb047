// The loop of reading and answering lines.
#include "runtime/repl/repl.hpp"

#include <fmt/core.h>

#include "runtime/terminal/output.hpp"

namespace hunch::repl {

void converse(Session& session) {
  using Got = terminal::Editor::Got;
  terminal::Editor editor([&](std::string_view line) { return session.complete(line); });
  if (editor.interactive()) terminal::print(fmt::format("Hunch {}. :help lists the commands.\n", version()));
  std::string pending;
  const auto submit = [&] {
    try {
      session.enter(std::exchange(pending, {}));
    } catch (const Error& error) {
      terminal::complain(error.what());
    }
  };
  for (std::string line; !session.ended();) {
    const Got got = editor.read(pending.empty() ? "hunch> " : "  ...> ", line);
    if (got == Got::end) return submit();
    if (got == Got::interrupt) {
      pending.clear();
      continue;
    }
    pending += line + "\n";
    if (!tooling::is_unfinished(pending) || pending[pending.find_first_not_of(" \t")] == ':') submit();
  }
}

}  // namespace hunch::repl
