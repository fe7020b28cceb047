// The plan: what the binder gives, the passes rewrite and the engine runs.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "compiler/ir/ir.hpp"
#include "compiler/plan/value.hpp"
#include "stdlib/distributions/table.hpp"

/// A program bound to its data: single-assignment instructions on registers of known size.
/// Whatever depends on the data alone is gone. The independent iterations of a counted loop are the elements
/// of instructions, and what they hand to each other is a Scan. All other control flow is random.
namespace hunch::plan {

/// Two registers that hold one value for all lanes: `Bound::constants` and `Plan::evidence`.
constexpr Register constants = 0xffffffff;
constexpr Register evidence = 0xfffffffe;

/// An instruction works on `count` independent elements. Element e reads `width` scalars at `offset + e ·
/// step`.
struct Operand {
  Register reg = constants;
  std::uint32_t offset = 0;
  std::uint32_t width = 0;
  std::uint32_t step = 0;  // `width`, or 0 if all elements share the value

  bool is_fixed() const { return reg >= evidence; }
  std::uint32_t extent(std::uint32_t count) const { return step == 0 ? width : width * count; }
  Operand from(std::uint32_t element) const { return {reg, offset + element * step, width, step}; }
  auto operator<=>(const Operand&) const = default;
};

struct Instruction;

/// A block reads no register from outside. Its inputs are filled from the operands of the instruction that
/// runs it.
struct Block {
  std::vector<Register> inputs;
  std::vector<Instruction> instructions;
  Operand yield;
};

// Operations. The comment gives the operands.
struct Map {  // arguments…
  enum class Guard { none, int_result, no_nan_argument };
  const stdlib::ElementFunction* function;
  Guard guard = Guard::none;
};
struct Reduce {  // array
  const stdlib::Reduction* reduction;
  bool int_result = false;
};
struct Apply {  // arguments…
  const stdlib::ArrayFunction* function;
  std::vector<Shape> shapes;
};
struct MatrixProduct {  // left, right
  std::uint32_t rows, inner, columns;
};
struct Foreign {  // arguments…
  std::shared_ptr<const stdlib::ForeignFunction> function;
};
struct Pack {};  // the pieces to join
struct Pick {    // the arrays to pick from; each element copies one scalar
  struct Source {
    std::uint32_t operand, offset;
  };
  std::vector<Source> sources;
};
struct Gather {  // array, indices…
  std::vector<stdlib::Axis> axes;
};
struct Scatter {  // array, new part, indices…; the result is the changed array
  std::vector<stdlib::Axis> axes;
};
struct Require {  // value
  Domain domain;
  std::string subject;
};
struct Expect {  // an element of an array, which is NaN until it is defined
  bool defined;
  std::string complaint;
};
struct Fail {
  std::string message;
};
struct Draw {  // arguments…
  stdlib::DistributionPtr distribution;
  std::string name;
};
struct Complete {  // the outcome with NaN for the components to draw, arguments…
  stdlib::DistributionPtr distribution;
  std::string name;
};
struct Score {  // outcome, arguments…; adds the log density to the log weight
  enum class Of { observation, prior, proposal };  // a proposal's is subtracted
  stdlib::DistributionPtr distribution;
  Of of = Of::observation;
  /// In a loop with several observations, where the pointwise log likelihood is wanted: how many places later
  /// than in the plan each element is observed in the program.
  std::shared_ptr<const std::vector<std::int32_t>> delays = nullptr;
};
struct Measure {  // x, arguments…
  stdlib::DistributionPtr distribution;
  ir::Measure what;
};
struct Factor {};     // log weight
struct Condition {};  // bool
struct Branch {       // condition, inputs of arms[0], inputs of arms[1]; arms[0] runs where it holds
  std::vector<Block> arms;
};
struct Loop {  // condition, inputs; the body yields the next values of its first `carried` inputs, then the
               // condition
  Block body;
  std::size_t carried;
};
struct Call {  // inputs
  std::size_t procedure;
};
/// A recurrence, whose body neither draws nor weighs. The body yields the next values of the carried scalars,
/// then `kept` scalars, then others. The result has all values of each kept one, and then the last of the
/// others.
struct Scan {  // the starts of the carried scalars, series with a scalar for each step, other inputs
  Block body;
  std::uint32_t steps, carried, series, kept;
};

// Directives, which a pass consumes or drops before the plan runs.
struct Clamp {  // variable, value
  bool discrete;
};
struct Propose {  // arguments…, then the pieces of the variable
  enum class For { importance, metropolis_hastings };
  stdlib::DistributionPtr distribution;
  std::uint32_t width;  // of one outcome
  For use;
};

// Operations on state registers, which hold one-byte states from 0 in a store of their own.
struct ToState {  // index
  stdlib::Axis axis;
};
struct FromState {  // state
  std::size_t first;
};
struct DrawState {  // parents' states…
  std::shared_ptr<const stdlib::Table> table;
};
struct ScoreState {  // a fixed outcome, parents' states…
  std::shared_ptr<const stdlib::Table> table;
};

/// Which part of the program's work the elements of an instruction are, so that a fault can say.
struct Origin {
  /// As `iteration`: `first` is a position in `Plan::origins`, which has an entry for each element.
  static constexpr std::uint32_t listed = 0xffffffff;

