// What the fuzzers and the mutation tests feed.
#pragma once

#include <array>
#include <string_view>

namespace hunch::fuzz {

constexpr std::array<std::string_view, 4> formats{"hunch", "bif", "uai", "csv"};

/// Reads the bytes as a file of one of the formats, and takes what is valid on to a short inference. True if
/// that gave results, and false after an Error. Anything else is a finding.
bool feed(std::string_view format, std::string_view bytes);

}  // namespace hunch::fuzz
