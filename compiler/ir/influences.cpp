// Finds which variables and observations bear on which, from the IR alone.
#include "compiler/ir/influences.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "stdlib/base/overloaded.hpp"

namespace hunch::ir {
namespace {

/// The first vertices are the variables of the program, and the others its unnamed evidence.
class InfluenceFinder {
 public:
  explicit InfluenceFinder(const Program& program) : program_(program) {
    for (const Variable& variable : program.variables)
      vertices_.push_back({variable.name, variable.type.rank > 0});
    for (const Function& function : program.functions) {
      Inputs& inputs =
          of_function_.emplace_back(Inputs{{function.outer_reads.begin(), function.outer_reads.end()}});
      note_effects(function.body, inputs);
    }
    for (bool grew = true; std::exchange(grew, false);) {
      for (FunctionId f = 0; f < of_function_.size(); ++f) {
        for (const FunctionId callee : program.functions[f].callees)
          grew = of_function_[f].take(of_function_[callee]) || grew;
      }
    }
    walk(program.main, {});
  }

  std::vector<Influence> graph() {
    spread_chance();
    std::map<std::size_t, std::size_t> positions;
    for (const std::size_t v : order_) {
      if (is_shown(v)) positions.emplace(v, positions.size());
    }
    std::vector<Influence> nodes(positions.size());
    for (const auto& [v, position] : positions) {
      nodes[position] = {vertices_[v].name, vertices_[v].role, vertices_[v].is_array, {}};
      std::set<std::size_t> seen;
      for (std::vector<std::size_t> open{v}; !open.empty();) {
        const std::size_t child = open.back();
        open.pop_back();
        for (const std::size_t parent : vertices_[child].parents) {
          if (seen.insert(parent).second)
            is_shown(parent) ? nodes[position].parents.push_back(positions.at(parent))
                             : open.push_back(parent);
        }
      }
    }
    return nodes;
  }

 private:
  using Role = Influence::Role;

  struct Inputs {
    std::set<std::size_t> reads;
    bool draws = false;
    bool weighs = false;

    /// Whether that added anything.
    bool take(const Inputs& other) {
      const auto before = std::tuple(reads.size(), draws, weighs);
      if (&other != this) reads.insert(other.reads.begin(), other.reads.end());
      draws = draws || other.draws;
      weighs = weighs || other.weighs;
      return before != std::tuple(reads.size(), draws, weighs);
    }
  };
  struct Vertex {
    std::string name;
    bool is_array = false;
    Role role = Role::derived;
    bool is_set = false;
    bool by_chance = false;
    std::set<std::size_t> parents = {};
  };

  void note_effects(const Block& block, Inputs& inputs) const {
    for (const Statement& statement : block) {
      std::visit(
          Overloaded{[&](const Define& s) {
                       inputs.draws |= program_.variables[s.variable].role == Variable::Role::random;
                     },
                     [&](const Store& s) { inputs.draws |= !s.value.type.is_value(); },
                     [&](const Relate& s) {
                       inputs.weighs |= s.verb == Relate::Verb::observe || s.verb == Relate::Verb::clamp;
                     },
                     [&](const Use& s) {
                       inputs.weighs |= s.verb == Use::Verb::condition || s.verb == Use::Verb::factor;
                     },
                     [&](const If& s) {
                       note_effects(s.body, inputs);
                       note_effects(s.otherwise, inputs);
                     },
                     [&](const For& s) { note_effects(s.body, inputs); },
                     [&](const While& s) { note_effects(s.body, inputs); }, [](const auto& /*other*/) {}},
          statement.node);
    }
  }

  void read(const Expr& expr, Inputs& inputs) {
    if (const auto* name = expr.as<Read>()) inputs.reads.insert(name->variable);
    if (const auto* call = expr.as<Call>()) inputs.take(of_function_[call->function]);
    if (const auto* ode = expr.as<Ode>()) inputs.take(of_function_[ode->function]);
    if (const auto* law = expr.as<DefinedLaw>()) {
      const std::set<std::size_t>& reads =
          of_function_[program_.distributions[law->distribution].log_density].reads;
      inputs.reads.insert(reads.begin(), reads.end());
    }
    for (const Expr& operand : expr.operands) read(operand, inputs);
  }