  /// Of the innermost counted loop: its position in `Bound::iterations`, from 1.
  std::uint32_t iteration = 0;
  /// The position of the first element in its array, from 1; 0 for a scalar.
  std::uint32_t first = 0;
  /// In a loop that is not unrolled: how many elements each iteration has, and how many of the first
  /// iteration's are not the instruction's. The iterations follow each other in `Bound::iterations`.
  std::uint32_t each = 0;
  std::uint32_t skipped = 0;

  Origin from(std::uint32_t element) const {
    if (each == 0) return {iteration, first == 0 && iteration != listed ? 0 : first + element};
    return {iteration == 0 ? 0 : iteration + (skipped + element) / each, first, each,
            (skipped + element) % each};
  }
};

/// One iteration of a counted loop.
struct Iteration {
  std::uint32_t outer;
  ir::VariableId variable;
  double value;
};

struct Instruction {
  std::variant<Map, Reduce, Apply, MatrixProduct, Foreign, Pack, Pick, Gather, Scatter, Require, Expect, Fail,
               Draw, Complete, Score, Measure, Factor, Condition, Branch, Loop, Call, Scan, Clamp, Propose,
               ToState, FromState, DrawState, ScoreState>
      op;
  std::uint32_t count = 1;
  Operand result;  // of width 0 if there is none
  std::vector<Operand> operands;
  Span where;
  Origin origin = {};

  template <class Op>
  const Op* as() const {
    return std::get_if<Op>(&op);
  }
  template <class... Ops>
  bool is() const {
    return (std::holds_alternative<Ops>(op) || ...);
  }
};

/// The elements first..first + count - 1 of an instruction of the main block.
struct Slice {
  std::uint32_t instruction;
  std::uint32_t first;
  std::uint32_t count;

  auto operator<=>(const Slice&) const = default;
};

/// Calls `f(operand)` for what one element reads.
template <class F>
void for_each_input(const Instruction& instruction, std::uint32_t element, F f) {
  if (const auto* pick = instruction.as<Pick>()) {
    const Operand& array = instruction.operands[pick->sources[element].operand];
    return f(Operand{array.reg, array.offset + pick->sources[element].offset, 1, 1});
  }
  for (const Operand& operand : instruction.operands) f(operand.from(element));
}

/// One scalar to report.
struct Output {
  std::string name;
  ir::Type type;
  Span where;
  Operand value;
  std::optional<Operand> given;
  /// Reported for want of a query, and so left out once it is observed.
  bool implicit = false;
  /// Of a replicate: what was observed in its place, as a fixed operand.
  std::optional<Operand> observed = std::nullopt;
};

/// "y[2]" gives "y_rep[2]".
inline std::string replicate_name(std::string name) {
  return name.insert(std::min(name.find('['), name.size()), "_rep");
}

struct Symbol {
  ir::VariableId variable;
  Value value;
};

/// An observed scalar: an element of data, or without a variable, the n-th of the other observed values.
using Observation = std::pair<ir::VariableId, std::size_t>;

/// What the passes leave alone, shared by all plans for one program and data.
struct Bound {
  std::shared_ptr<const ir::Program> program;
  std::vector<double> constants;
  /// The top-level variables, at the end of the program.
  std::map<std::string, Symbol, std::less<>> symbols;
  /// The values of the options of the `infer` statement.
  std::vector<double> options;
  /// What the user should know of how the data was taken.
  std::vector<std::string> notes;
  /// Those of the program, and those that its data gave.
  Doubts doubts;
  /// Each `param` that a method may change, and the terms of what is to be minimised.
  std::vector<Operand> params;
  std::vector<Operand> objective;
  /// For streamed data: the values that one iteration of its loop hands to the next.
  std::vector<Value> carried;
  std::vector<Iteration> iterations;
  /// How many loops were bound with all their iterations at once.
  std::size_t kept_loops = 0;
  /// One of them is a chain of draws, so an instruction reads a Draw that stands after it. Then the plan runs
  /// only in the order that `lift` finds.
  bool reads_ahead = false;
  /// If the observations are simulated: which one each of the last outputs is.
  std::vector<Observation> simulated;
  /// False if statements were passed over for want of data.
  bool complete = true;
};

/// For each register element that a top-level variable holds: the first such variable, and its element.
using Owners = std::map<std::pair<Register, std::uint32_t>, std::pair<const Symbol*, std::size_t>>;
Owners owners_of(const Bound& bound);

struct Plan {
  std::shared_ptr<const Bound> bound;
  /// Values that one prepared plan can change from run to run. A pair (to, from) says that one repeats
  /// another.
  std::vector<double> evidence;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> evidence_copies;
  std::vector<std::uint32_t> register_sizes;
  Block main;
  std::vector<Block> procedures;
  std::vector<Output> outputs;
  std::vector<Origin> origins;

