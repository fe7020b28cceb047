// The outline of a text, for the REPL and for editors.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "compiler/source/fault.hpp"

/// What can be said of a text from its syntax alone. `hunch::tooling` describes these.
namespace hunch::outline {

struct Item {
  enum class Kind { data, import, query, method, branch, question, other };

  Kind kind = Kind::other;
  std::string text;
  std::string subject;
  std::string core;
  std::vector<std::string> defines;
  std::vector<std::string> changes;
  std::vector<std::string> uses;
};

std::vector<Item> items_of(std::string_view text, std::uint32_t file);
const std::vector<std::string>& keywords();
std::string quoted(std::string_view name);

}  // namespace hunch::outline
