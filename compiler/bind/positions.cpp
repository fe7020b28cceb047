// Follows the positions of states through a program, to the places where they decide its meaning.
//
// It runs the IR on `Sense`s instead of values: each block once, and each call with the senses of its
// arguments. What it loses track of, it says nothing about.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/bind/suspicions.hpp"
#include "compiler/ir/walk.hpp"
#include "compiler/source/labels.hpp"
#include "compiler/source/limits.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/overloaded.hpp"

namespace hunch::bind {
namespace {

/// What is known of a value, or of the draws of a distribution.
struct Sense {
  /// For each leading axis, the enum whose states stand for its elements, or `none`.
  std::vector<std::size_t> axes = {};
  /// The enum whose states index its first axis somewhere in the program.
  std::size_t indexed_by = ir::none;
  /// Its first axis has an order of its own: it is a range, a running total, or a list that is written out.
  bool is_sequence = false;
  /// It is a distribution whose outcomes have such an order.
  bool is_ordinal = false;
  /// It is made of literals alone.
  bool is_written = false;
  /// It is a loop's variable over a range, or that moved by a literal.
  enum class Counter { no, plain, shifted } counter = Counter::no;
  /// A range has cut it out of the first axis of an array; with the enum of that axis.
  std::optional<std::size_t> slice_of = {};
  /// It holds the positions of states of this enum.
  std::size_t positions_of = ir::none;
  /// Its ints are among these, which the program or the data spells out.
  std::shared_ptr<const std::vector<double>> ints = nullptr;

  std::size_t axis(std::size_t a) const { return a < axes.size() ? axes[a] : ir::none; }
  std::size_t groups(std::size_t a) const { return a == 0 && axis(0) == ir::none ? indexed_by : axis(a); }
  bool operator==(const Sense&) const = default;
};

class Positions {
 public:
  Positions(const ir::Program& program, const Inputs& inputs, Doubts& doubts)
      : program_(program), inputs_(inputs), doubts_(doubts) {
    for (std::size_t e = 0; e < program.enumerations.size(); ++e) {
      const std::vector<std::string>& states = program.enumerations[e].states;
      if (program.enumerations[e].from_data && !is_evident_order(states)) by_name_.insert(e);
      Labels labels;
      for (std::size_t k = 0; k < states.size(); ++k) {
        Stoppable::count();
        if (const auto number = parse_number(states[k])) labels.emplace(*number, k + 1);
      }
      if (std::ranges::any_of(labels, [&](const auto& label) { return clashes(e, label); }))
        labels_.emplace(e, std::move(labels));
    }
  }

  /// The first round learns which axes are indexed by states, for the statements above that.
  void run() {
    if (by_name_.empty() && labels_.empty()) return;
    for (const ir::Statement& statement : program_.main) {
      if (const auto* query = std::get_if<ir::Query>(&statement.node))
        queried_.insert(ir::root_variable(query->value));
    }
    for (int round = 0; round < 2; ++round) {
      calls_.clear();
      variables_.assign(program_.variables.size(), {});
      follow(program_.main);
    }
  }

 private:
  using Role = ir::Variable::Role;
  using Operation = stdlib::Operation;
  /// The position of each state that is named by a number.
  using Labels = std::map<double, std::size_t>;

  bool clashes(std::size_t of, const Labels::value_type& label) const {
    const auto& [number, position] = label;
    return number == std::floor(number) && number >= 1 && number != static_cast<double>(position) &&
           number <= static_cast<double>(program_.enumerations[of].states.size());
  }

  /// One declaration mends all places, so only the first is named.
  void takes_order(std::size_t of) {
    constexpr std::size_t most_shown = 6;
    if (by_name_.erase(of) == 0) return;
    const ir::Enumeration& enumeration = program_.enumerations[of];
    const std::span<const std::string> states = enumeration.states;
    doubts_.add(
        {"sorted_states", where_,
         fmt::format("this depends on the order of the states of {}, which were only sorted by name: {}{}",
                     enumeration.name, fmt::join(states.first(std::min(states.size(), most_shown)), ", "),
                     states.size() > most_shown ? ", …" : ""),
         fmt::format("declare 'enum {} {{ … }}' above the data, with the states in their order",
                     enumeration.name)});
  }

