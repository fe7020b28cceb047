// The part of the library that is written in Hunch.
#pragma once

#include <string_view>

namespace hunch::stdlib {

/// The text of prelude.hunch, which the build compiles in.
std::string_view prelude();

}  // namespace hunch::stdlib
