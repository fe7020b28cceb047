// Chooses the sets of latent normals, and for each the best form that it can afford.
#include "runtime/density/latent.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/autodiff/degrees.hpp"
#include "compiler/autodiff/evaluator.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "stdlib/simd/kernels.hpp"

namespace hunch::density {
namespace {

struct LatentTuning {
  /// Each set is found in the density that the one before it left.
  int most_sets = 4;
  /// The search for a set visits each node for each candidate.
  std::size_t most_visits = 20'000'000;
  /// A form may cost so many times what the density cost without it, and this much besides. Integrating
  /// leaves a few coordinates, which take a few steps; whitening leaves them all.
  double exact_ratio = 200;
  double whitened_ratio = 100;
  double allowance = 20'000;
  /// About a gigabyte on the way.
  std::size_t most_entries = 20'000'000;
  /// A variable with no more elements adds little to a factor, whatever it is linked to.
  std::size_t small_variable = 64;
  /// The normal is taken to be improper if a deviation is larger where all other free reals are 0.
  double widest = 1e6;
};
constexpr LatentTuning latent_tuning;

using Set = std::vector<const Latent*>;

std::vector<Symbol> inputs_of(const Set& set) {
  std::vector<Symbol> inputs;
  for (const Latent* member : set) inputs.insert(inputs.end(), member->inputs.begin(), member->inputs.end());
  return inputs;
}

/// Grows a set from the largest variable with structure. A variable joins if it spoils nothing: what was
/// quadratic or affine stays so.
class SetSearch {
 public:
  SetSearch(const Symbol& log_density, std::span<const Latent> candidates)
      : order_(roots_of(log_density, candidates)), total_(order_.position(log_density)) {
    const std::size_t most = std::max<std::size_t>(latent_tuning.most_visits / order_.size(), 4);
    candidates = candidates.first(std::min(candidates.size(), most));
    // A variable may be linked to the set only through a smaller one.
    for (std::size_t before = 1, pass = 0; before != set.size() && pass < 3; ++pass) {
      before = set.size();
      for (const Latent& candidate : candidates) {
        if (std::ranges::find(set, &candidate) == set.end()) offer(candidate);
      }
    }
  }

  Set set;

 private:
  static std::vector<Symbol> roots_of(const Symbol& log_density, std::span<const Latent> candidates) {
    std::vector<Symbol> roots{log_density};
    for (const Latent& candidate : candidates) roots.push_back(candidate.prior);
    return roots;
  }

  void offer(const Latent& candidate) {
    if (set.empty() && !candidate.has_structure) return;
    Set larger = set;
    larger.push_back(&candidate);
    autodiff::Degrees degrees(order_, inputs_of(larger));
    if (degrees[order_.position(candidate.prior)] > 2) return;
    autodiff::Degrees::Terms terms = degrees.terms_of(total_);
    if (!set.empty() && !(keeps(degrees, terms) && (candidate.has_structure || is_linked(candidate, terms))))
      return;
    set = std::move(larger);
    terms_ = std::move(terms);
    degrees_.emplace(std::move(degrees));
  }

  bool keeps(const autodiff::Degrees& degrees, const autodiff::Degrees::Terms& terms) const {
    return std::ranges::includes(terms.quadratic, terms_.quadratic) &&
           terms.others.empty() == terms_.others.empty() &&
           std::ranges::all_of(terms_.predictors,
                               [&](std::uint32_t position) { return degrees[position] == 1; });
  }

  /// It is in a term of the set, and brings no predictor of its own.
  bool is_linked(const Latent& candidate, const autodiff::Degrees::Terms& terms) const {
    const autodiff::Degrees own(order_, candidate.inputs);
    const auto has_set = [&](std::uint32_t position) { return (*degrees_)[position] > 0; };
    const auto has_both = [&](std::uint32_t position) { return has_set(position) && own[position] > 0; };
    return std::ranges::all_of(terms.predictors, has_set) &&
           (std::ranges::any_of(terms.quadratic, has_both) ||
            std::ranges::any_of(terms.predictors, has_both));
  }

