// Splits a log density into its terms, by differentiating it in each.
#include "runtime/density/gaussian_field.hpp"

#include <algorithm>

#include "compiler/autodiff/degrees.hpp"
#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"

namespace hunch::density {
namespace {

/// The derivatives of a scalar in some of its nodes and inputs, each with the others held fixed.
std::vector<Symbol> partials(const Symbol& total, std::span<const Symbol> nodes,
                             std::span<const Symbol> inputs = {}) {
  std::vector<Symbol> cuts;
  for (const Symbol& node : nodes) cuts.push_back(Symbol::input(node.size(), true, node.range()));
  std::vector<Symbol> wanted = cuts;
  wanted.insert(wanted.end(), inputs.begin(), inputs.end());
  const Symbol cut = autodiff::substituted({&total, 1}, nodes, cuts)[0];
  return autodiff::substituted(autodiff::gradient(cut, wanted), cuts, nodes);
}

}  // namespace

struct GaussianField::Terms {
  std::vector<autodiff::Product> quadratic;
  /// The weight of each variable in the terms that are linear.
  std::vector<Symbol> linear;
  std::vector<Symbol> predictors;
  std::vector<Symbol> slopes;
};

GaussianField::Terms GaussianField::terms_of(const Symbol& log_density, std::span<const Symbol> variables) {
  const autodiff::Order order({&log_density, 1});
  const autodiff::Degrees::Terms found =
      autodiff::Degrees(order, variables).terms_of(order.position(log_density));
  std::vector<Symbol> nodes;
  for (const std::uint32_t position : found.quadratic) nodes.push_back(order[position]);
  for (const std::uint32_t position : found.others) nodes.push_back(order[position]);
  const std::vector<Symbol> weights = partials(log_density, nodes, variables);

  Terms terms;
  terms.linear.assign(weights.begin() + static_cast<std::ptrdiff_t>(nodes.size()), weights.end());
  for (std::size_t k = 0; k < found.quadratic.size(); ++k) {
    const std::span<const std::uint32_t> sides = order.arguments(found.quadratic[k]);
    const Symbol& left = order[sides[0]];
    const Symbol& right = order[sides[1]];
    terms.quadratic.push_back({left, right, weights[k], std::max(left.size(), right.size())});
  }
  // As inputs, the weights keep the sum from moving into the terms.
  Symbol rest = 0;
  std::vector<autodiff::Replacement> known;
  for (std::size_t k = found.quadratic.size(); k < nodes.size(); ++k) {
    const Symbol weight =
        known.emplace_back(autodiff::Replacement{Symbol::input(nodes[k].size()), weights[k]}).part;
    rest = rest + sum(weight * nodes[k], nodes[k].size());
  }
  for (const std::uint32_t position : found.predictors) terms.predictors.push_back(order[position]);
  terms.slopes = autodiff::substituted(partials(rest, terms.predictors), known);
  // A term with no derivative at all still keeps the normal from being exact.
  if (terms.predictors.empty() && !found.others.empty()) {
    terms.predictors = {variables[0]};
    terms.slopes = {0};
  }
  return terms;
}

std::optional<GaussianField> GaussianField::of(const Symbol& log_density, std::span<const Symbol> variables,
                                               Limits limits) {
  return of_terms(terms_of(log_density, variables), variables, limits);
}

std::optional<GaussianField> GaussianField::of_prior(const Symbol& prior, const Symbol& log_density,
                                                     std::span<const Symbol> variables, Limits limits) {
  Terms terms = terms_of(prior, variables);
  terms.predictors.assign(variables.begin(), variables.end());
  terms.slopes = autodiff::gradient(log_density - prior, variables);
  return of_terms(std::move(terms), variables, limits);
}

std::optional<GaussianField> GaussianField::of_terms(Terms terms, std::span<const Symbol> variables,
                                                     Limits limits) {
  const std::size_t count = stdlib::total_size(terms.predictors);
  const Symbol tuning = Symbol::input(2 * count);
  for (std::size_t first = 0; const Symbol& predictor : terms.predictors) {
    const std::size_t size = predictor.size();
    terms.quadratic.push_back({predictor, predictor, -0.5 * part(tuning, first, size), size, true});
    terms.quadratic.push_back({predictor, 1, part(tuning, count + first, size), size, true});
    first += size;
  }
  std::optional<autodiff::QuadraticForm> form =
      autodiff::QuadraticForm::of(terms.quadratic, variables, limits);
  if (!form) return std::nullopt;
  GaussianField field(*std::move(form), variables);
  field.centre_ = field.form_.factor.solve(field.form_.slope + field.ranked(terms.linear));
  if (count > 0)
    field.likelihood_ = {tuning, concatenated(terms.predictors, terms.predictors),
                         concatenated(terms.slopes, terms.predictors)};
  return field;
}

Symbol GaussianField::ranked(std::span<const Symbol> arrays) const {
  stdlib::Sparse picks{std::vector<stdlib::Sparse::Column>(size())};
  for (std::uint32_t v = 0, index = 0; v < variables_.size(); ++v) {
    for (std::uint32_t i = 0; i < variables_[v].size(); ++i)
      picks.columns[form_.factor.order().rank(index++)] = {v, i};
  }
  return linear_map(arrays, std::move(picks));
}

std::vector<Symbol> GaussianField::variables_at(const Symbol& z) const {
  const Symbol all = form_.factor.solve_transposed(centre_ + z);
  std::vector<Symbol> each;
  for (std::size_t first = 0; const Symbol& variable : variables_) {
    each.push_back(pick(all, variable.size(), [&](std::size_t i) {
      return form_.factor.order().rank(static_cast<std::uint32_t>(first + i));
    }));
    first += variable.size();
  }
  return each;
}

Symbol GaussianField::standardised() const {
  return form_.factor.multiply_transposed(ranked(variables_)) - centre_;
}

}  // namespace hunch::density
