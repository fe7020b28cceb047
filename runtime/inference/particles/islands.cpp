// Shares the islands among threads and processes, and joins their estimates.
#include "runtime/inference/particles/islands.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/engine/team.hpp"
#include "runtime/inference/particles/tuning.hpp"
#include "runtime/posterior/replicates.hpp"
#include "runtime/posterior/shape.hpp"
#include "runtime/posterior/warnings.hpp"
#include "runtime/posterior/weights.hpp"

namespace hunch::inference::particles {
namespace {

/// `shares` has the island's weights, as from `to_weights`. They are scaled to sum to e^`log_share`.
posterior::Tally tally_of(const Island& island, double log_share,
                          std::span<const posterior::Quantity> quantities, double* shares) {
  std::vector<double> weights(simd::padded(island.size));
  std::copy_n(shares, island.size, weights.begin());
  const double total = simd::sum(weights.data(), island.size);
  const double share = std::exp(log_share);
  for (std::size_t i = 0; i < island.size; ++i) shares[i] = total > 0 ? weights[i] / total * share : 0;
  std::vector<posterior::Lanes> lanes(quantities.size());
  std::vector<std::vector<simd::State>> states(quantities.size());
  for (std::size_t q = 0; q < quantities.size() && total > 0; ++q) {
    if (quantities[q].conditional) lanes[q].given = island.givens[q].data();
    if (!quantities[q].is_narrow()) {
      lanes[q].numbers = island.values[q].data();
      continue;
    }
    states[q].resize(simd::padded(island.size));
    const Interval known{1, static_cast<double>(quantities[q].states.size())};
    std::ranges::transform(island.values[q], states[q].begin(), [&](double state) {
      return static_cast<simd::State>(known.contains(state) ? state - 1 : 0);
    });
    lanes[q].states = states[q].data();
  }
  posterior::Tally tally(quantities);
  if (total > 0) tally.cover(log_share - std::log(total));
  tally.add(lanes, {weights.data(), island.size}, island.size);
  return tally;
}

double value_at(const Island& island, std::size_t q, std::size_t i) {
  return island.values.empty() || (!island.givens[q].empty() && island.givens[q][i] == 0)
             ? not_a_number
             : island.values[q][i];
}

}  // namespace

void Island::take_results(const engine::Machine& machine, const plan::Plan& plan) {
  const auto copy = [&](plan::Operand operand, std::vector<double>& to) {
    operand.is_fixed() ? to.assign(size, *machine.read(operand))
                       : to.assign(machine.values(operand), machine.values(operand) + size);
  };
  values.resize(plan.outputs.size());
  givens.resize(plan.outputs.size());
  for (std::size_t q = 0; q < values.size(); ++q) {
    copy(plan.outputs[q].value, values[q]);
    plan.outputs[q].given ? copy(*plan.outputs[q].given, givens[q]) : givens[q].clear();
  }
  log_weights.assign(machine.log_weights(), machine.log_weights() + size);
}

std::vector<Island> make_islands(std::uint64_t particles, std::uint64_t seed) {
  const std::uint64_t count = std::min(std::clamp<std::uint64_t>(particles / island_tuning.particles,
                                                                 island_tuning.fewest, island_tuning.most),
                                       particles);
  std::vector<Island> islands;
  for (std::uint64_t r = 0; r < count; ++r)
    islands.push_back({(particles + count - 1 - r) / count, {seed, r}});
  return islands;
}

std::size_t for_each_island(std::span<Island> islands, const Job& job,
                            const std::function<void(Island&)>& work) {
  const std::vector<std::size_t> own = job.ranks->own(islands.size());

  std::vector<char> finished(islands.size());
  const bool whole =
      engine::share_jobs_until_stopped(job.threads, own.size(), [&](std::size_t member, std::size_t k) {
        work(islands[own[k]]);
        finished[own[k]] = 1;
        if (member == 0 && job.progress)
          job.progress({(own[k] + 1) * islands.back().size, islands.size() * islands.back().size});
      });
  if (!whole) job.ranks->raise_alarm();
  job.ranks->share(islands.size(), [&](Parcel& parcel, std::size_t r) {
    parcel(finished[r], islands[r].log_scale, islands[r].log_weights, islands[r].values, islands[r].givens,
           islands[r].fatal, islands[r].underflows);
  });
  return static_cast<std::size_t>(std::ranges::find(finished, 0) - finished.begin());
}

/// Islands count by their evidence. Over a long series that comes to rest on a few, although each still
/// follows the state; so their shares are evened out until a third of them count.
Posterior summarise(std::span<const Island> islands, std::span<const posterior::Quantity> quantities,
                    bool keep_draws, std::size_t threads) {
  Posterior result{.method = "smc"};
  if (islands.empty()) return result;
  std::vector<std::size_t> starts{0};
  for (const Island& island : islands) starts.push_back(starts.back() + island.size);
  result.samples = starts.back();
  threads = engine::team_for(starts.back(), threads);
  std::vector<double> log_evidences(islands.size());
  std::vector<double> weights(starts.back());
  engine::share_jobs(threads, islands.size(), [&](std::size_t /*member*/, std::size_t r) {
    log_evidences[r] =
        islands[r].log_scale + posterior::to_weights(islands[r].log_weights, &weights[starts[r]]).log_mean;
  });
  const double top = std::ranges::max(log_evidences);
  if (top == -infinity)
    throw Fault(
        islands[0].fatal,
        fmt::format(
            "all {} particles have weight 0: the evidence is impossible, or too unlikely for this many",
            result.samples));
  result.log_evidence = posterior::log_mean_of(log_evidences);
  const double power =
      posterior::power_for(log_evidences, static_cast<double>(islands.size()) / island_tuning.evened_part);
  if (power < 1)
    result.warnings.push_back({"uncertain_evidence",
                               "independent groups of the particles disagree about the evidence, so it may "
                               "be too low. Estimates of the latest state are "
                               "still sound if their errors are small, but those of earlier states and of "
                               "fixed parameters may not be; use more particles"});
  posterior::Tally whole(quantities);
  posterior::Replicates replicates(quantities, true);
  std::vector<std::optional<posterior::Tally>> tallies(islands.size());
  engine::share_jobs(threads, islands.size(), [&](std::size_t /*member*/, std::size_t r) {
    tallies[r].emplace(
        tally_of(islands[r], power * (log_evidences[r] - top), quantities, &weights[starts[r]]));
  });
  for (std::optional<posterior::Tally>& tally : tallies) {
    replicates.add(*tally);
    whole.merge(*tally);
  }
  for (std::size_t q = 0; q < quantities.size(); ++q) result.summaries.push_back(whole.summary(q, true));
  replicates.set_errors(result.summaries);
  std::vector<posterior::Tails> tails(quantities.size());
  std::vector<std::vector<posterior::Weighted>> columns(threads);
  engine::share_jobs(threads, quantities.size(), [&](std::size_t member, std::size_t q) {
    std::vector<posterior::Weighted> column =
        std::move(columns[member]);  // apart from the others' cache lines
    column.clear();
    column.reserve(quantities[q].has_quantiles() ? weights.size() : 0);
    const double* weight = weights.data();
    for (const Island& island : quantities[q].has_quantiles() ? islands : std::span<const Island>()) {
      for (std::size_t i = 0; i < island.size; ++i, ++weight) {
        if (*weight > 0 && !std::isnan(value_at(island, q, i)))
          column.push_back({value_at(island, q, i), *weight});
      }
    }
    posterior::describe_shape(column, result.summaries[q]);
    tails[q] = posterior::tails_of(column, result.summaries[q]);
    columns[member] = std::move(column);
  });
  posterior::add_warnings(result, quantities, {{}, 100, "use more particles", tails});
  if (!keep_draws) return result;
  Draws& draws = result.draws.emplace();
  const double total = simd::sum(weights.data(), weights.size());
  const double* weight = weights.data();
  for (const Island& island : islands) {
    for (std::size_t i = 0; i < island.size; ++i, ++weight) {
      for (std::size_t q = 0; q < quantities.size() && *weight > 0; ++q)
        draws.values.push_back(value_at(island, q, i));
      if (*weight > 0) draws.weights.push_back(*weight / total);
    }
  }
  draws.rows = draws.weights.size();
  return result;
}

}  // namespace hunch::inference::particles