  autodiff::Order order_;
  std::uint32_t total_;
  std::optional<autodiff::Degrees> degrees_;
  autodiff::Degrees::Terms terms_;
};

double cost_of(const Symbol& log_density, std::span<const Symbol> steady) {
  return autodiff::Evaluator({}, autodiff::hoisted({&log_density, 1}, steady).roots).cost();
}

/// With flat priors, the data may leave a direction free.
bool is_proper(const GaussianField& field) {
  const Symbol z = Symbol::input(field.size());
  std::vector<Symbol> inputs{z};
  if (field.likelihood()) inputs.push_back(field.likelihood()->tuning);
  const std::size_t ones = field.size() + (field.likelihood() ? inputs[1].size() / 2 : 0);
  std::vector<Symbol> spreads = field.variables_at(z);
  std::ranges::transform(spreads, field.variables_at(0), spreads.begin(), std::minus());
  const autodiff::Order order(spreads);
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    if (order[i]->species == autodiff::Species::input &&
        std::ranges::count(inputs, order[i].node(), &Symbol::node) == 0)
      inputs.push_back(order[i]);
  }
  autodiff::Evaluator probe(inputs, spreads);
  std::fill_n(probe.inputs(), ones, 1.0);
  probe.run();
  for (std::size_t k = 0; k < spreads.size(); ++k) {
    if (!simd::all_within(probe.output(k), spreads[k].size(), -latent_tuning.widest, latent_tuning.widest))
      return false;
  }
  return true;
}

class LatentRewriter {
 public:
  LatentRewriter(Coordinates& coordinates, std::vector<Latent> candidates, const Rewrites& rewrites,
                 std::vector<std::string>& notes)
      : coordinates_(coordinates), candidates_(std::move(candidates)), rewrites_(rewrites), notes_(notes) {
    std::ranges::stable_sort(candidates_, std::greater(),
                             [](const Latent& one) { return std::pair(one.has_structure, one.size); });
  }

  /// False if there is no set left.
  bool rewrite_next() {
    Set set = SetSearch(coordinates_.log_density, candidates_).set;
    if (set.empty()) return false;
    for (const Coordinates::Whitened& earlier : coordinates_.whitened)
      steady_.push_back(earlier.likelihood.tuning);
    plain_cost_ = cost_of(coordinates_.log_density, steady_);
    if (!rewrite_best(set)) set.resize(1);
    std::vector<Latent> left;
    std::ranges::copy_if(candidates_, std::back_inserter(left),
                         [&](const Latent& one) { return std::ranges::find(set, &one) == set.end(); });
    candidates_ = std::move(left);
    return true;
  }

 private:
  /// The whole set; or its first variable with those that add little; or that alone; or its prior alone.
  bool rewrite_best(Set& set) {
    if (attempt(set, false)) return true;
    const Latent* const first = set[0];
    const auto is_hard = [&](const Latent* one) {
      return one != first && (one->is_flat || one->size > latent_tuning.small_variable);
    };
    if (std::erase_if(set, is_hard) > 0 && attempt(set, false)) return true;
    if (std::erase_if(set, [&](const Latent* one) { return one != first; }) > 0 && attempt(set, false))
      return true;
    return rewrites_.recentre && !first->is_flat && attempt(set, true);
  }

  bool attempt(const Set& set, bool prior_alone) {
    const std::vector<Symbol> variables = inputs_of(set);
    const double ample = latent_tuning.exact_ratio * plain_cost_ + latent_tuning.allowance;
    const GaussianField::Limits limits{std::min(latent_tuning.most_entries, static_cast<std::size_t>(ample)),
                                       3 * ample};
    const Symbol& total = coordinates_.log_density;
    const std::optional<GaussianField> field =
        prior_alone ? GaussianField::of_prior(set[0]->prior, total, variables, limits)
                    : GaussianField::of(total, variables, limits);
    if (!field || (std::ranges::any_of(set, &Latent::is_flat) && !is_proper(*field))) return false;
    // A sampler needs something to move.
    const bool integrates =
        rewrites_.integrate && field->is_exact() && variables.size() < coordinates_.point.size();
    if (!integrates && !rewrites_.recentre) return false;

    const Symbol z = Symbol::input(field->size());
    std::vector<Symbol> values = field->variables_at(integrates ? Symbol() : z);
    // At its peak, the density does not change with the variables.
    for (Symbol& value : integrates ? std::span(values) : std::span<Symbol>())
      value = with_partials(value, {});
    const Symbol log_density = replaced({&total, 1}, variables, values)[0] + field->log_jacobian() +
                               (integrates ? static_cast<double>(field->size()) * log_sqrt_two_pi : 0);
    std::vector<Symbol> steady = steady_;
    if (field->likelihood()) steady.push_back(field->likelihood()->tuning);
    const double ratio = integrates ? latent_tuning.exact_ratio : latent_tuning.whitened_ratio;
    const double cost = cost_of(log_density, steady);
    if (std::getenv("HUNCH_DEBUG"))
      fmt::print(stderr, "{} x{} n={} plain {} cost {} int {}\n", set[0]->name, set.size(), field->size(),
                 plain_cost_, cost, integrates);
    if (cost > ratio * plain_cost_ + latent_tuning.allowance) return false;

    coordinates_.log_density = log_density;
    adopt(*field, variables, values, z, integrates);
    note(set, *field, integrates, prior_alone);
    return true;
  }

