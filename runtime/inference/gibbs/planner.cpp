// Tries the updates from the best to the most general, and forms blocks.
#include "runtime/inference/gibbs/planner.hpp"
#include <numeric>

#include "runtime/inference/gibbs/gap_crossing.hpp"
#include "runtime/inference/gibbs/tuning.hpp"
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/mcmc/exchange.hpp"
#include "stdlib/distributions/table.hpp"

namespace hunch::inference::gibbs {
namespace {

using Sites = std::vector<Site>;

class GibbsPlanner {
 public:
  GibbsPlanner(Schedule& schedule, bool blocks)
      : schedule_(schedule), graph_(schedule.graph()), blocks_(blocks) {
    discrete_ = static_cast<std::size_t>(std::ranges::count_if(
        graph_.sites(), [&](Site site) { return graph_.distribution(site).signature().discrete(); }));
  }

  void plan(std::span<const Site> sites) {
    if (blocks_ && sites.size() == graph_.sites().size() &&
        add(joint_draw(graph_, schedule_.budget()), sites,
            "one block by variable elimination, since all variables are finite"))
      return;
    Sites finite;
    std::vector<Sites> gaussian;
    std::vector<Sites> others;
    for (Sites& alike : by_instruction(sites)) {
      if (std::ranges::all_of(alike, [&](Site site) { return finite_range(graph_, site).has_value(); })) {
        finite.insert(finite.end(), alike.begin(), alike.end());
        continue;
      }
      const Sites normal = gaussian_sites(schedule_, alike);
      std::erase_if(alike, [&](Site site) { return std::ranges::binary_search(normal, site); });
      if (!normal.empty()) gaussian.push_back(normal);
      if (!alike.empty()) others.push_back(std::move(alike));
    }
    // In the order of their draws, along which a chain has one table.
    Sites ordered;
    std::ranges::copy_if(sites, std::back_inserter(ordered),
                         [&](Site site) { return std::ranges::binary_search(finite, site); });
    if (!finite.empty()) plan_finite(ordered);
    plan_gaussian(std::move(gaussian));
    for (const Sites& alike : others) {
      if (plan_conjugate(alike)) continue;
      plan_lines(alike);
      plan_gap_crossings(schedule_, alike);
    }
    if (blocks_) mcmc::plan_exchanges(schedule_, sites);
  }

 private:
  bool add(UpdatePtr update, std::span<const Site> sites, std::string_view how) {
    if (!update) return false;
    schedule_.add(std::move(update), schedule_.names(sites), how);
    return true;
  }

  bool plan_conjugate(const Sites& sites) {
    Dependence& dependence = schedule_.analyse(sites);
    const bool is_whole = std::accumulate(dependence.terms.begin(), dependence.terms.end(), std::size_t{0},
                                          [&](std::size_t n, const Slice& s) {
                                            return n + (s.instruction == sites[0].instruction ? s.count : 0);
                                          }) == sites.size();
    return is_whole &&
           (add(prior_draw(dependence), sites, "from the prior, since nothing depends on it") ||
            add(counts_draw(dependence), sites,
                "conjugate beta or Dirichlet, since its children count its outcomes") ||
            add(scale_draw(dependence, true), sites,
                "conjugate gamma or inverse gamma, since it is the rate or scale of its children") ||
            add(wishart_draw(dependence), sites,
                "conjugate Wishart, since it is the precision or covariance of its children") ||
            add(scale_draw(dependence, false), sites,
                "slice sampling on two sums, since it is the rate or scale of its children"));
  }

  void plan_lines(const Sites& alike) {
    const plan::Instruction& instruction = graph_.instruction(alike[0].instruction);
    const stdlib::Signature& signature = graph_.distribution(alike[0]).signature();
    const Interval support = plan::fixed_support(graph_.code().plan(), instruction, alike[0].element);
    if (signature.discrete() && signature.rank == 0 && !std::isinf(support.upper - support.lower)) {
      for (const Site& site : alike)
        add(enumeration(schedule_, site), {&site, 1},
            "enumeration while its values are few, else slice sampling");
      return;
    }
    for (const Sites& group : schedule_.line_groups(alike)) {
      if (!add(adaptive_rejection(schedule_, group), group,
               "adaptive rejection, since its full conditional is log-concave"))
        add(slice_draw(schedule_, group), group,
            "slice sampling, since its full conditional has no known form");
    }
  }