  /// A new register, as the result of `count` elements.
  Operand add_register(std::uint32_t width, std::uint32_t count = 1);
  /// Where each register starts if all lie end to end, and last their whole size.
  std::vector<std::size_t> register_starts() const;
  /// Appends values to `evidence`.
  Operand add_constants(std::span<const double> values);
  /// Of a fixed operand.
  const double* values(Operand operand) const {
    return (operand.reg == constants ? bound->constants : evidence).data() + operand.offset;
  }
};

/// The blocks directly inside an instruction.
std::span<Block> blocks_of(Instruction& instruction);
std::span<const Block> blocks_of(const Instruction& instruction);
/// Every block of the plan, inner ones first.
void for_each_block(Plan& plan, const std::function<void(Block&)>& visit);

using Test = std::function<bool(const Instruction&)>;
/// The first instruction that passes `test`, in the blocks and procedures that these can run too.
const Instruction* find(const Plan& plan, std::span<const Instruction> instructions, const Test& test);
inline const Instruction* find(const Plan& plan, const Test& test) {
  return find(plan, plan.main.instructions, test);
}

inline bool is_control(const Instruction& instruction) { return instruction.is<Branch, Loop, Call>(); }
inline bool is_site(const Instruction& instruction) { return instruction.is<Draw, Complete>(); }
/// Whether each of its elements is a term of the log density.
inline bool is_term(const Instruction& instruction) {
  return is_site(instruction) || is_control(instruction) || instruction.is<Score, Factor, Condition>();
}

/// Whether it changes the weight of a run because of something observed or required.
bool is_evidence(const Instruction& instruction);
/// Whether it must run even if nothing reads its result.
inline bool has_effect(const Instruction& instruction) {
  return is_evidence(instruction) || instruction.is<Score, Require, Expect, Fail>();
}
/// Of an instruction that has one.
const stdlib::Distribution* distribution_of(const Instruction& instruction);
/// Whether it is a Draw, a Complete or a Score of one of the library's distributions.
bool is_library_term(const Instruction& instruction);
/// Of the distribution of a Draw, a Complete or a Score. Any other instruction has none.
const stdlib::Traits& traits_of(const Instruction& instruction);
/// Of a Map; `other` for any other instruction.
inline stdlib::Operation operation_of(const Instruction& instruction) {
  return instruction.is<Map>() ? instruction.as<Map>()->function->operation : stdlib::Operation::other;
}
/// What a Reduce folds with; `other` for any other instruction.
inline stdlib::Operation fold_of(const Instruction& instruction) {
  return instruction.is<Reduce>() ? instruction.as<Reduce>()->reduction->combine->operation
                                  : stdlib::Operation::other;
}
/// Of a Draw, a Complete or a Score.
inline Operand outcome_of(const Instruction& term) { return is_site(term) ? term.result : term.operands[0]; }
inline std::span<const Operand> arguments_of(const Instruction& term) {
  return std::span(term.operands).subspan(term.is<Draw>() ? 0 : 1);
}

/// Of a Draw or a Complete.
inline const std::string& name_of(const Instruction& site) {
  return site.is<Draw>() ? site.as<Draw>()->name : site.as<Complete>()->name;
}
/// Of one element of a Draw or a Score, with NaN for those that are not fixed.
std::vector<stdlib::Column> fixed_arguments(const Plan& plan, const Instruction& site, std::uint32_t element);
/// Of one element of a Draw or a Score, whatever its arguments that are not fixed turn out to be. A bound
/// that depends on those is NaN.
Interval fixed_support(const Plan& plan, const Instruction& site, std::uint32_t element);

/// `instance` counts the runs of its block: the steps of a Scan, or the elements of a Branch.
Origin origin_of(const Plan& plan, const Instruction& instruction, std::uint32_t element,
                 std::uint32_t instance = 0);
/// To end a message with: ", at element 3, where i = 2".
std::string describe(Origin origin, std::span<const Iteration> iterations, const ir::Program& program);

Instruction copy_instruction(Operand to, Operand from, std::uint32_t count, Span where);

std::string to_string(const Plan& plan);

}  // namespace hunch::plan
