// Tells the inputs that were meant for the program, and missed it, from those that only share its files.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/bind/suspicions.hpp"
#include "compiler/ir/walk.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::bind {
namespace {

std::string without_number(const std::string& name) {
  return name.substr(0, name.find_last_not_of("0123456789") + 1);
}

/// Empty for a value that was set by itself.
std::string file_of(const Input& input) { return input.origin.substr(0, input.origin.rfind(':')); }

class UnusedInputs {
 public:
  UnusedInputs(const ir::Program& program, const Inputs& given, const Inputs& matched, Doubts& doubts)
      : program_(program), given_(given), matched_(matched), doubts_(doubts) {
    std::set<ir::VariableId> observed;
    ir::for_each_statement(program.main, [&](const ir::Statement& statement) {
      const auto* relate = std::get_if<ir::Relate>(&statement.node);
      if (relate != nullptr && relate->verb == ir::Relate::Verb::clamp)
        observed.insert(ir::root_variable(relate->target));
      const auto* define = std::get_if<ir::Define>(&statement.node);
      if (define != nullptr && define->value && define->value->as<ir::Literal>() != nullptr &&
          program.variables[define->variable].role == Role::fixed &&
          program.variables[define->variable].top_level)
        constants_.emplace(program.variables[define->variable].name, define);
    });
    for (ir::VariableId id = 0; id < program.variables.size(); ++id) {
      const ir::Variable& variable = program.variables[id];
      if (variable.role == Role::data) data_.push_back(&variable);
      if (variable.role == Role::data || variable.names_size) taken_.insert(variable.name);
      if ((variable.role == Role::random || variable.drawn) && !variable.local && !observed.contains(id))
        random_.emplace(loose_name(variable.name), &variable);
    }
    for (const ir::Variable* data : data_) {
      if (!given.contains(data->name) && matched.contains(data->name))
        (data->type.rank == 2 ? matrices_ : headings_).insert(loose_name(data->name));
    }
  }

  void run() {
    for (const auto& [key, file] : given_) {
      if (file->is_file &&
          std::ranges::none_of(file->texts, [&](const auto& name) { return is_taken(name); }))
        idle_.insert(file->origin);
    }
    std::set<std::string> explained;
    for (const auto& [name, input] : given_) {
      Stoppable::count(data_.size() + 1);
      if (!input->is_file && !is_taken(name) &&
          (names_variable(name, *input) || names_constant(name, *input) || is_misspelt(name, *input)))
        explained.insert(file_of(*input));
    }
    for (const auto& [key, file] : given_) {
      if (file->is_file && idle_.contains(file->origin) && !explained.contains(file->origin))
        gives_nothing(*file);
    }
  }

 private:
  using Role = ir::Variable::Role;

  bool is_taken(const std::string& name) const {
    if (taken_.contains(name)) return true;
    const auto input = given_.find(name);
    if (input == given_.end() || !input->second->is_column) return false;
    const std::string loose = loose_name(name);
    return headings_.contains(loose) || std::ranges::any_of(matrices_, [&](const std::string& matrix) {
             return loose.starts_with(matrix) &&
                    loose.find_first_not_of("0123456789", matrix.size()) == std::string::npos;
           });
  }

  static std::string subject(const std::string& name, const Input& input) {
    return fmt::format("the data '{}'{}", name, input.origin.empty() ? "" : " (from " + input.origin + ")");
  }