  /// "position 3 is the state 4, not the state 3", for the first label that clashes among these, or among
  /// all. Numbers of which some are no labels are meant as positions.
  std::optional<std::pair<std::string, double>> clash_among(std::size_t of,
                                                            const std::vector<double>* ints) const {
    const auto labels = labels_.find(of);
    if (labels == labels_.end()) return std::nullopt;
    std::set<double> numbers;
    for (const double number : ints != nullptr ? *ints : std::span<const double>()) {
      Stoppable::count();
      if (!std::isnan(number) && !labels->second.contains(number)) return std::nullopt;
      if (!std::isnan(number)) numbers.insert(number);
    }
    const auto label = std::ranges::find_if(labels->second, [&](const auto& each) {
      return clashes(of, each) && (ints == nullptr || numbers.contains(each.first));
    });
    if (label == labels->second.end()) return std::nullopt;
    const ir::Enumeration& enumeration = program_.enumerations[of];
    return std::pair(
        fmt::format("position {0} of {1} is the label {2}, and the label {0} is at position {3}",
                    label->first, enumeration.name,
                    enumeration.states[static_cast<std::size_t>(label->first) - 1], label->second),
        label->first);
  }

  void picks_by_number(std::size_t of, const Sense& index) {
    const auto clash = index.ints ? clash_among(of, index.ints.get()) : std::nullopt;
    if (!clash) return;
    doubts_.add(
        {"label_or_position", where_, "an int is taken as a position: " + clash->first,
         fmt::format(
             "name a group by its label, as in {0}.`{1}`, and give data that holds labels the type {0}",
             program_.enumerations[of].name, clash->second)});
  }

  /// A state picks from an axis that no enum names.
  void picks_by_state(std::size_t of, const ir::Expr& array, std::size_t axis) {
    const ir::VariableId id = array.as<ir::Read>() != nullptr ? ir::root_variable(array) : ir::none;
    if (id == ir::none || !program_.variables[id].top_level) return;
    const ir::Variable& variable = program_.variables[id];
    if (axis == 0) indexed_by_.emplace(id, of);
    const bool is_reported =
        program_.has_queries ? queried_.contains(id) : variable.role == Role::random || variable.drawn;
    const auto clash =
        is_reported && program_.enumerations[of].from_data ? clash_among(of, nullptr) : std::nullopt;
    if (!clash) return;
    doubts_.add({"label_or_position", variable.where,
                 fmt::format("the results number the elements of '{}' by position, but {}", variable.name,
                             clash->first),
                 fmt::format("declare it with {} as its size, and they go by label",
                             program_.enumerations[of].name)});
  }

  /// It is computed with, and does not only tell groups apart.
  void as_number(const Sense& sense) {
    takes_order(sense.positions_of);
    const bool from_data =
        sense.positions_of != ir::none && program_.enumerations[sense.positions_of].from_data;
    if (const auto clash = from_data ? clash_among(sense.positions_of, nullptr) : std::nullopt)
      doubts_.add({"label_or_position", where_, "this computes with positions, not labels: " + clash->first,
                   "to compute with the labels, declare the data as int"});
  }

  /// The value, or a draw from it, goes to something of this type and sense.
  void meet(const ir::Type& type, const Sense& target, const ir::Expr& expr, const Sense& value) {
    const Span outer = move_to(expr.where);
    if (value.is_ordinal) takes_order(type.enumeration);
    if (value.is_ordinal) takes_order(target.positions_of);
    if (value.is_sequence && expr.type.rank <= type.rank)
      takes_order(target.axis(type.rank - expr.type.rank));
    if (!expr.type.is_value() && expr.type.kind != Kind::state) as_number(target);
    where_ = outer;
  }

  /// Code of the library keeps the place of its caller. Returns the place before.
  Span move_to(Span where) {
    return where.file == ir::Program::prelude_file ? where_ : std::exchange(where_, where);
  }

  void define(const ir::Define& define) {
    const ir::Variable& variable = program_.variables[define.variable];
    Sense declared{.axes = variable.axis_names};
    Sense value = define.value ? follow(*define.value) : Sense();
    if (variable.role == Role::data) {
      const auto input = inputs_.find(variable.name);
      if (variable.type.kind == Kind::integer)
        declared.ints = input == inputs_.end() ? value.ints
                                               : decltype(value.ints)(input->second, &input->second->numbers);
    } else if (define.value) {
      meet(variable.type, declared, *define.value, value);
    }
    const bool keeps = variable.role == Role::fixed || variable.role == Role::changing;
    if (keeps && define.extents) value.axes = variable.axis_names;
    if (variable.role == Role::changing) value = {.axes = value.axes};
    variables_[define.variable] = keeps ? value : declared;
  }

