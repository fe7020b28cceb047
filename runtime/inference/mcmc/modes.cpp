// Climbs from many starts, and tells their peaks apart.
#include "runtime/inference/mcmc/modes.hpp"

#include <fmt/format.h>

#include <cmath>

#include "runtime/analysis/sites.hpp"
#include "runtime/density/target.hpp"
#include "runtime/inference/mcmc/candidates.hpp"
#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {

using density::Laplace;

class Modes::Search {
 public:
  struct Found {
    Laplace peak;
    double log_mass;
    std::size_t hits = 1;
  };

  Search(density::ModelDensity& density, Chain& chain)
      : density_(density), chain_(chain), candidates_(chain), climber_(density, chain.machine.budget()) {
    for (const Site site : chain.graph.sites())
      periodic_ = periodic_ || chain.graph.distribution(site).signature().periodic;
  }

  /// The heaviest first.
  std::vector<Found> run(std::size_t gradients) {
    const density::Climber::Known known = [&](std::span<const double> point, double height) {
      return count_hit(point, height);
    };
    for (std::size_t start = 0;; ++start) {
      const std::size_t effort = may_hide_more() ? mode_tuning.effort_for_several : 1;
      if (start >= effort * mode_tuning.most_starts || climber_.evaluations >= effort * gradients ||
          found_.size() >= mode_tuning.most_peaks)
        return std::move(found_);
      std::vector<double> point =
          start % 4 == 1
              ? start_among(1, std::pow(candidate_tuning.least_spread, std::sqrt(chain_.random.uniform())))
              : start_among(std::size_t{1} << (2 * (start % 3)), std::nullopt);
      if (point.empty()) continue;
      const Laplace* guide = found_.empty() ? nullptr : &found_[0].peak;
      if (std::optional<Laplace> peak = climber_.climb(std::move(point), guide, known, gradients / 2))
        add(*std::move(peak));
    }
  }

 private:
  bool may_hide_more() const {
    return found_.size() >= mode_tuning.rugged_peaks ||
           (found_.size() > 1 && found_[1].log_mass > found_[0].log_mass - mode_tuning.negligible);
  }

  /// The highest of some draws. One alone finds the wide basins, and many the narrow high ones. Small
  /// values have a slope where large predictors leave the prior on a plateau.
  std::vector<double> start_among(std::size_t draws, Candidates::Spread spread) {
    std::vector<double> best;
    std::vector<double> point(density_.dimension());
    double highest = -infinity;
    for (std::size_t k = 0; k < draws; ++k) {
      climber_.evaluations += mode_tuning.gradients_per_draw;
      if (!candidates_.draw_reals(spread)) continue;
      density_.read(chain_.machine.registers(), point.data());
      // A condition that has become a bound leaves the draws beyond it without a coordinate.
      for (double& u : point) u = std::isfinite(u) ? u : near_origin(chain_.random);
      const double height = climber_.height_at(point);
      if (height > highest) best = point;
      highest = std::max(highest, height);
    }
    return best;
  }

  /// A spike within a slab is near the slab's peak, but not of its height.
  bool count_hit(std::span<const double> point, double height) {
    const double reach = 1 + static_cast<double>(point.size()) / 4;
    for (Found& found : found_) {
      if (std::abs(found.peak.height - height) > reach + 1) continue;
      const double distance = found.peak.squared_distance(point);
      if (distance > reach || std::abs(found.peak.height - distance / 2 - height) > 0.5) continue;
      ++found.hits;
      return true;
    }
    return false;
  }

  /// One chain can serve both, if no valley lies between them and their widths are alike.
  bool are_joined(const Laplace& a, const Laplace& b) {
    std::vector<double> point(a.centre.size());
    if (std::abs(a.log_volume() - b.log_volume()) >
        mode_tuning.alike_volumes + static_cast<double>(point.size()) / 4)
      return false;
    return std::ranges::all_of(std::array{0.5, 0.21, 0.83, 0.03, 0.98}, [&](double share) {
      std::ranges::transform(a.centre, b.centre, point.begin(),
                             [&](double from, double to) { return std::lerp(from, to, share); });
      return climber_.height_at(point) > std::min(a.height, b.height) - mode_tuning.valley;
    });
  }

  void add(Laplace peak) {
    if (periodic_) {
      density_.write(peak.centre.data(), chain_.machine.registers(), chain_.random);
      density_.read(chain_.machine.registers(), peak.centre.data());
    }
    const double log_mass = peak.log_mass();
    // Light peaks need not be told apart.
    const auto same = std::ranges::find_if(found_, [&](const Found& other) {
      return other.log_mass > found_[0].log_mass - mode_tuning.negligible && are_joined(peak, other.peak);
    });
    if (same == found_.end())
      found_.push_back({std::move(peak), log_mass});
    else if (++same->hits, peak.height > same->peak.height)
      *same = {std::move(peak), log_mass, same->hits};
    std::ranges::stable_sort(found_, std::greater(), &Found::log_mass);
  }

  density::ModelDensity& density_;
  Chain& chain_;
  Candidates candidates_;
  density::Climber climber_;
  bool periodic_ = false;
  std::vector<Found> found_;
};

