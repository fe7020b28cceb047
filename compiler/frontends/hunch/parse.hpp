// From Hunch text to its syntax tree.
#pragma once

#include <string_view>

#include "compiler/frontends/hunch/tree.hpp"

namespace hunch::syntax {

/// The spans of the tree, and of a fault, point into `text` as source number `file`.
Block parse_program(std::string_view text, std::uint32_t file);
/// What may follow the word `query`.
std::vector<Query> parse_queries(std::string_view text, std::uint32_t file);

}  // namespace hunch::syntax
