// Numbers as spreadsheets spell them.
#pragma once

#include <optional>
#include <string_view>

namespace hunch::io {

/// What a cell means under each decimal mark. "1,234" has two values, "1,5" one, and "12" the same twice.
struct Spelling {
  std::optional<double> with_point;
  std::optional<double> with_comma;
};

/// Nothing if it is a number under neither.
std::optional<Spelling> read_spelling(std::string_view text);

}  // namespace hunch::io
