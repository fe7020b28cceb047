// Finds states from the data that are one label to the eye.
#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "compiler/bind/suspicions.hpp"
#include "compiler/source/labels.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::bind {
namespace {

/// The label in quotes, and where the first of these data has it.
std::string located(const std::string& label, std::span<const ir::Variable* const> data,
                    const Inputs& inputs) {
  for (const ir::Variable* variable : data) {
    const auto found = inputs.find(variable->name);
    if (found == inputs.end() || found->second->origin.empty()) continue;
    const std::vector<std::string>& texts = found->second->texts;
    if (const auto at = std::ranges::find(texts, label); at != texts.end())
      return fmt::format("'{}' ({})", label,
                         found->second->origin_of(static_cast<std::size_t>(at - texts.begin())));
  }
  return fmt::format("'{}'", label);
}

}  // namespace

void doubt_twin_labels(const ir::Program& program, const Inputs& matched, Doubts& doubts) {
  std::map<std::size_t, std::vector<const ir::Variable*>> data_of;
  for (const ir::Variable& variable : program.variables) {
    const std::size_t of = variable.type.enumeration;
    if (variable.role == ir::Variable::Role::data && of != ir::none && program.enumerations[of].from_data)
      data_of[of].push_back(&variable);
  }
  for (const auto& [of, data] : data_of) {
    const ir::Enumeration& enumeration = program.enumerations[of];
    std::unordered_map<std::string, const std::string*> seen;
    std::vector<std::pair<const std::string*, const std::string*>> twins;
    for (const std::string& state : enumeration.states) {
      Stoppable::count();
      const auto [entry, fresh] = seen.try_emplace(folded_label(state), &state);
      if (!fresh) twins.emplace_back(entry->second, &state);
    }
    if (twins.empty()) continue;
    doubts.add(
        {"twin_labels", data[0]->where,
         fmt::format(
             "{} and {} are two states of {}, but differ only in letter case, spacing or Unicode form{}",
             located(*twins[0].first, data, matched), located(*twins[0].second, data, matched),
             enumeration.name,
             twins.size() > 1 ? fmt::format("; so for {}", counted(twins.size() - 1, "more label")) : ""),
         fmt::format("spell them alike in the data; if they do differ, declare 'enum {} {{ … }}' with both",
                     enumeration.name)});
  }
}

}  // namespace hunch::bind
