// Runs the checker over a program and all that it imports, networks included.
#include <fmt/core.h>

#include <algorithm>

#include <cmath>
#include "compiler/check/checker.hpp"
#include "compiler/check/reductions.hpp"
#include "compiler/frontends/hunch/parse.hpp"
#include "compiler/source/limits.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/prelude.hpp"

namespace hunch::check {
namespace {

std::filesystem::path identity_of(const std::filesystem::path& path) {
  std::error_code error;
  const std::filesystem::path canonical = std::filesystem::weakly_canonical(path, error);
  return error ? path : canonical;
}

std::uint32_t add_source(Sources& sources, const std::filesystem::path& path,
                         std::optional<std::string_view> text, Span named_at = {}) {
  const std::size_t most = networks::reader_for(path) != nullptr ? largest_network : largest_program;
  if (text && text->size() > most) throw too_large(path, most);
  return text ? sources.add(path.string(), *text)
              : sources.add(path.string(), read_bytes(path, most, named_at));
}

}  // namespace

void check(const Request& request, ir::Program& program) {
  Checker(request, program).run();
  doubt_reductions(program);
}

void Checker::run() {
  static const syntax::Block prelude = syntax::parse_program(stdlib::prelude(), ir::Program::prelude_file);
  program_.sources.add("<library>", stdlib::prelude());
  for (const syntax::Statement& item : prelude) prelude_.emplace(item.name.text, FunctionSource{&item, 0});

  context_.scopes.emplace_back();
  Sources& sources = program_.sources;
  include(add_source(sources, request_.path, request_.text), request_.path, program_.main);
  for (const std::string& text : request_.queries) {
    const std::uint32_t extra = sources.add("<query>", text);
    for (const syntax::Query& item : syntax::parse_queries(sources.text(extra), extra))
      query(item, program_.main);
  }
  program_.has_definitions = !functions_.empty() || !distributions_.empty() || !enumerations_.empty();
}

void Checker::include(std::uint32_t file, const std::filesystem::path& path, ir::Block& out) {
  const std::string_view text = program_.sources.text(file);
  if (const networks::NetworkReader reader = networks::reader_for(path))
    return lower(reader(text, file), out);
  const syntax::Block& tree = trees_.emplace_back(syntax::parse_program(text, file));
  announce_functions(tree);
  importing_.push_back(path);
  for (const syntax::Statement& item : tree) statement(item, out);
  importing_.pop_back();
}

void Checker::import(const syntax::Statement& statement, ir::Block& out) {
  const Span where = statement.name.where;
  if (!request_.allow_import) throw Fault(where, "this host does not allow 'import'");
  const std::filesystem::path path = importing_.back().parent_path() / statement.name.text;
  const std::filesystem::path identity = identity_of(path);
  if (std::any_of(importing_.begin(), importing_.end(),
                  [&](const auto& open) { return identity_of(open) == identity; })) {
    throw Fault(where,
                fmt::format("'{}' imports itself, directly or through other files", statement.name.text));
  }
  if (importing_.size() > deepest_imports)
    throw Fault(where, fmt::format("imports are nested more than {} deep", deepest_imports));
  std::error_code error;
  if (std::filesystem::is_other(path, error))  // a pipe or a device may never end
    throw Fault(where, fmt::format("'{}' is not a regular file", statement.name.text));
  if (imported_.insert(identity).second)
    include(add_source(program_.sources, path, std::nullopt, where), path, out);
}

/// Each node becomes an enum and `node ~ categorical(table[parents…])`, and each potential a `factor`. The
/// nodes of a Markov network are uniform, and a last factor takes that back, so that the evidence is the
/// partition function.
void Checker::lower(const networks::Network& network, ir::Block& out) {
  std::vector<ir::VariableId> variables;
  for (const networks::Node& node : network.nodes) {
    const syntax::Name name{node.name, node.where};
    Stoppable::count();
    variables.push_back(
        declare(name, {Kind::state, 0, declare_enumeration(name, node.states)}, Role::random));
  }
  const stdlib::DistributionPtr categorical = stdlib::find_family("categorical")->forms.front().distribution;
  const auto look_up = [&](std::vector<double> values, std::span<const std::size_t> indices, const Shape& row,
                           Span where) {
    Shape shape;
    for (const std::size_t index : indices) shape.push_back(network.nodes[index].states.size());
    shape.insert(shape.end(), row.begin(), row.end());
    ir::Expr found = make(ir::Table{shape, std::make_shared<std::vector<double>>(std::move(values))},
                          {Kind::real, shape.size()}, where);
    if (!indices.empty()) found = make(ir::Index{}, {Kind::real, row.size()}, where, std::move(found));
    for (const std::size_t index : indices) found.operands.push_back(read(variables[index], where));
    return found;
  };
  double log_states = 0;
  for (const std::size_t position : networks::ancestral_order(network)) {
    const networks::Node& node = network.nodes[position];
    const auto states = static_cast<double>(node.states.size());
    if (node.table.empty()) log_states += std::log(states);
    ir::Expr row = look_up(node.table.empty() ? std::vector(node.states.size(), 1 / states) : node.table,
                           node.parents, {node.states.size()}, node.where);
    const Type type{.kind = Kind::state, .form = Type::Form::law};
    out.push_back({ir::Define{variables[position], std::nullopt,
                              make(ir::Law{categorical}, type, node.where, std::move(row))},
                   node.where});
  }
  const auto weigh = [&](ir::Expr log_weight) {
    const Span where = log_weight.where;
    out.push_back({ir::Use{ir::Use::Verb::factor, std::move(log_weight)}, where});
  };
  for (networks::Potential potential : network.potentials) {
    for (double& weight : potential.weights) weight = std::log(weight);
    weigh(potential.nodes.empty()
              ? constant(potential.weights[0], {}, potential.where)
              : look_up(std::move(potential.weights), potential.nodes, {}, potential.where));
  }
  if (log_states != 0) weigh(constant(log_states, {}, network.nodes[0].where));
}

}  // namespace hunch::check
