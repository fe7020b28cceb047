// The state of the checker, which the files of this folder share.
#pragma once

#include <deque>
#include <map>
#include <set>
#include <unordered_map>

#include "compiler/check/check.hpp"
#include "compiler/frontends/hunch/tree.hpp"
#include "compiler/frontends/networks/network.hpp"
#include "stdlib/distributions/family.hpp"

namespace hunch::check {

using ir::Type;
using Role = ir::Variable::Role;

inline ir::Expr constant(double value, Type type, Span where) {
  return {ir::Literal{value}, type, where, {}};
}

/// Builds an expression without copying its operands, as an initialiser list would.
template <class Node, class... Operands>
ir::Expr make(Node node, Type type, Span where, Operands... operands) {
  ir::Expr expr{std::move(node), type, where, {}};
  (expr.operands.push_back(std::move(operands)), ...);
  return expr;
}

/// One walk over the syntax tree that checks it and builds the IR. Its parts are in the files named below.
class Checker {
 public:
  Checker(const Request& request, ir::Program& program) : request_(request), program_(program) {}
  void run();

 private:
  using Scope = std::unordered_map<std::string, ir::VariableId>;

  struct FunctionSource {
    const syntax::Statement* syntax;
    /// The variables with lower ids stand above it.
    ir::VariableId visible = ir::none;
  };

  /// A function, checked or being checked for one list of argument types.
  struct Instance {
    const FunctionSource* source;
    std::vector<Type> arguments;
    /// The common type of the returns seen so far.
    std::optional<Type> result;
    bool open = true;
    /// A recursive call relied on `result` while it could still change.
    bool assumed = false;
    /// A part of the body was passed over, for a call whose type is not known yet.
    bool incomplete = false;
  };

  /// Thrown by a recursive call before any return has shown the type of its result.
  struct ResultUnknown {};

  struct Context {
    ir::FunctionId function = ir::none;
    std::vector<Scope> scopes;
  };

  struct Declared {
    Type type;
    ir::Extents extents;
    std::vector<std::size_t> axis_names;
  };

  struct OwnParameter {
    std::string_view name;
    Kind kind;
    std::optional<double> otherwise;
  };

  // imports.cpp
  void include(std::uint32_t file, const std::filesystem::path& path, ir::Block& out);
  void import(const syntax::Statement& statement, ir::Block& out);
  void lower(const networks::Network& network, ir::Block& out);

  // names.cpp
  ir::VariableId declare(const syntax::Name& name, Type type, Role role);
  ir::VariableId find_variable(const std::string& name) const;
  ir::Expr read(ir::VariableId variable, Span where);
  ir::Expr resolve(const syntax::Name& name, const Type* expected);
  std::optional<ir::Expr> state_named(const syntax::Name& name, const Type* of) const;
  ir::Expr member(const syntax::Expr& expr);
  std::size_t declare_enumeration(const syntax::Name& name, std::vector<std::string> states);
  std::size_t find_enumeration(const std::string& name) const;
  Type plain_type(const syntax::Type& type) const;
  /// Declares the type of some data as an enum that the data will fill, if its name can be meant so.
  void declare_if_open(const syntax::Name& type);
  std::optional<ir::Expr> open_state(const syntax::Name& name, const Type* of);
  Declared declared(const syntax::Type& type, bool may_name_sizes);
  bool at_top_level() const { return context_.function == ir::none && context_.scopes.size() == 1; }

  // types.cpp
  std::string describe(const Type& type) const { return ir::describe(type, program_); }
  Fault mismatch(const ir::Expr& expr, std::string_view subject, std::string_view expected) const;
  void require_value(const ir::Expr& expr, std::string_view subject) const;
  void require_number(const ir::Expr& expr, std::string_view subject, Kind widest = Kind::real) const;
  void require_scalar(const ir::Expr& expr, Kind kind, std::string_view subject) const;
  void require_law(const ir::Expr& expr, std::string_view subject) const;
  /// That `value` may be stored in something of type `target`; with `broadcast`, from a lower rank too.
  void require_fits(const ir::Expr& value, const Type& target, std::string_view subject,
                    bool broadcast) const;
  /// That a draw from `law` may be stored in something of type `target`.
  void require_draws(const ir::Expr& law, const Type& target, std::string_view subject) const;
  /// That `law` gives a density to `x`.
  void require_measures(const ir::Expr& law, const ir::Expr& x) const;
  Type common_type(const Type& first, const ir::Expr& second, std::string_view subject) const;
  Type result_type(stdlib::Typing typing, std::span<const ir::Expr> arguments, std::string_view name) const;

