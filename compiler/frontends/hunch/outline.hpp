// The outline of a text, for the REPL and for editors.
#pragma once

#include <hunch/tooling.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "compiler/source/fault.hpp"

/// What can be said of a text from its syntax alone. `hunch::tooling` describes these.
namespace hunch::outline {

/// Named apart from `syntax::Statement`, of which it is made.
using Item = tooling::Statement;

std::vector<Item> items_of(std::string_view text, std::uint32_t file);
const std::vector<std::string>& keywords();
std::string quoted(std::string_view name);

}  // namespace hunch::outline