  Inputs with(Inputs inputs, const Expr& expr) {
    read(expr, inputs);
    return inputs;
  }

  void set(std::size_t v, const Inputs& inputs, Role role) {
    Vertex& vertex = vertices_[v];
    if (!std::exchange(vertex.is_set, true)) order_.push_back(v);
    vertex.parents.insert(inputs.reads.begin(), inputs.reads.end());
    if (role == Role::derived && inputs.draws) role = Role::random;
    if (role != Role::derived && vertex.role != Role::observed) vertex.role = role;
  }

  void add_evidence(std::string_view name, const Inputs& inputs, Role role) {
    vertices_.push_back({std::string(name)});
    set(vertices_.size() - 1, inputs, role);
  }

  /// Its indices are inputs too.
  void set_part(const Expr& target, Inputs inputs, Role role) {
    for (const Expr* part = &target; part->as<Index>() != nullptr; part = part->operands.data()) {
      for (std::size_t i = 1; i < part->operands.size(); ++i) read(part->operands[i], inputs);
    }
    const VariableId root = root_variable(target);
    const bool is_constant = root != none && role == Role::observed &&
                             program_.variables[root].role == Variable::Role::fixed && !inputs.reads.empty();
    root == none || is_constant ? add_evidence(program_.sources.text(target.where), inputs, role)
                                : set(root, inputs, role);
  }

  void walk(const Block& block, const Inputs& control) {
    for (const Statement& statement : block) {
      std::visit(
          Overloaded{[&](const Define& s) {
                       const Variable::Role role = program_.variables[s.variable].role;
                       if (s.value && role != Variable::Role::data)
                         set(s.variable, with(control, *s.value),
                             role == Variable::Role::random ? Role::random : Role::derived);
                     },
                     [&](const Store& s) {
                       set_part(s.target, with(control, s.value),
                                s.value.type.is_value() ? Role::derived : Role::random);
                     },
                     [&](const Relate& s) {
                       if (s.verb == Relate::Verb::observe)
                         set_part(s.target, with(control, s.value), Role::observed);
                       if (s.verb == Relate::Verb::clamp)
                         set_part(s.target,
                                  root_variable(s.target) == none ? with(control, s.target) : Inputs(),
                                  Role::observed);
                     },
                     [&](const Use& s) {
                       const Inputs inputs = with(control, s.value);
                       if (s.verb != Use::Verb::minimize && (s.verb != Use::Verb::call || inputs.weighs))
                         add_evidence(s.verb == Use::Verb::condition ? "condition"
                                      : s.verb == Use::Verb::factor  ? "factor"
                                                                     : program_.sources.text(s.value.where),
                                      inputs, Role::constraint);
                     },
                     [&](const If& s) {
                       const Inputs inner = with(control, s.condition);
                       walk(s.body, inner);
                       walk(s.otherwise, inner);
                     },
                     [&](const For& s) { walk(s.body, with(control, s.over)); },
                     [&](const While& s) { walk(s.body, with(control, s.condition)); },
                     [](const auto& /*other*/) {}},
          statement.node);
    }
  }

  void spread_chance() {
    for (bool grew = true; std::exchange(grew, false);) {
      for (Vertex& vertex : vertices_) {
        const bool now =
            vertex.role != Role::derived ||
            std::ranges::any_of(vertex.parents, [&](std::size_t p) { return vertices_[p].by_chance; });
        grew = std::exchange(vertex.by_chance, now) != now || grew;
      }
    }
  }

  bool is_shown(std::size_t v) const {
    return vertices_[v].by_chance && (vertices_[v].role != Role::derived || program_.variables[v].top_level);
  }

  const Program& program_;
  std::vector<Vertex> vertices_;
  std::vector<Inputs> of_function_;
  std::vector<std::size_t> order_;
};

}  // namespace

std::vector<Influence> influences_in(const Program& program) { return InfluenceFinder(program).graph(); }

}  // namespace hunch::ir
