// Comments and line ends, which the grammar need not know.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace hunch::syntax {

/// Replaces comments, and line ends inside ( ) and [ ], by spaces, so that each line end left can end a
/// statement. Offsets stay as they are. Brackets that do not match, open quotes and foreign characters are
/// faults.
std::string blank_layout(std::string_view text, std::uint32_t file);

}  // namespace hunch::syntax
