// The IR: what every front end gives, and the binder takes.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <array>
#include "compiler/source/doubts.hpp"
#include "compiler/source/sources.hpp"
#include "stdlib/distributions/distribution.hpp"
#include "stdlib/foreign.hpp"
#include "stdlib/functions/array_function.hpp"
#include "stdlib/functions/elementwise.hpp"

/// The checked program. Every name is resolved, every expression typed, and every function specialised to the
/// types of its arguments. It knows the rank of each array but not the data, so its size follows the source.
namespace hunch::ir {

using VariableId = std::size_t;
using FunctionId = std::size_t;
constexpr std::size_t none = ~std::size_t{0};

struct Enumeration {
  std::string name;
  std::vector<std::string> states;
  /// Its states are the values that occur in the data. It has none until the data is bound.
  bool open = false;
  /// Of an open one: those that the defaults of data name.
  std::vector<std::string> default_states;
  /// It is or was open, so nobody chose the order of its states.
  bool from_data = false;
};

struct Type {
  /// A "law" is a distribution with its arguments: `normal(0, 1)`. Kind and rank are then those of a draw.
  enum class Form { value, law, law_list, nothing };

  Kind kind = Kind::real;
  std::size_t rank = 0;
  /// Of a state. The outcome of `categorical` has none until it is put on a variable.
  std::size_t enumeration = none;
  Form form = Form::value;
  /// Of a law: the rank of one outcome. The axes before those hold independent draws.
  std::size_t outcome_rank = 0;

  bool is_value() const { return form == Form::value; }
  bool is_number() const { return is_value() && kind != Kind::state; }
  Type with_rank(std::size_t other) const { return {kind, other, enumeration}; }
  /// Of a law: the type of a draw, where no declaration gives one.
  Type drawn() const { return {kind == Kind::state ? Kind::integer : kind, rank}; }
  bool operator==(const Type&) const = default;
};

// Expressions. The comment gives the operands.
struct Literal {
  double value;
};
struct Table {
  Shape shape;
  std::shared_ptr<std::vector<double>> values;
};
struct Read {
  VariableId variable;
};
struct OpenState {
  std::size_t enumeration;
  std::string name;
};
struct StateCount {
  std::size_t enumeration;
};
struct Array {};        // elements…
struct Comprehension {  // element, what the variable runs over
  VariableId variable;
};
struct Range {};        // first, last
struct Index {};        // array, indices…
struct Conditional {};  // condition, if true, if false; only one of the two is evaluated
struct Map {            // arguments…
  const stdlib::ElementFunction* function;
};
struct Reduce {  // array
  const stdlib::Reduction* reduction;
};
struct Apply {  // arguments…
  const stdlib::ArrayFunction* function;
};
struct MatrixProduct {};  // left, right
struct Call {             // arguments…
  FunctionId function;
};
struct Foreign {  // arguments…
  std::shared_ptr<const stdlib::ForeignFunction> function;
};
struct Ode {  // initial state, times, start, tolerance, stiff, further arguments of the function…
  enum Operand : std::size_t { initial, times, start, tolerance, stiff, further };
  FunctionId function;
};
struct Require {  // a value, which is the result if it lies in the domain
  Domain domain;
  std::string subject;
};
struct Law {  // arguments…
  stdlib::DistributionPtr distribution;
};
struct DefinedLaw {  // arguments…
  std::size_t distribution;
};
enum class Combine {
  truncated,        // law, lower, upper
  censored,         // law, lower, upper
  mixture,          // weights, list of laws
  markov_chain,     // initial, transition
  icar,             // from, to, sd
  zero_inflated,    // law, the Bernoulli law of a zero
  hurdle,           // the same
  partly_censored,  // law, left, right
  weighted,         // law, weights
};
enum class Measure { log_density, cdf, quantile, log_cdf, log_ccdf };  // law, x

struct Expr {
  std::variant<Literal, Table, Read, OpenState, StateCount, Array, Comprehension, Range, Index, Conditional,
               Map, Reduce, Apply, MatrixProduct, Call, Foreign, Ode, Require, Law, DefinedLaw, Combine,
               Measure>
      node;
  Type type;
  Span where;
  std::vector<Expr> operands;

