// `hunch::tooling`, on the front end and the library's tables.
#include <fmt/format.h>

#include <hunch/model.hpp>
#include <hunch/tooling.hpp>

#include "compiler/frontends/hunch/outline.hpp"
#include "compiler/frontends/networks/network.hpp"
#include "compiler/source/text.hpp"
#include "runtime/api/core.hpp"
#include "runtime/api/faults.hpp"
#include "stdlib/reference.hpp"

namespace hunch {

std::vector<tooling::Statement> tooling::outline(std::string_view text, const std::string& name) {
  Sources sources;
  return api::reporting(sources, [&] {
    const std::uint32_t file = sources.add(name, text);
    return outline::items_of(sources.text(file), file);
  });
}

bool tooling::is_unfinished(std::string_view lines) {
  try {
    Sources sources;
    outline::items_of(sources.text(sources.add("", lines)), 0);
  } catch (const Fault& fault) {
    return fault.text_ended;
  }
  return false;
}

bool tooling::is_network(const std::filesystem::path& path) { return networks::reader_for(path) != nullptr; }
const std::vector<std::string>& tooling::keywords() { return outline::keywords(); }
std::string tooling::quoted(std::string_view name) { return outline::quoted(name); }
std::string tooling::printable(std::string_view text) { return hunch::printable(text); }

std::vector<tooling::Entry> tooling::library() {
  std::vector<Entry> entries;
  for (const stdlib::Reference& entry : stdlib::reference())
    entries.push_back({entry.name, entry.section, entry.usages, entry.summary});
  return entries;
}

namespace {

std::string literal_of(const plan::Value& value, const ir::Type& type, const ir::Program& program) {
  const std::string_view zero = type.kind == Kind::real ? "0.0" : type.kind == Kind::boolean ? "false" : "0";
  if (value.shape().size() == 2 && value.size() == 0)
    return fmt::format("fill({}, {})", zero, fmt::join(value.shape(), ", "));
  if (!value.shape().empty()) {
    const Shape row(value.shape().begin() + 1, value.shape().end());
    std::vector<std::string> rows;
    for (std::size_t i = 0; i < value.shape()[0]; ++i)
      rows.push_back(literal_of(value.part(i * size_of(row), row), type, program));
    return fmt::format("[{}]", fmt::join(rows, ", "));
  }
  const double x = value[0].raw();
  if (value[0].is_hole()) return "missing";
  if (type.kind == Kind::boolean) return x != 0 ? "true" : "false";
  if (type.kind != Kind::state)
    return fmt::format(std::abs(x) > largest_int ? fmt::runtime("{:.16e}") : fmt::runtime("{}"), x);
  const ir::Enumeration& enumeration = program.enumerations[type.enumeration];
  return outline::quoted(enumeration.name) + "." +
         outline::quoted(enumeration.states[static_cast<std::size_t>(x) - 1]);
}

}  // namespace

std::map<std::string, std::string> Model::literals(const Data& data) const {
  const bind::Inputs inputs = bind::match_inputs(data.inputs_, *core_->program());
  const auto filled = bind::with_open_states(core_->program(), inputs);
  const ir::Program& program = *filled;
  return api::reporting(program.sources, [&] {
    std::map<std::string, std::string> all;
    for (const ir::Variable& variable : program.variables) {
      const auto input = inputs.find(variable.name);
      if (variable.role != ir::Variable::Role::data || input == inputs.end()) continue;
      all[variable.name] =
          literal_of(bind::typed_value(*input->second, variable.name, variable.type, program, variable.where),
                     variable.type, program);
    }
    return all;
  });
}

std::vector<std::string> Model::names() const {
  const ir::Program& program = *core_->program();
  std::vector<std::string> all;
  for (const ir::Variable& variable : program.variables) {
    if (variable.top_level) all.push_back(variable.name);
  }
  for (const ir::Enumeration& enumeration : program.enumerations) {
    all.push_back(enumeration.name);
    all.insert(all.end(), enumeration.states.begin(), enumeration.states.end());
  }
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

}  // namespace hunch