  // expressions.cpp
  ir::Expr expression(const syntax::Expr& expr, const Type* expected = nullptr);
  ir::Expr map(std::string_view name, std::vector<ir::Expr> arguments, Span where) const;
  ir::Expr binary(const syntax::Expr& expr);
  ir::Expr conditional(const syntax::Expr& expr, const Type* expected);
  ir::Expr index(const syntax::Expr& expr);
  ir::Expr array(const syntax::Expr& expr, const Type* expected);
  ir::Expr comprehension(const syntax::Expr& expr, const Type* expected);
  Type element_of(const ir::Expr& over) const;

  // calls.cpp
  ir::Expr call(const syntax::Expr& expr);
  ir::Expr library_call(std::string_view name, std::vector<ir::Expr> arguments, Span where) const;
  ir::Expr foreign_call(const std::shared_ptr<const stdlib::ForeignFunction>& function,
                        const syntax::Expr& expr);
  ir::Expr law(const stdlib::Family& family, const syntax::Expr& expr);
  /// Checks one argument of a distribution or a host's function. The axes that it has beyond its parameter's
  /// raise the rank of `law`.
  void take_argument(const ir::Expr& argument, std::string_view subject, const Type& parameter,
                     Type& law) const;
  ir::Expr measure(ir::Measure what, const syntax::Expr& expr);
  Fault unknown_function(const syntax::Name& name) const;
  /// The argument for each parameter; null for one of the last `optional` that is left out.
  static std::vector<const syntax::Expr*> match_arguments(const syntax::Expr& call,
                                                          const std::vector<std::string>& parameters,
                                                          std::size_t optional = 0);

  // combinators.cpp
  ir::Expr combine(ir::Combine how, const syntax::Expr& expr);
  ir::Expr markov_chain(const syntax::Expr& expr);
  ir::Expr icar(const syntax::Expr& expr);
  ir::Expr mixture(const syntax::Expr& expr);
  ir::Expr extra_zeros(ir::Combine how, const syntax::Expr& expr);
  /// A distribution, followed by scalar parameters: all with a default, or none.
  ir::Expr wrapped(ir::Combine how, const syntax::Expr& expr, const std::vector<OwnParameter>& own);

  // distributions.cpp
  void distribution(const syntax::Statement& statement);
  ir::FunctionId distribution_part(const syntax::Statement& owner, const syntax::Statement& part,
                                   std::optional<Kind> outcome);
  ir::Expr defined_law(std::size_t distribution, const syntax::Expr& expr);

  // equations.cpp
  ir::Expr ode(const syntax::Expr& expr);
  const FunctionSource& slope_function(const syntax::Expr& call) const;

  // functions.cpp
  void announce_functions(const syntax::Block& block);
  const FunctionSource* find_function(const syntax::Expr& call) const;
  void function(const syntax::Statement& statement);
  ir::Expr user_call(const FunctionSource& source, const syntax::Expr& expr);
  /// Checks an argument, and gives the type that the function is checked for.
  Type parameter_type(const syntax::Parameter& parameter, const ir::Expr& argument,
                      const syntax::Name& function) const;
  /// The instance that a call needs, once the type of its result is known.
  ir::FunctionId callee(const FunctionSource& source, const std::vector<Type>& arguments, Span where);
  ir::FunctionId instantiate(const FunctionSource& source, const std::vector<Type>& arguments);
  void check_body(ir::FunctionId id);
  ir::Return return_statement(const syntax::Statement& statement);

  // statements.cpp
  ir::Block block(const syntax::Block& statements);
  void statement(const syntax::Statement& statement, ir::Block& out);
  ir::Define definition(const syntax::Statement& statement, const syntax::Name& name, Role role);
  ir::Statement draw_or_assign(const syntax::Statement& statement);
  ir::Store store(const syntax::Statement& statement);
  ir::Relate relation(const syntax::Statement& statement, ir::Relate::Verb verb);
  ir::Use use(const syntax::Expr& value, ir::Use::Verb verb);
  ir::If branch(const syntax::Statement& statement);
  ir::While while_loop(const syntax::Statement& statement);
  ir::For for_loop(const syntax::Statement& statement);
  ir::Expr condition(const syntax::Expr& expr);
  void enumeration(const syntax::Statement& statement);
  void query(const syntax::Query& query, ir::Block& out);
  void infer(const syntax::Expr& choice);

  const Request& request_;
  ir::Program& program_;
  std::deque<syntax::Block> trees_;
  std::vector<std::filesystem::path> importing_;
  std::set<std::filesystem::path> imported_;
  Scope globals_;
  Context context_;
  std::map<std::string, std::size_t> enumerations_;
  std::map<std::string, FunctionSource> functions_;
  /// Functions of one name differ in their number of parameters, and the fewest come first.
  std::multimap<std::string, FunctionSource> prelude_;
  std::map<std::string, std::size_t> distributions_;
  std::deque<FunctionSource> distribution_parts_;
  std::vector<Instance> instances_;  // parallel to program_.functions
  int depth_ = 0;
  bool in_data_default_ = false;
};

}  // namespace hunch::check
