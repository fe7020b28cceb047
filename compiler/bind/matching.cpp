// What a program takes from its inputs beyond their exact names.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include <unordered_set>
#include "compiler/bind/input.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::bind {
namespace {

bool is_data(const ir::Variable& variable) { return variable.role == ir::Variable::Role::data; }

using Columns = std::multimap<std::string, const Inputs::value_type*>;

std::shared_ptr<const Input> ambiguous(const Input& column, std::string problem) {
  return std::make_shared<Input>(Input{.origin = column.origin, .problem = std::move(problem)});
}

/// Null if there is no such column.
std::shared_ptr<const Input> only_column(const Columns& columns, const std::string& loose) {
  const auto [first, end] = columns.equal_range(loose);
  if (first == end) return nullptr;
  if (std::next(first) == end) return first->second->second;
  return ambiguous(
      *first->second->second,
      fmt::format("could be the column '{}' or '{}'", first->second->first, std::next(first)->second->first));
}

/// Of the columns X1, X2, …, or X0, X1, …
std::shared_ptr<const Input> numbered_columns(const Columns& columns, const std::string& loose) {
  std::vector<std::shared_ptr<const Input>> parts;
  for (std::size_t k = columns.contains(loose + "0") ? 0 : 1;; ++k) {
    auto part = only_column(columns, loose + std::to_string(k));
    if (!part) break;
    if (!part->problem.empty()) return part;
    if (!parts.empty() && part->numbers.size() != parts[0]->numbers.size())
      return ambiguous(*part, "has columns of different lengths");
    parts.push_back(part);
  }
  if (parts.empty()) return nullptr;
  const auto numbered = std::count_if(columns.begin(), columns.end(), [&](const auto& column) {
    return column.first.starts_with(loose) && column.first.size() > loose.size() &&
           column.first.find_first_not_of("0123456789", loose.size()) == std::string::npos;
  });
  if (numbered != std::ssize(parts)) return ambiguous(*parts[0], "has a gap in the numbers of its columns");
  return std::make_shared<Input>(side_by_side(parts));
}

}  // namespace

std::string loose_name(std::string_view name) {
  std::string loose = lower_case(trimmed(name));
  for (const std::string_view gap : {" ", "_", ".", "-", "\n", "\u00a0", "[", "]"}) {
    for (std::size_t at = 0; (at = loose.find(gap, 1)) != std::string::npos;) loose.erase(at, gap.size());
  }
  return loose;
}

Input side_by_side(std::span<const std::shared_ptr<const Input>> columns) {
  const Input& first = *columns[0];
  Input matrix{.shape = {first.numbers.size(), columns.size()},
               .origin = first.origin,
               .lines = first.lines,
               .notes = first.notes};
  matrix.numbers.resize(size_of(matrix.shape));
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const Input& column = *columns[k];
    if (!column.problem.empty()) return column;
    if (!column.texts.empty()) matrix.texts.resize(matrix.numbers.size());
    Stoppable::count(column.numbers.size());
    for (std::size_t row = 0; row < column.numbers.size(); ++row) {
      matrix.numbers[row * columns.size() + k] = column.numbers[row];
      if (!column.texts.empty()) matrix.texts[row * columns.size() + k] = column.texts[row];
    }
  }
  return matrix;
}

Inputs match_inputs(const Inputs& inputs, const ir::Program& program) {
  std::set<std::string> declared;
  std::multiset<std::string> wanted;
  for (const ir::Variable& variable : program.variables) {
    if (!is_data(variable)) continue;
    declared.insert(variable.name);
    if (!inputs.contains(variable.name)) wanted.insert(loose_name(variable.name));
  }
  Columns columns;
  for (const auto& entry : inputs) {
    if (entry.second->is_column && !declared.contains(entry.first))
      columns.emplace(loose_name(entry.first), &entry);
  }
  Inputs matched = inputs;
  for (const ir::Variable& variable : program.variables) {
    if (!is_data(variable) || inputs.contains(variable.name)) continue;
    const std::string loose = loose_name(variable.name);
    std::shared_ptr<const Input> found = only_column(columns, loose);
    if (!found && variable.type.rank == 2) found = numbered_columns(columns, loose);
    if (found)
      matched[variable.name] =
          wanted.count(loose) == 1
              ? found
              : ambiguous(*found, "shares its column with other data, whose name is spelled nearly the same");
  }
  return matched;
}

std::shared_ptr<const ir::Program> with_open_states(const std::shared_ptr<const ir::Program>& program,
                                                    const Inputs& inputs) {
  if (std::none_of(program->enumerations.begin(), program->enumerations.end(),
                   [](const ir::Enumeration& e) { return e.open; }))
    return program;
  auto filled = std::make_shared<ir::Program>(*program);
  // Numbers by their value, and then words by their bytes.
  std::map<std::size_t, std::set<std::pair<double, std::string>>> states;
  const auto add = [&](std::size_t enumeration, const std::string& name) {
    states[enumeration].emplace(std::fmin(parse_number(name).value_or(infinity), infinity), name);
  };
  for (const ir::Variable& variable : program->variables) {
    const std::size_t enumeration = variable.type.enumeration;
    if (!is_data(variable) || enumeration == ir::none || !program->enumerations[enumeration].open) continue;
    const auto found = inputs.find(variable.name);
    if (found == inputs.end()) {
      for (const std::string& name : program->enumerations[enumeration].default_states)
        add(enumeration, name);
      continue;
    }
    const Input& input = *found->second;
    states.try_emplace(enumeration);
    std::unordered_set<std::string> seen;
    for (std::size_t i = 0; i < input.numbers.size(); ++i) {
      Stoppable::count();
      const std::string name = input.texts.empty() || input.texts[i].empty()
                                   ? fmt::format("{}", input.numbers[i])
                                   : input.texts[i];
      if (seen.insert(name).second && !means_missing(name)) add(enumeration, name);
    }
  }
  for (const auto& [enumeration, names] : states) {
    filled->enumerations[enumeration].open = false;
    for (const auto& name : names) filled->enumerations[enumeration].states.push_back(name.second);
  }
  return filled;
}

}  // namespace hunch::bind