  template <class Node>
  const Node* as() const {
    return std::get_if<Node>(&node);
  }
};

/// One axis of a declared type.
struct Extent {
  Expr size;
  /// `size` reads a name that this declaration introduces: it takes the length of the value.
  bool takes_length = false;
};
using Extents = std::vector<Extent>;

struct Statement;
using Block = std::vector<Statement>;

/// Introduces a variable. A law as `value` is drawn from if the variable is random.
/// Without a value it is data, or an array whose elements are defined later. For data, `value` is the
/// default.
struct Define {
  VariableId variable;
  std::optional<Extents> extents;
  std::optional<Expr> value;
};
/// Sets a variable or a part of it, to a value or to a draw from a law.
struct Store {
  Expr target;
  Expr value;
};
/// A statement about `target` and a law, or for `clamp`, a value.
struct Relate {
  enum class Verb { observe, clamp, propose, move };
  Verb verb;
  Expr target;
  Expr value;
};
struct Use {
  enum class Verb { condition, factor, minimize, call };
  Verb verb;
  Expr value;
};
struct If {
  Expr condition;
  Block body;
  Block otherwise;
};
struct For {
  VariableId variable;
  Expr over;
  Block body;
};
struct While {
  Expr condition;
  Block body;
};
struct Return {
  std::optional<Expr> value;
};
struct Query {
  std::string label;
  bool labelled;  // by the user; otherwise the label is the source text
  Expr value;
  std::optional<Expr> given;
};

struct Statement {
  std::variant<Define, Store, Relate, Use, If, For, While, Return, Query> node;
  Span where;
};

struct Variable {
  enum class Role { fixed, param, data, random, changing, deferred };

  std::string name;
  Span where;
  Type type;
  Role role = Role::fixed;
  /// Its place among the locals of a function call, or among the variables outside all functions.
  bool local = false;
  std::size_t slot = 0;
  bool top_level = false;
  /// It stands for the length of some data.
  bool names_size = false;
  /// Of a deferred variable: whether some element is drawn.
  bool drawn = false;
  /// For each declared axis, the enum that names its elements, or `none`.
  std::vector<std::size_t> axis_names;
};

struct Function {
  std::string name;
  bool in_library = false;
  std::vector<Define> parameters;
  Type result;
  std::optional<Extents> result_extents;
  Block body;
  std::size_t slots = 0;
  std::vector<VariableId> outer_reads;
  std::vector<FunctionId> callees;
};

/// One that the program defines. Each function takes its parameters, and then the outcome if it needs one.
struct Distribution {
  struct Parameter {
    std::string name;
    Type type;
  };
  std::string name;
  std::vector<Parameter> parameters;
  Kind outcome = Kind::real;
  FunctionId draw = none;
  FunctionId log_density = none;
  FunctionId cdf = none;
  FunctionId log_cdf = none;
  FunctionId log_ccdf = none;
  FunctionId support = none;

  std::array<FunctionId, 6> parts() const { return {draw, log_density, cdf, log_cdf, log_ccdf, support}; }
};

/// The `infer` statement.
struct MethodChoice {
  struct Option {
    std::string name;
    Span where;
    Expr value;
  };
  std::string name;
  Span where;
  std::vector<Option> options;
  /// The one option that is a name: of a query.
  std::string target = {};
};

struct Program {
  static constexpr std::uint32_t prelude_file = 0;

  Sources sources;
  std::vector<Enumeration> enumerations;
  std::vector<Variable> variables;
  std::vector<Function> functions;
  std::vector<Distribution> distributions;
  Block main;
  std::size_t slots = 0;
  std::optional<MethodChoice> method;
  /// Whether the program's results are its queries; otherwise they are its random variables.
  bool has_queries = false;
  bool minimises = false;
  /// It declares functions, distributions or enums, so it may be meant only for import.
  bool has_definitions = false;
  /// Those that show without the data.
  Doubts doubts;
};

/// The variable that `expr` is, or is an indexed part of; `none` for anything else.
VariableId root_variable(const Expr& expr);

/// "m[2,1]", "rate[clear]": how results name one element of a variable that has this shape.
std::string element_name(const Program& program, VariableId variable, const Shape& shape,
                         std::size_t element);
/// "real", "an array of real with 2 axes", "a distribution"
std::string describe(const Type& type, const Program& program);
std::string to_string(const Program& program);

}  // namespace hunch::ir
