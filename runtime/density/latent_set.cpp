// Offers each candidate to the set, and looks at the degrees that the terms then have.
#include "runtime/density/latent_set.hpp"

#include <algorithm>

namespace hunch::density {
namespace {

/// Each candidate visits each node.
constexpr std::size_t most_visits = 20'000'000;

class SetSearch {
 public:
  SetSearch(const Symbol& log_density, std::span<const Latent> candidates)
      : order_(roots_of(log_density, candidates)), total_(order_.position(log_density)) {
    const std::size_t most = std::max<std::size_t>(most_visits / order_.size(), 4);
    candidates = candidates.first(std::min(candidates.size(), most));
    // A variable may be linked to the set only through a smaller one.
    for (std::size_t before = 1, pass = 0; before != set.size() && pass < 3; ++pass) {
      before = set.size();
      for (const Latent& candidate : candidates) {
        if (std::ranges::find(set, &candidate) == set.end()) offer(candidate);
      }
    }
  }

  LatentSet set;

 private:
  static std::vector<Symbol> roots_of(const Symbol& log_density, std::span<const Latent> candidates) {
    std::vector<Symbol> roots{log_density};
    for (const Latent& candidate : candidates) roots.push_back(candidate.prior);
    return roots;
  }

  void offer(const Latent& candidate) {
    if (set.empty() && !candidate.has_structure) return;
    LatentSet larger = set;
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

}  // namespace

bool drives_recurrence(const autodiff::Order& order, const autodiff::Degrees& degrees, std::size_t size) {
  for (std::uint32_t position = 0; position < order.size(); ++position) {
    if (!order[position]->primitive || !order[position]->primitive->carries) continue;
    for (const std::uint32_t argument : order.arguments(position)) {
      if (degrees[argument] == 1 && order[argument].size() > 1 && 2 * size >= order[argument].size())
        return true;
    }
  }
  return false;
}

void mark_scaled(const Symbol& log_density, std::span<Latent> candidates) {
  const autodiff::Order order({&log_density, 1});
  std::size_t visits = 0;
  for (Latent& candidate : candidates) {
    if (candidate.has_structure || candidate.size < smallest_scaled || visits > most_visits) continue;
    visits += order.size();
    const autodiff::Degrees degrees(order, candidate.inputs);
    if (drives_recurrence(order, degrees, candidate.size)) continue;
    const auto is_random = [&](std::uint32_t position) {
      return degrees[position] == 0 && !order[position].is_constant();
    };
    // What a quadratic term or a predictor is made of.
    const autodiff::Degrees::Terms terms = degrees.terms_of(order.position(log_density));
    std::vector<bool> inside(order.size());
    for (const std::uint32_t position : terms.predictors) inside[position] = true;
    for (const std::uint32_t position : terms.quadratic) inside[position] = true;
    for (std::uint32_t position = order.size(); position-- > 0;) {
      if (!inside[position] || degrees[position] == 0) continue;
      for (const std::uint32_t argument : order.arguments(position)) inside[argument] = true;
      const Symbol& x = order[position];
      if (x->is(autodiff::Op::multiply) || x->is(autodiff::Op::divide) || x->primitive)
        candidate.has_structure =
            candidate.has_structure || std::ranges::any_of(order.arguments(position), is_random);
    }
  }
}

std::vector<Symbol> inputs_of(const LatentSet& set) {
  std::vector<Symbol> inputs;
  for (const Latent* member : set) inputs.insert(inputs.end(), member->inputs.begin(), member->inputs.end());
  return inputs;
}

LatentSet find_latent_set(const Symbol& log_density, std::span<const Latent> candidates) {
  return SetSearch(log_density, candidates).set;
}

}  // namespace hunch::density
