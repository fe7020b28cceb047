// Data from a file of any kind.
#pragma once

#include <hunch/data.hpp>

#include "compiler/bind/input.hpp"

namespace hunch::io {

enum class Syntax { by_name_or_content, json, table };

/// Decodes the bytes, adds them to `sources`, and reads them as JSON or as a table.
bind::Inputs read_data(Sources& sources, const std::string& name, std::string_view bytes, Syntax syntax,
                       const DataFormat& format);

}  // namespace hunch::io
