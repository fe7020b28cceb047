// Updates that search along lines, for many independent sites at once.
#pragma once

#include <algorithm>
#include "runtime/inference/mcmc/schedule.hpp"
#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {

/// Moves some independent sites, each along a line, in step with each other: one evaluation of their joint
/// blanket serves them all.
///
/// A `Search` asks for the log density at one `point` after another, from the start of its line. Once it is
/// `done`, `point` is its result.
///
///     static constexpr bool as_is
///     void begin(const Line& line)
///     void take(double log_density, const Line& line, Chain& chain, Update& update)
template <class Search>
class LineUpdate final : public Copyable<LineUpdate<Search>> {
 public:
  LineUpdate(Schedule& schedule, std::span<const Site> sites)
      : group_(std::make_shared<Group>(group_of(schedule, sites))),
        searches_(sites.size() * group_->components.size()),
        totals_(sites.size()),
        log_jacobians_(sites.size()),
        terms_(group_->owners.size()) {}

  void step(Chain& chain) override {
    for (std::size_t c = 0; c < group_->components.size(); ++c)
      move(chain, group_->components[c], &searches_[c * group_->sites.size()]);
  }

 private:
  /// With fewer sites at work than this, or than a fifth of them, each evaluates its own blanket.
  static constexpr std::size_t fewest_together = 6;

  struct Group {
    std::vector<Site> sites;
    std::vector<std::uint32_t> components;
    std::vector<std::shared_ptr<const Blanket>> own;
    std::shared_ptr<const Blanket> joint;
    /// The site of each element of the terms.
    std::vector<std::uint32_t> owners;
  };

  static Group group_of(Schedule& schedule, std::span<const Site> sites) {
    Group group{{sites.begin(), sites.end()}, schedule.components(sites[0])};
    for (const Site& site : sites) group.own.push_back(schedule.blanket({&site, 1}));
    group.joint = sites.size() == 1 ? group.own[0] : schedule.blanket(sites);
    if (sites.size() < fewest_together) return group;
    Dependence& dependence = schedule.analyse(sites);
    for (const Slice& slice : group.joint->all) {
      for (std::uint32_t e = slice.first;
           e < slice.first + slice.count && plan::is_term(schedule.graph().instruction(slice.instruction));
           ++e) {
        // Only a branch without evidence, whose weight is 1, can depend on several of the sites.
        const Link::Reach reach = dependence.link(slice.instruction, e).reach;
        group.owners.push_back(reach == Dependence::wide ? 0 : dependence.members(reach)[0]);
      }
    }
    return group;
  }

  void move(Chain& chain, std::uint32_t component, Search* searches) {
    lines_.clear();
    active_.clear();
    for (const Site site : group_->sites) {
      active_.push_back(static_cast<std::uint32_t>(lines_.size()));
      searches[active_.back()].begin(lines_.emplace_back(chain, site, component, Search::as_is));
    }
    bool current = true;
    while (!active_.empty()) {
      for (const std::uint32_t i : active_) log_jacobians_[i] = lines_[i].place(searches[i].point);
      const bool together =
          active_.size() >= std::max(fewest_together, lines_.size() / 5) && weigh_together(chain);
      std::erase_if(active_, [&](std::uint32_t i) {
        const double asked = searches[i].point;
        const bool inside = log_jacobians_[i] > -infinity;
        const bool known = !inside || (together && (totals_[i] > -infinity || !lines_[i].is_discrete()));
        const double log_density = (known ? totals_[i] : weigh_alone(chain, i)) + log_jacobians_[i];
        searches[i].take(inside ? log_density : -infinity, lines_[i], chain, *this);
        if (!searches[i].done) return false;
        if (searches[i].point != asked || !(log_density > -infinity)) {
          lines_[i].place(searches[i].point);
          current = false;
        }
        return true;
      });
    }
    if (!current) chain.machine.evaluate(group_->joint->derived);
  }

  bool weigh_together(Chain& chain) {
    if (!chain.machine.record(group_->joint->all, terms_.data())) return false;
    std::ranges::fill(totals_, 0);
    for (std::size_t t = 0; t < terms_.size(); ++t) totals_[group_->owners[t]] += terms_[t];
    return true;
  }

  double weigh_alone(Chain& chain, std::uint32_t i) const {
    const bool discrete = lines_[i].is_discrete();
    const double log_density =
        chain.attempt(group_->own[i]->all, discrete ? Extremes::faulty : Extremes::impossible);
    if (discrete && log_density == -infinity) chain.note_impossible();
    return log_density;
  }

  std::shared_ptr<const Group> group_;
  std::vector<Search> searches_;
  std::vector<Line> lines_;
  std::vector<std::uint32_t> active_;
  std::vector<double> totals_;
  std::vector<double> log_jacobians_;
  std::vector<double> terms_;
};

/// Follows the mean of what it is shown during warm-up, ever more slowly.
inline void adapt_width(double& width, double shown, const Chain& chain) {
  if (chain.adaptation == 0) return;
  const double rate =
      std::max(step_tuning.least_width_rate, 1 / std::sqrt(3 + static_cast<double>(chain.adaptation)));
  width = std::clamp(width + rate * (shown - width), 1e-200, 1e100);
}

}  // namespace hunch::inference::mcmc
