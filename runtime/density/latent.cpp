// Gives each set of latent normals the best form that pays.
#include "runtime/density/latent.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "compiler/autodiff/evaluator.hpp"
#include "compiler/autodiff/order.hpp"
#include "compiler/autodiff/squares.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/innovations.hpp"
#include "stdlib/simd/kernels.hpp"

namespace hunch::density {
namespace {

struct LatentTuning {
  /// Each set is found in the density that the one before it left.
  int most_sets = 4;
  /// A form may cost so many times what the cheapest one does, which follows the prior alone. Integrating
  /// leaves a few coordinates, which take a few steps; whitening leaves them all.
  double integrated_ratio = 16;
  double whitened_ratio = 4;
  /// No form may cost more times the plain density.
  double highest_ratio = 200;
  /// A factor that costs less is always worth it: about 5 µs.
  double cheap_factor = 20'000;
  /// Of the rows and their products, on the way to the matrix.
  std::size_t most_entries = 20'000'000;
  std::size_t bytes_per_entry = 100;
  /// A variable with no more elements adds little to a factor, whatever it is linked to.
  std::size_t small_variable = 64;
  /// The normal is taken to be improper if a deviation is larger where all other free reals are 0.
  double widest = 1e6;
};
constexpr LatentTuning latent_tuning;

/// With flat priors, the data may leave a direction free.
bool is_proper(const GaussianField& field) {
  const Symbol z = Symbol::input(field.size());
  std::vector<Symbol> inputs{z};
  if (field.likelihood()) inputs.push_back(field.likelihood()->tuning);
  const std::size_t ones = field.size() + (field.likelihood() ? inputs[1].size() / 2 : 0);
  std::vector<Symbol> spreads = field.variables_at(z);
  std::ranges::transform(spreads, field.variables_at(0), spreads.begin(), std::minus());
  for (const Symbol& input : autodiff::Order(spreads).inputs()) {
    if (std::ranges::count(inputs, input.node(), &Symbol::node) == 0) inputs.push_back(input);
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
                 std::size_t most_entries, std::vector<std::string>& notes)
      : coordinates_(coordinates),
        candidates_(std::move(candidates)),
        rewrites_(rewrites),
        most_entries_(most_entries),
        notes_(notes) {}

  void run() {
    mark_scaled(coordinates_.log_density, candidates_);
    std::ranges::stable_sort(candidates_, std::greater(),
                             [](const Latent& one) { return std::pair(one.has_structure, one.size); });
    for (int k = 0; k < latent_tuning.most_sets && rewrite_next();) ++k;
  }

 private:
  /// False if there is no set left.
  bool rewrite_next() {
    LatentSet set = find_latent_set(coordinates_.log_density, candidates_);
    if (set.empty()) return false;
    plain_cost_ = cost_of(coordinates_.log_density, steady_);
    if (const std::optional<Form> form = best_form(set)) {
      adopt(*form);
      note(set, *form);
    }
    std::vector<Latent> left;
    std::ranges::copy_if(candidates_, std::back_inserter(left),
                         [&](const Latent& one) { return std::ranges::find(set, &one) == set.end(); });
    candidates_ = std::move(left);
    return true;
  }

  /// The density with a set rewritten.
  struct Form {
    GaussianField field;
    bool prior_alone;
    bool integrates;
    std::vector<Symbol> variables;
    /// The standard normals of the field, and what stands for the variables in the density.
    Symbol z;
    std::vector<Symbol> values = {};
    Symbol log_density = 0;
    std::vector<Symbol> steady = {};
  };

  static double cost_of(const Symbol& x, std::span<const Symbol> steady) {
    return autodiff::Evaluator({}, autodiff::hoisted({&x, 1}, steady).roots).cost();
  }
  /// As it will run.
  double final_cost_of(const Symbol& log_density, std::span<const Symbol> steady) const {
    std::size_t squares = 0;
    return cost_of(rewrites_.statistics ? autodiff::collapse_squares(log_density, squares) : log_density,
                   steady);
  }

  bool pays(const Form& form, const LatentSet& set) const {
    if (cost_of(form.field.log_jacobian(), form.steady) < latent_tuning.cheap_factor) return true;
    const double cost = final_cost_of(form.log_density, form.steady);
    const double plain = final_cost_of(coordinates_.log_density, steady_);
    const double ratio = form.integrates ? latent_tuning.integrated_ratio : latent_tuning.whitened_ratio;
    if (cost <= ratio * plain) return true;
    if (cost > latent_tuning.highest_ratio * plain) return false;
    const std::optional<Form> cheapest = form.prior_alone ? std::nullopt : form_of(set, true);
    return !cheapest || cost <= ratio * final_cost_of(cheapest->log_density, cheapest->steady);
  }

  /// A dense metric whitens a small posterior that is normal as a whole, at less cost.
  bool is_left_to_metric(const Form& form) const {
    return form.variables.size() == coordinates_.point.size() && form.field.log_jacobian().is_constant() &&
           form.field.size() <= latent_tuning.small_variable;
  }

  /// Of the whole set; or its first variable with those that add little; or that alone; or its prior alone.
  /// The set shrinks to what is taken.
  std::optional<Form> best_form(LatentSet& set) const {
    const auto paying = [&](bool prior_alone) {
      std::optional<Form> form = form_of(set, prior_alone);
      return form && (form->integrates || rewrites_.recentre) && pays(*form, set) ? std::move(form)
                                                                                  : std::nullopt;
    };
    const auto is_other = [first = set[0]](const Latent* one) { return one != first; };
    const auto is_hard = [&](const Latent* one) {
      return is_other(one) && (one->is_flat || one->size > latent_tuning.small_variable);
    };
    do {
      if (std::optional<Form> form = paying(false)) return is_left_to_metric(*form) ? std::nullopt : form;
    } while (std::erase_if(set, is_hard) > 0 || std::erase_if(set, is_other) > 0);
    return paying(true);
  }

  std::optional<Form> form_of(const LatentSet& set, bool prior_alone) const {
    const bool has_flat = std::ranges::any_of(set, &Latent::is_flat);
    if (prior_alone && has_flat) return std::nullopt;  // its prior is among the factors
    Symbol prior = 0;
    for (const Latent* member : set) prior = prior + member->prior;
    const std::vector<Symbol> variables = inputs_of(set);
    const double ample = latent_tuning.highest_ratio * plain_cost_ + latent_tuning.cheap_factor;
    const GaussianField::Limits limits{std::min(most_entries_, static_cast<std::size_t>(ample)), 3 * ample};
    const Symbol& total = coordinates_.log_density;
    std::optional<GaussianField> field = prior_alone
                                             ? GaussianField::of_prior(prior, total, variables, limits)
                                             : GaussianField::of(total, variables, limits);
    if (!field || (has_flat && !is_proper(*field))) return std::nullopt;
    // A sampler needs something to move.
    const bool integrates =
        rewrites_.integrate && field->is_exact() && variables.size() < coordinates_.point.size();
    const std::size_t size = field->size();
    Form form{*std::move(field), prior_alone, integrates, variables, Symbol::input(size)};
    form.values = form.field.variables_at(integrates ? Symbol() : form.z);
    // At its peak, the density does not change with the variables.
    for (Symbol& value : integrates ? std::span(form.values) : std::span<Symbol>())
      value = with_partials(value, {});
    form.log_density = autodiff::substituted({&total, 1}, variables, form.values)[0] +
                       form.field.log_jacobian() +
                       (integrates ? static_cast<double>(size) * log_sqrt_two_pi : 0);
    form.steady = steady_;
    if (form.field.likelihood()) form.steady.push_back(form.field.likelihood()->tuning);
    return form;
  }

  void adopt(const Form& form) {
    const auto& [field, prior_alone, integrates, variables, z, values, log_density, steady] = form;
    Coordinates& c = coordinates_;
    c.log_density = log_density;
    steady_ = steady;
    c.free = autodiff::substituted(c.free, variables, field.variables_at(z));
    if (integrates) {
      c.noise.push_back(z);
    } else {
      c.located.push_back(autodiff::substituted(std::array{field.standardised()}, c.point, c.located)[0]);
      c.point.push_back(z);
      c.whitened.push_back({z, field.likelihood()});
    }
    for (std::size_t k = c.point.size(); k-- > 0;) {
      if (std::ranges::count(variables, c.point[k].node(), &Symbol::node) == 0) continue;
      c.point.erase(c.point.begin() + static_cast<std::ptrdiff_t>(k));
      c.located.erase(c.located.begin() + static_cast<std::ptrdiff_t>(k));
    }
    std::vector<Symbol*> readers;
    for (Coordinates::Whitened& one : c.whitened) {
      if (one.likelihood)
        readers.insert(readers.end(), {&one.likelihood->predictors, &one.likelihood->slopes});
    }
    for (Latent& candidate : candidates_) readers.push_back(&candidate.prior);
    autodiff::substitute(readers, variables, values);
  }

  void note(const LatentSet& set, const Form& form) {
    analysis::NameList names;
    std::set<std::string> arrays;
    for (const Latent* member : set)
      names.add(*arrays.insert(member->name.substr(0, member->name.find('['))).first);
    const std::string_view how =
        form.integrates         ? "integrated out, and drawn exactly given the rest"
        : form.field.is_exact() ? "whitened exactly, given the rest"
        : form.prior_alone      ? "whitened by the prior, and a precision that warm-up fits to each element"
                                : "whitened by a normal given the rest, which warm-up fits";
    notes_.push_back(fmt::format("{}: {} {} {}", form.integrates ? "integrate" : "recentre", names.text(),
                                 arrays.size() == 1 ? "is" : "are", how));
  }

  Coordinates& coordinates_;
  std::vector<Latent> candidates_;
  const Rewrites& rewrites_;
  std::size_t most_entries_;
  std::vector<std::string>& notes_;
  std::vector<Symbol> steady_;
  double plain_cost_ = 0;
};

}  // namespace

void rewrite_latent(Coordinates& coordinates, std::vector<Latent> candidates, const Rewrites& rewrites,
                    const Budget& budget, std::vector<std::string>& notes) {
  if (candidates.empty()) return;
  const std::size_t most_entries =
      std::min(latent_tuning.most_entries, budget.memory / latent_tuning.bytes_per_entry);
  // States are worse than innovations unless a rewrite takes them.
  Coordinates trial = coordinates;
  std::vector<Latent> with_states = candidates;
  if (const std::vector<Symbol> states = take_states(trial, with_states, most_entries); !states.empty()) {
    std::vector<std::string> own_notes = notes;
    LatentRewriter(trial, std::move(with_states), rewrites, most_entries, own_notes).run();
    if (std::ranges::find_first_of(trial.point, states, {}, &Symbol::node, &Symbol::node) ==
        trial.point.end()) {
      coordinates = std::move(trial);
      notes = std::move(own_notes);
      return;
    }
  }
  LatentRewriter(coordinates, std::move(candidates), rewrites, most_entries, notes).run();
}

}  // namespace hunch::density