  /// As few blocks as are Gaussian as a whole: a product of two variables is affine in each, but not in both.
  void plan_gaussian(std::vector<Sites> parts) {
    constexpr std::string_view as_block =
        "conjugate normal, as one block, since its children are normal with means that are linear in it";
    const auto joined = [](std::span<const Sites> some) {
      Sites all;
      for (const Sites& part : some) all.insert(all.end(), part.begin(), part.end());
      return all;
    };
    if (blocks_ && parts.size() > 1 && add(gaussian_draw(schedule_, joined(parts)), joined(parts), as_block))
      return;
    for (; !parts.empty(); parts.pop_back()) {
      UpdatePtr block;
      for (std::size_t other = parts.size() - 1;
           blocks_ && parts.size() <= gaussian_tuning.most_merged && other-- > 0;) {
        Sites both = joined(std::array{parts[other], parts.back()});
        UpdatePtr larger = gaussian_draw(schedule_, both);
        if (!larger) continue;
        block = std::move(larger);
        parts.back() = std::move(both);
        parts.erase(parts.begin() + static_cast<std::ptrdiff_t>(other));
      }
      if (blocks_ && !block) block = gaussian_draw(schedule_, parts.back());
      if (add(std::move(block), parts.back(), as_block)) continue;
      for (const Sites& group : schedule_.independent_groups(parts.back())) {
        if (!add(gaussian_draw(schedule_, group), group,
                 "conjugate normal, since its children are normal with means that are linear in it"))
          plan_lines(group);
      }
    }
  }

  bool add_finite(const Sites& sites, std::string_view how) {
    return add(finite_draw(schedule_.analyse(sites), sites.size() == discrete_), sites, how);
  }

  void plan_finite(const Sites& sites) {
    constexpr std::string_view as_block =
        "one block by forward filtering and backward sampling, since they are finite and loosely linked";
    const std::vector<Sites> parts = blocks_ ? components(sites) : std::vector<Sites>{sites};
    if (blocks_ && add_finite(sites, parts.size() == sites.size() ? independently : as_block)) return;
    for (const Sites& part : parts) {
      if (parts.size() > 1 && add_finite(part, part.size() == 1 ? independently : as_block)) continue;
      for (const Sites& group : schedule_.independent_groups(part)) {
        if (add_finite(group, independently)) continue;
        for (const Site& site : group) add(enumeration(schedule_, site), {&site, 1}, independently);
      }
      if (blocks_) plan_ties(part);
    }
  }

  std::vector<Sites> components(const Sites& sites) {
    Dependence& dependence = schedule_.analyse(sites);
    std::vector<std::uint32_t> leader(sites.size());
    std::iota(leader.begin(), leader.end(), 0);
    const auto find = [&](std::uint32_t s) {
      while (leader[s] != s) s = leader[s] = leader[leader[s]];
      return s;
    };
    for (const Link::Reach reach : dependence.reaches(dependence.terms)) {
      if (reach == Dependence::wide) return {sites};
      for (const std::uint32_t s : dependence.members(reach))
        leader[find(s)] = find(dependence.members(reach)[0]);
    }
    std::vector<Sites> parts(sites.size());
    for (std::uint32_t s = 0; s < sites.size(); ++s) parts[find(s)].push_back(sites[s]);
    std::erase_if(parts, [](const Sites& part) { return part.empty(); });
    return parts;
  }

  static bool has_zeros(const plan::Instruction& term) {
    const auto* table = dynamic_cast<const stdlib::Table*>(plan::distribution_of(term));
    return term.is<plan::Condition>() || (table != nullptr && table->has_zeros());
  }

  /// In a model that is too tightly linked for one block, the sites of each condition and deterministic table
  /// still move together: all of them, or else each with the next.
  void plan_ties(const Sites& sites) {
    constexpr std::string_view tied = "in small blocks too, since conditions or zeros tie them together";
    Dependence& dependence = schedule_.analyse(sites);
    std::vector<Slice> hard;
    std::ranges::copy_if(dependence.terms, std::back_inserter(hard), [&](const Slice& slice) {
      return has_zeros(graph_.instruction(slice.instruction));
    });
    std::vector<Sites> ties;
    for (const Link::Reach reach : dependence.reaches(hard)) {
      if (reach == Dependence::wide || dependence.members(reach).size() < 2) continue;
      ties.emplace_back();
      for (const std::uint32_t s : dependence.members(reach)) ties.back().push_back(sites[s]);
    }
    for (const Sites& tie : ties) {
      if (add_finite(tie, tied)) continue;
      for (std::size_t i = 0; i + 1 < tie.size(); ++i) add_finite({tie[i], tie[i + 1]}, tied);
    }
  }

  static constexpr std::string_view independently = "enumeration, since its values are few";

  Schedule& schedule_;
  const Graph& graph_;
  bool blocks_;
  std::size_t discrete_;
};

}  // namespace

void plan_gibbs(Schedule& schedule, std::span<const Site> sites, bool blocks) {
  GibbsPlanner(schedule, blocks).plan(sites);
}

}  // namespace hunch::inference::gibbs
