// Collects the entries of distributions, functions and the prelude.
#include "stdlib/reference.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/family.hpp"
#include "stdlib/functions/array_function.hpp"
#include "stdlib/prelude.hpp"

namespace hunch::stdlib {
namespace {

class Entries {
 public:
  /// Functions of one name in one section share an entry.
  void add(std::string_view section, std::string_view name, std::string_view parameters,
           std::string_view summary) {
    auto entry = std::find_if(all_.begin(), all_.end(), [&](const Reference& other) {
      return other.name == name && other.section == section;
    });
    if (entry == all_.end()) {
      const auto last = std::find_if(all_.rbegin(), all_.rend(),
                                     [&](const Reference& other) { return other.section == section; });
      entry = all_.insert(last == all_.rend() ? all_.end() : last.base(),
                          {std::string(name), std::string(section), {}, {}});
    }
    entry->usages.push_back(fmt::format("{}({})", name, parameters));
    if (!entry->summary.ends_with(summary))
      entry->summary += fmt::format("{}{}", entry->summary.empty() ? "" : " ", summary);
  }
  std::vector<Reference> finish() && { return std::move(all_); }

 private:
  std::vector<Reference> all_;
};

void add_family(const Family& family, Entries& entries) {
  const Signature& signature = family.forms.front().distribution->signature();
  const std::string_view section = signature.rank > 0     ? "Distributions of arrays"
                                   : signature.discrete() ? "Discrete distributions"
                                                          : "Continuous distributions";
  const auto& usual = family.forms.front().arguments;
  for (const Form& form : family.forms) {
    std::vector<std::string> parameters;
    for (const Form::Argument& argument : form.arguments) {
      const bool by_position = parameters.size() < usual.size() &&
                               usual[parameters.size()].parameter.name == argument.parameter.name;
      parameters.push_back(std::string(argument.parameter.name) + (by_position ? "" : " = …"));
    }
    entries.add(section, family.name(), fmt::format("{}", fmt::join(parameters, ", ")), family.summary);
  }
}

/// In the prelude, "// # Title" opens a section, and the comment lines above a function are its summary.
void add_prelude(Entries& entries) {
  std::string_view section;
  std::string summary;
  for (std::string_view rest = prelude(); !rest.empty();
       rest.remove_prefix(std::min(rest.find('\n'), rest.size() - 1) + 1)) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    if (line.starts_with("// # ")) {
      section = line.substr(5);
    } else if (line.starts_with("// ")) {
      summary += fmt::format("{}{}", summary.empty() ? "" : " ", line.substr(3));
    } else {
      const std::size_t open = line.find('(');
      if (line.starts_with("fn "))
        entries.add(section, line.substr(3, open - 3), line.substr(open + 1, line.find(')') - open - 1),
                    summary);
      summary.clear();
    }
  }
}

}  // namespace

std::vector<Reference> reference() {
  Entries entries;
  for (const Family& family : families()) add_family(family, entries);
  for (const Construct& construct : constructs)
    entries.add(construct.section, construct.name, construct.parameters, construct.summary);
  for (const ElementFunction& function : element_functions()) {
    if (!function.summary.empty())
      entries.add("Element by element", function.name, function.parameters, function.summary);
  }
  for (const Reduction& reduction : reductions())
    entries.add("Of a whole array", reduction.name, "x", reduction.summary);
  for (const ArrayFunction& function : array_functions())
    entries.add(function.section, function.name, function.parameters, function.summary);
  add_prelude(entries);
  return std::move(entries).finish();
}

}  // namespace hunch::stdlib