  void follow(const ir::Block& block) {
    const auto relate = [&](const auto& s) {
      meet(s.target.type, follow(s.target), s.value, follow(s.value));
    };
    ir::for_each_statement(block, [&](const ir::Statement& statement) {
      const Span outer = move_to(statement.where);
      std::visit(Overloaded{[&](const ir::Define& s) { define(s); }, [&](const ir::Store& s) { relate(s); },
                            [&](const ir::Relate& s) { relate(s); },
                            [&](const ir::Use& s) { as_number(follow(s.value)); },
                            [&](const ir::If& s) { follow(s.condition); },
                            [&](const ir::While& s) { follow(s.condition); },
                            [&](const ir::For& s) { variables_[s.variable] = element_of(s.over); },
                            [&](const ir::Return& s) { result_ = s.value ? follow(*s.value) : Sense(); },
                            [&](const ir::Query& s) {
                              as_number(follow(s.value));
                              if (s.given) follow(*s.given);
                            }},
                 statement.node);
      where_ = outer;
    });
  }

  Sense element_of(const ir::Expr& over) {
    const Sense all = follow(over);
    return {.axes = {all.axes.begin() + (all.axes.empty() ? 0 : 1), all.axes.end()},
            .counter = over.as<ir::Range>() != nullptr ? Sense::Counter::plain : Sense::Counter::no,
            .positions_of = all.positions_of,
            .ints = all.ints};
  }

  Sense follow(const ir::Expr& expr) {
    if (depth_ >= deepest_nesting) return {};
    const Nesting level(depth_, deepest_nesting, expr.where);
    Stoppable::count();
    const Span outer = move_to(expr.where);
    std::vector<Sense> parts;
    if (const auto* each = expr.as<ir::Comprehension>()) {
      variables_[each->variable] = element_of(expr.operands[1]);
      parts.push_back(follow(expr.operands[0]));
    } else {
      for (const ir::Expr& operand : expr.operands) parts.push_back(follow(operand));
    }
    Sense sense = combined(expr, parts);
    where_ = outer;
    return sense;
  }

  Sense combined(const ir::Expr& expr, const std::vector<Sense>& parts) {
    return std::visit(
        Overloaded{[&](const ir::Literal& literal) {
                     return Sense{.is_written = true,
                                  .ints = expr.type.kind == Kind::integer
                                              ? std::make_shared<std::vector<double>>(1, literal.value)
                                              : nullptr};
                   },
                   [&](const ir::Read& name) { return read(name.variable); },
                   [&](const ir::Range&) { return Sense{.is_sequence = true}; },
                   [&](const ir::Array&) { return listed(expr, parts); },
                   [&](const ir::Comprehension&) { return Sense{.positions_of = parts[0].positions_of}; },
                   [&](const ir::Index&) { return indexed(expr, parts); },
                   [&](const ir::Require&) { return parts[0]; },
                   [&](const ir::Conditional&) {
                     return Sense{.is_ordinal = parts[1].is_ordinal || parts[2].is_ordinal};
                   },
                   [&](const ir::Map& map) { return mapped(*map.function, expr, parts); },
                   [&](const ir::Reduce& fold) {
                     takes_order(expr.type.enumeration);
                     // The last position is the number of states.
                     if (fold.reduction->combine->operation != Operation::maximum) as_number(parts[0]);
                     return Sense();
                   },
                   [&](const ir::Apply& apply) { return applied(*apply.function, expr, parts); },
                   [&](const ir::Call& call) { return called(call.function, parts); },
                   [&](const ir::Law& law) {
                     Sense sense = broadcast(expr, parts);
                     const bool of_states = expr.type.kind == Kind::state;
                     sense.is_ordinal =
                         law.distribution->signature().traits.ordinal ||
                         (of_states && parts[0].is_sequence && expr.operands[0].type.rank == 1);
                     return of_states ? Sense{.is_ordinal = sense.is_ordinal}
                                      : Sense{.is_sequence = sense.is_sequence};
                   },
                   [&](const ir::Combine&) {
                     return Sense{.is_ordinal = std::ranges::any_of(parts, &Sense::is_ordinal)};
                   },
                   [&](const ir::Measure&) {
                     meet(expr.operands[1].type, parts[1], expr.operands[0], parts[0]);
                     return Sense();
                   },
                   [&](const ir::MatrixProduct&) {
                     for (const Sense& part : parts) as_number(part);
                     if (parts[1].is_sequence) takes_order(parts[0].axis(expr.operands[0].type.rank - 1));
                     if (parts[0].is_sequence && expr.operands[0].type.rank == 1)
                       takes_order(parts[1].axis(0));
                     return Sense();
                   },
                   [&](const auto&) {
                     for (const Sense& part : parts) as_number(part);
                     return Sense();
                   }},
        expr.node);
  }