  /// In a table that is in use, a column may well have the name of its coefficient.
  bool names_variable(const std::string& name, const Input& input) {
    const auto [first, end] = random_.equal_range(loose_name(name));
    const auto found = std::find_if(first, end, [&](const auto& entry) {
      const ir::Variable& variable = *entry.second;
      const bool names_groups = !variable.axis_names.empty() && variable.axis_names[0] != ir::none;
      const bool is_coefficient = input.is_column && !idle_.contains(file_of(input)) && variable.top_level &&
                                  input.numbers.size() > 1 && (variable.type.rank == 0 || names_groups);
      return !is_coefficient && (input.is_column || variable.name == name);
    });
    if (found == end) return false;
    const ir::Variable& variable = *found->second;
    doubts_.add(
        {"data_for_variable", variable.where,
         fmt::format("{} is not used: '{}' is a random variable, and is drawn here", subject(name, input),
                     variable.name),
         fmt::format("to observe it, declare it with 'data' and write 'observe {0} ~ …'{1}", variable.name,
                     variable.top_level ? fmt::format(", or pass --observe {}=VALUE", variable.name) : "")});
    return true;
  }

  bool names_constant(const std::string& name, const Input& input) {
    const auto found = constants_.find(name);
    if (found == constants_.end() || input.numbers.size() != 1 || std::isnan(input.numbers[0]) ||
        input.numbers[0] == found->second->value->as<ir::Literal>()->value)
      return false;
    doubts_.add(
        {"data_for_variable", program_.variables[found->second->variable].where,
         fmt::format("{} is not used: the program fixes '{}' at another value", subject(name, input), name),
         "declare it with 'data', and this value as its default"});
    return true;
  }

  /// Two names side by side in one source are two things. So are "x1" and "x2", and short headings.
  bool is_misspelt(const std::string& name, const Input& input) {
    const std::string loose = loose_name(name);
    const bool among_others = !input.origin.empty() && !idle_.contains(file_of(input));
    const auto found = std::ranges::find_if(data_, [&](const ir::Variable* data) {
      const auto value = matched_.find(data->name);
      if (value != matched_.end() && (!input.origin.empty() ? among_others : value->second->origin.empty()))
        return false;
      const std::string wanted = loose_name(data->name);
      if (wanted == loose) return true;
      if (among_others && (without_number(wanted) == without_number(loose) ||
                           std::max(wanted.size(), loose.size()) < (input.is_column ? 5U : 3U)))
        return false;
      return !did_you_mean(loose, {&wanted, 1}).empty();
    });
    if (found == data_.end()) return false;
    doubts_.add(
        {"misspelt_data", (*found)->where,
         fmt::format("{} is not used, and its name is nearly '{}'", subject(name, input), (*found)->name),
         "spell it alike in the program and the data"});
    return true;
  }

  void gives_nothing(const Input& file) {
    constexpr std::size_t most_shown = 6;
    std::vector<std::string> wanted;
    wanted.reserve(data_.size());
    for (const ir::Variable* data : data_) wanted.push_back(data->name);
    const auto listed = [&](std::span<const std::string> names) {
      return fmt::format("{}{}", fmt::join(names.first(std::min(names.size(), most_shown)), ", "),
                         names.size() > most_shown ? ", …" : "");
    };
    doubts_.add({"unused_data",
                 {},
                 fmt::format("'{}' gives the program nothing: it has {}", file.origin,
                             file.texts.empty() ? "no names" : "only " + listed(file.texts)),
                 wanted.empty() ? "declare what the program should read, as in 'data y: real[N]'"
                                : "use the names that the program declares: " + listed(wanted)});
  }

  const ir::Program& program_;
  const Inputs& given_;
  const Inputs& matched_;
  Doubts& doubts_;
  std::vector<const ir::Variable*> data_;
  std::set<std::string> taken_;
  /// The loose names of the data that columns serve under other names.
  std::set<std::string> headings_;
  std::set<std::string> matrices_;
  /// Those that the program does not observe, by their loose names.
  std::multimap<std::string, const ir::Variable*> random_;
  std::map<std::string, const ir::Define*> constants_;
  /// The files that give nothing.
  std::set<std::string> idle_;
};

}  // namespace

void doubt_unused_inputs(const ir::Program& program, const Inputs& given, const Inputs& matched,
                         Doubts& doubts) {
  if (!given.empty()) UnusedInputs(program, given, matched, doubts).run();
}

}  // namespace hunch::bind
