// The library's description of itself.
#pragma once

#include <string>
#include <vector>

namespace hunch::stdlib {

/// What users are told of one name. The REPL's help and the manual's library page are both made of these.
struct Reference {
  std::string name;
  std::string section;
  std::vector<std::string> usages;
  std::string summary;
};

/// Read from the tables that the compiler uses, section by section.
std::vector<Reference> reference();

}  // namespace hunch::stdlib
