// Data from JSON.
#pragma once

#include "compiler/bind/input.hpp"

namespace hunch::io {

using NamedInputs = std::vector<std::pair<std::string, bind::Input>>;

/// An object with a value for each name, or an array with such an object for each row. A value that is no
/// rectangular array is kept, with its `problem`.
NamedInputs read_json(const Sources& sources, std::uint32_t file);

/// A value as the command line has it: a JSON array or number, or else a word.
bind::Input read_value(std::string_view text);

}  // namespace hunch::io
