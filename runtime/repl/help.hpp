// `:help`.
#pragma once

#include <string>

namespace hunch::repl {

/// On whatever has this name: a distribution, a function, a statement, a method, or the "library". Empty if
/// nothing has.
std::string help_on(const std::string& name);

}  // namespace hunch::repl
