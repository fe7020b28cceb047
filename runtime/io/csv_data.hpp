// Data from a CSV file.
#pragma once

#include "runtime/io/json_data.hpp"

namespace hunch::io {

/// An input for each named column; or, without a header, one with the name of the file. `decimal` is '.', ','
/// or 0 if the file must show it.
NamedInputs read_csv(const Sources& sources, std::uint32_t file, char decimal);

}  // namespace hunch::io
