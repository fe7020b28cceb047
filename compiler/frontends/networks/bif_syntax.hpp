// The syntax tree that BIF and XMLBIF share.
#pragma once

#include <string_view>
#include <vector>

#include "compiler/frontends/hunch/tree.hpp"

/// A file in the Bayesian Interchange Format, as it was written.
namespace hunch::networks::bif {

using syntax::Name;

struct Variable {
  Name name;
  Name count;
  std::vector<Name> states;
};

/// `(labels) numbers;`, `table numbers;` or `default numbers;`
struct Entry {
  Name opening;
  std::vector<Name> labels;
  std::vector<Name> numbers;
};

struct Probability {
  Name child;
  std::vector<Name> parents;
  std::vector<Entry> entries;
};

struct File {
  std::vector<Variable> variables;
  std::vector<Probability> probabilities;
};

File parse(std::string_view text, std::uint32_t file);
/// The same from XMLBIF, whose tables open with "rows": the states of the child change fastest.
File parse_xml(std::string_view text, std::uint32_t file);

}  // namespace hunch::networks::bif