  /// Two entries are mostly "without" and "with". Of more, a list of variables may still be in any order;
  /// not so one of numbers, or one with differences, as of a cdf.
  Sense listed(const ir::Expr& expr, const std::vector<Sense>& parts) const {
    Sense sense{.is_ordinal = std::ranges::any_of(parts, &Sense::is_ordinal),
                .is_written = std::ranges::all_of(parts, &Sense::is_written)};
    const auto differs = [&](const ir::Expr& item) {
      return program_.sources.text(item.where) != program_.sources.text(expr.operands[0].where);
    };
    const auto subtracts = [](const ir::Expr& item) {
      return item.as<ir::Map>() != nullptr && item.as<ir::Map>()->function->operation == Operation::subtract;
    };
    sense.is_sequence = parts.size() > 2 && expr.type.is_number() &&
                        std::ranges::any_of(expr.operands, differs) &&
                        (sense.is_written || std::ranges::any_of(expr.operands, subtracts));
    if (std::ranges::all_of(parts, [](const Sense& part) { return part.ints != nullptr; })) {
      std::set<double> distinct;
      for (const Sense& part : parts) {
        std::ranges::copy_if(*part.ints, std::inserter(distinct, distinct.end()),
                             [](double x) { return !std::isnan(x); });
      }
      sense.ints = std::make_shared<std::vector<double>>(distinct.begin(), distinct.end());
    }
    return sense;
  }

  Sense read(ir::VariableId id) const {
    Sense sense = variables_[id];
    if (const auto found = indexed_by_.find(id); found != indexed_by_.end()) sense.indexed_by = found->second;
    return sense;
  }

  Sense indexed(const ir::Expr& expr, const std::vector<Sense>& parts) {
    const Sense& array = parts[0];
    Sense sense{.positions_of = array.positions_of, .ints = array.ints};
    for (std::size_t axis = 0; axis + 1 < parts.size(); ++axis) {
      const ir::Expr& written = expr.operands[axis + 1];
      const Sense& index = parts[axis + 1];
      const std::size_t states =
          written.type.kind == Kind::state ? written.type.enumeration : index.positions_of;
      const std::size_t groups = array.groups(axis);
      if (axis == 0 && array.is_sequence) takes_order(states);
      if (states != ir::none && array.axis(axis) == ir::none) picks_by_state(states, expr.operands[0], axis);
      if (index.counter == Sense::Counter::shifted) takes_order(groups);
      if (axis == 0 && written.as<ir::Range>() != nullptr) sense.slice_of = groups;
      picks_by_number(array.axis(axis), index);
      for (std::size_t own = 0; own < written.type.rank; ++own) sense.axes.push_back(index.axis(own));
    }
    for (std::size_t axis = parts.size() - 1; axis < array.axes.size(); ++axis)
      sense.axes.push_back(array.axes[axis]);
    return sense;
  }

  /// Of operands that meet element by element, from the last axis back.
  Sense broadcast(const ir::Expr& expr, const std::vector<Sense>& parts) {
    Sense sense{.axes = std::vector(expr.type.rank, ir::none),
                .is_written = std::ranges::all_of(parts, &Sense::is_written)};
    std::vector<std::size_t> sequences;
    for (std::size_t p = 0; p < parts.size(); ++p) {
      as_number(parts[p]);
      const std::size_t rank = expr.operands[p].type.rank;
      if (rank == 0 || rank > expr.type.rank) continue;
      const std::size_t first = expr.type.rank - rank;
      if (parts[p].is_sequence) sequences.push_back(first);
      for (std::size_t axis = 0; axis < rank; ++axis)
        sense.axes[first + axis] = std::min(sense.axes[first + axis], parts[p].axis(axis));
    }
    for (const std::size_t axis : sequences) takes_order(sense.axes[axis]);
    sense.is_sequence = std::ranges::count(sequences, 0U) > 0;
    return sense;
  }