std::unique_ptr<const Modes> Modes::find(const density::ModelDensity& density, const Graph& graph,
                                         const Budget& budget, std::uint64_t seed, std::size_t gradients) {
  if (density.has_context() || density.dimension() == 0 ||
      density.dimension() > metric_tuning.largest_dense || gradients < mode_tuning.fewest_gradients)
    return nullptr;
  auto modes = std::make_unique<Modes>(density);
  Chain chain(graph, budget, seed, ~std::uint64_t{4});
  std::vector<Search::Found> found = Search(modes->density_, chain).run(gradients);
  if (found.empty()) return nullptr;
  modes->has_rivals_ = found.size() > 1;
  for (auto& [peak, log_mass, hits] : found) {
    if (log_mass < found[0].log_mass - mode_tuning.negligible) break;
    const bool notable = log_mass > found[0].log_mass + std::log(mode_tuning.notable_share);
    modes->notable_ += notable ? 1 : 0;
    // Peaks that were reached once stand for those that were not (Good, 1953).
    if (notable && hits == 1 && modes->notable_ > 2) modes->is_complete_ = false;
    modes->peaks_.push_back(std::move(peak));
  }
  if (modes->notable_ > 1) modes->describe(chain);
  return modes;
}

std::shared_ptr<const density::ModelDensity> Modes::plain_density(const Graph& graph, const Budget& budget) {
  std::size_t cells = 0;
  for (const Site site : graph.sites()) {
    const plan::Instruction& draw = graph.instruction(site.instruction);
    cells += draw.result.width;
    if (cells > metric_tuning.largest_dense || graph.distribution(site).signature().discrete() ||
        !std::ranges::all_of(draw.operands, &plan::Operand::is_fixed))
      return nullptr;
  }
  if (cells == 0 || analysis::hidden_site(graph) != nullptr || !density::is_continuous(graph, graph.sites()))
    return nullptr;
  // The updates need no such density, and find any fault of the model itself.
  try {
    return density::target_of(graph, graph.sites(), budget).density;
  } catch (const Fault&) {
    return nullptr;
  }
}

void Modes::describe(Chain& chain) {
  const std::span<double> registers = chain.machine.registers();
  const auto values_at = [&](const std::vector<double>& point) {
    density_.write(point.data(), registers, chain.random);
    return density_.values_in(registers);
  };
  const std::vector<double> first = values_at(peaks_[0].centre);
  const std::vector<double> second = values_at(peaks_[1].centre);
  std::vector<double> spreads(first.size(), 1e-300);
  for (int k = 0; k < 8; ++k) {
    const std::vector<double> drawn = values_at(peaks_[0].draw(chain.random));
    for (std::size_t i = 0; i < first.size(); ++i) spreads[i] += std::abs(drawn[i] - first[i]);
  }
  const auto apart = [&](std::size_t i) { return std::abs(first[i] - second[i]) / spreads[i]; };
  std::size_t best = 0;
  for (std::size_t i = 0; i < first.size(); ++i) best = apart(i) > apart(best) ? i : best;
  const auto site = std::ranges::find_if(chain.graph.sites(), [&](Site one) {
    return density_.cells()[best] - chain.graph.cell(chain.graph.outcome(one)) <
           chain.graph.outcome(one).width;
  });
  whereabouts_ =
      fmt::format("'{}' near {:.3g} and near {:.3g}", chain.graph.name(*site), first[best], second[best]);
}

bool Modes::are_mirrored(std::size_t a, std::size_t b) const {
  return std::abs(peaks_[a].height - peaks_[b].height) < mode_tuning.same_height;
}

void Modes::enter(std::size_t peak, density::ModelDensity& copy, Chain& chain) const {
  std::vector<double> point = peaks_[peak].draw(chain.random);
  std::vector<double> gradient(point.size());
  // The normal may fit badly, or reach beyond a wall.
  const double lowest = peaks_[peak].height - 2 * static_cast<double>(point.size()) - 5;
  for (int k = 0; k < 60 && !(copy.log_density(point.data(), gradient.data()) > lowest); ++k)
    std::ranges::transform(point, peaks_[peak].centre, point.begin(),
                           [](double x, double centre) { return (x + centre) / 2; });
  copy.write(point.data(), chain.machine.registers(), chain.random);
}

void Modes::improve_start(Chain& chain) const {
  const std::span<double> registers = chain.machine.registers();
  const std::vector<double> before(registers.begin(), registers.end());
  const double least =
      has_rivals_ ? -infinity : chain.machine.weigh(chain.graph.core(), Extremes::impossible);
  density::ModelDensity copy = density_;
  enter(chain.start.mode, copy, chain);
  const auto weigh = [&] { return chain.machine.weigh(chain.graph.core(), Extremes::impossible); };
  if (!(unless_faulty(weigh, [](const Fault&) { return -infinity; }) > least))
    std::ranges::copy(before, registers.begin());
}

std::size_t Modes::nearest(density::ModelDensity& copy, const Chain& chain) const {
  std::vector<double> point(copy.dimension());
  copy.read(chain.machine.registers(), point.data());
  const auto notable = std::span(peaks_).first(notable_);
  const auto fit = [&](const Laplace& peak) { return peak.log_density(point); };
  return static_cast<std::size_t>(std::ranges::max_element(notable, {}, fit) - notable.begin());
}

}  // namespace hunch::inference::mcmc