  static std::vector<Symbol> replaced(std::span<const Symbol> roots, std::span<const Symbol> parts,
                                      std::span<const Symbol> values) {
    std::vector<autodiff::Replacement> replacements;
    for (std::size_t k = 0; k < parts.size(); ++k) replacements.push_back({parts[k], values[k]});
    return autodiff::substituted(roots, replacements);
  }

  void adopt(const GaussianField& field, std::span<const Symbol> variables, std::span<const Symbol> values,
             const Symbol& z, bool integrates) {
    Coordinates& c = coordinates_;
    c.free = replaced(c.free, variables, field.variables_at(z));
    if (integrates) {
      c.noise.push_back(z);
    } else {
      c.located.push_back(replaced(std::array{field.standardised()}, c.point, c.located)[0]);
      c.point.push_back(z);
      if (field.likelihood()) c.whitened.push_back({z, *field.likelihood()});
    }
    for (std::size_t k = c.point.size(); k-- > 0;) {
      if (std::ranges::count(variables, c.point[k].node(), &Symbol::node) == 0) continue;
      c.point.erase(c.point.begin() + static_cast<std::ptrdiff_t>(k));
      c.located.erase(c.located.begin() + static_cast<std::ptrdiff_t>(k));
    }
    std::vector<Symbol*> readers;
    for (Coordinates::Whitened& one : c.whitened)
      readers.insert(readers.end(), {&one.likelihood.predictors, &one.likelihood.slopes});
    for (Latent& candidate : candidates_) readers.push_back(&candidate.prior);
    std::vector<Symbol> roots(readers.size());
    std::ranges::transform(readers, roots.begin(), [](const Symbol* reader) { return *reader; });
    roots = replaced(roots, variables, values);
    for (std::size_t k = 0; k < roots.size(); ++k) *readers[k] = roots[k];
  }

  void note(const Set& set, const GaussianField& field, bool integrates, bool prior_alone) {
    analysis::NameList names;
    for (const Latent* member : set) names.add(member->name);
    notes_.push_back(fmt::format(
        fmt::runtime(
            integrates         ? "integrate: {} {} integrated out, and drawn exactly given the rest"
            : field.is_exact() ? "recentre: {} {} whitened exactly, given the rest"
            : prior_alone
                ? "recentre: {} {} whitened by the prior, and a precision that warm-up fits to each element"
                : "recentre: {} {} whitened by a normal given the rest, which warm-up fits"),
        names.text(), set.size() == 1 ? "is" : "are"));
  }

  Coordinates& coordinates_;
  std::vector<Latent> candidates_;
  const Rewrites& rewrites_;
  std::vector<std::string>& notes_;
  std::vector<Symbol> steady_;
  double plain_cost_ = 0;
};

}  // namespace

void rewrite_latent(Coordinates& coordinates, std::vector<Latent> candidates, const Rewrites& rewrites,
                    std::vector<std::string>& notes) {
  LatentRewriter rewriter(coordinates, std::move(candidates), rewrites, notes);
  for (int k = 0; k < latent_tuning.most_sets && rewriter.rewrite_next();) ++k;
}

}  // namespace hunch::density