  Sense mapped(const stdlib::ElementFunction& function, const ir::Expr& expr,
               const std::vector<Sense>& parts) {
    const Operation operation = function.operation;
    const std::size_t states = expr.operands[0].type.enumeration;
    const bool orders = operation == Operation::less || operation == Operation::greater ||
                        operation == Operation::minimum || operation == Operation::maximum;
    if (orders) takes_order(states);
    if (function.typing == stdlib::Typing::rounding && states != ir::none)
      return {.axes = parts[0].axes, .positions_of = states};
    if (function.typing == stdlib::Typing::comparison && !orders) {  // whether two are the same
      for (const std::size_t side : {0, 1}) {
        if (parts[1 - side].is_written) takes_order(parts[side].positions_of);
        picks_by_number(parts[side].positions_of, parts[1 - side]);
      }
      return {};
    }
    Sense sense = broadcast(expr, parts);
    if (parts.size() != 2) return sense;
    if (parts[0].slice_of && parts[1].slice_of) {  // each element with its neighbour
      if (parts[0].slice_of == parts[1].slice_of) takes_order(*parts[0].slice_of);
      sense.is_sequence = true;
    }
    if ((operation == Operation::add || operation == Operation::subtract) &&
        parts[0].counter == Sense::Counter::plain && parts[1].is_written)
      sense.counter = Sense::Counter::shifted;
    return sense;
  }

  Sense applied(const stdlib::ArrayFunction& function, const ir::Expr& expr,
                const std::vector<Sense>& parts) {
    if (function.rearranges)
      return {.is_sequence = expr.type.rank == 1 && function.ranks[0] == 1 &&
                             std::ranges::any_of(parts, &Sense::is_sequence)};
    takes_order(expr.operands[0].type.enumeration);
    as_number(parts[0]);
    if (function.accumulates) takes_order(parts[0].groups(0));
    if (function.accumulates) return {.is_sequence = true};
    if (function.result_rank != stdlib::ArrayFunction::like_first) return {};
    return {.axes = parts[0].axes, .is_sequence = parts[0].is_sequence};
  }

  /// A function of the program is followed once for each of a few lists of senses, which ends a recursion.
  Sense called(ir::FunctionId id, const std::vector<Sense>& arguments) {
    constexpr std::size_t most_lists = 16;
    const ir::Function& function = program_.functions[id];
    std::vector<std::pair<std::vector<Sense>, Sense>>& known = calls_[id];
    const std::size_t entry = known.size();
    if (!function.in_library) {
      for (const auto& [earlier, result] : known) {
        if (earlier == arguments) return result;
      }
      if (entry == most_lists) return {};
      known.emplace_back(arguments, Sense());
    }
    for (std::size_t p = 0; p < arguments.size(); ++p)
      variables_[function.parameters[p].variable] = arguments[p];
    const Sense outer = std::exchange(result_, {});
    follow(function.body);
    if (!function.in_library) known[entry].second = result_;
    return std::exchange(result_, outer);
  }

  const ir::Program& program_;
  const Inputs& inputs_;
  Doubts& doubts_;
  /// The enums whose order is only that of their names, and has not been doubted yet.
  std::set<std::size_t> by_name_;
  /// Of those in which the label of one state is the position of another.
  std::map<std::size_t, Labels> labels_;
  std::set<ir::VariableId> queried_;
  std::map<ir::VariableId, std::size_t> indexed_by_;
  std::vector<Sense> variables_;
  std::map<ir::FunctionId, std::vector<std::pair<std::vector<Sense>, Sense>>> calls_;
  Sense result_;
  Span where_;
  int depth_ = 0;
};

}  // namespace

void doubt_positions(const ir::Program& program, const Inputs& matched, Doubts& doubts) {
  Positions(program, matched, doubts).run();
}

}  // namespace hunch::bind
