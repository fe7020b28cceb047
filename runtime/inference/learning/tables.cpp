// Adaptive importance sampling for networks: each row of a table moves towards its posterior, as weighted
// trials show it.
#include <fmt/core.h>

#include <cmath>

#include "compiler/passes/pipeline.hpp"
#include "compiler/source/text.hpp"
#include "runtime/engine/lane_machine.hpp"
#include "runtime/inference/learning/proposals.hpp"
#include "runtime/inference/learning/tuning.hpp"
#include "runtime/posterior/weights.hpp"
#include "stdlib/distributions/table.hpp"

namespace hunch::inference::learning {
namespace {

/// For each Draw that leans, by its position: the probabilities of its proposal, row by row.
using Leanings = std::map<std::size_t, std::vector<double>>;

const stdlib::Table* table_of(const plan::Instruction& instruction) {
  return instruction.is<plan::Draw>() ? dynamic_cast<const stdlib::Table*>(plan::distribution_of(instruction))
                                      : nullptr;
}

double prior_at(const stdlib::Table& table, std::size_t entry) {
  return std::exp(table.log_column(entry % table.states().extent)[entry / table.states().extent]);
}

/// Each leaning draw is weighed by prior over proposal, at the end.
Plan leaning(Plan plan, const Leanings& leanings) {
  for (const auto& [position, probabilities] : leanings) {
    const plan::Instruction draw = plan.main.instructions[position];
    const stdlib::Table& table = *table_of(draw);
    std::get<plan::Draw>(plan.main.instructions[position].op).distribution =
        std::make_shared<stdlib::Table>(table.signature(), table.parents(), table.states(), probabilities);
    std::vector<double> log_ratios(probabilities.size());
    for (std::size_t i = 0; i < log_ratios.size(); ++i)
      log_ratios[i] = probabilities[i] > 0 ? std::log(prior_at(table, i) / probabilities[i]) : 0;
    plan::Instruction look_up{plan::Gather{table.parents()},
                              draw.count,
                              plan.add_register(1, draw.count),
                              {plan.add_constants(log_ratios)},
                              draw.where};
    std::get<plan::Gather>(look_up.op).axes.push_back(table.states());
    look_up.operands.insert(look_up.operands.end(), draw.operands.begin(), draw.operands.end());
    look_up.operands.push_back(draw.result);
    plan.main.instructions.push_back(look_up);
    plan.main.instructions.push_back({plan::Factor{}, draw.count, {}, {look_up.result}, draw.where});
  }
  return plan;
}

/// The weights that each entry of each table got, in one trial.
struct Trial {
  Trial(const Plan& plan, const Leanings& leanings, stdlib::Random& random, const Budget& budget) {
    const engine::Code code(leaning(plan, leanings), engine::Code::Storage::kept);
    constexpr std::size_t lanes = 256;
    engine::LaneMachine machine(code, code.plan().evidence, lanes, budget);
    std::vector<double> log_weights;
    std::map<std::size_t, std::vector<std::uint32_t>> entries;
    for (std::size_t done = 0; done < draws; done += lanes) {
      budget.poll();
      machine.simulate(random, lanes);
      log_weights.insert(log_weights.end(), machine.log_weights(), machine.log_weights() + lanes);
      for (std::size_t position = 0; position < plan.main.instructions.size(); ++position) {
        if (const plan::Instruction& draw = plan.main.instructions[position];
            table_of(draw) != nullptr && draw.count == 1)
          note_entries(code.plan(), machine, draw, lanes, entries[position]);
      }
    }
    std::vector<double> weights(draws);
    effective_size = posterior::to_weights(log_weights, weights.data()).effective_size;
    const double scale = effective_size / simd::sum(weights.data(), draws);
    for (const auto& [position, drawn] : entries) {
      const stdlib::Table& table = *table_of(plan.main.instructions[position]);
      std::vector<double>& totals = counts[position] =
          std::vector<double>(table.rows() * table.states().extent);
      for (std::size_t i = 0; i < draws; ++i)
        totals[weights[i] > 0 ? drawn[i] : 0] += weights[i] > 0 ? scale * weights[i] : 0;
    }
  }

  static void note_entries(const Plan& plan, const engine::LaneMachine& machine,
                           const plan::Instruction& draw, std::size_t lanes,
                           std::vector<std::uint32_t>& entries) {
    const stdlib::Table& table = *table_of(draw);
    std::vector<double> places(lanes);
    for (std::size_t p = 0; p <= draw.operands.size(); ++p) {
      const plan::Operand index = p < draw.operands.size() ? draw.operands[p] : draw.result;
      const stdlib::Axis axis = p < draw.operands.size() ? table.parents()[p] : table.states();
      const stdlib::Column column{index.is_fixed() ? plan.values(index) : machine.values(index),
                                  !index.is_fixed()};
      for (std::size_t i = 0; i < lanes; ++i)
        places[i] = places[i] * static_cast<double>(axis.extent) + column.at(i) - axis.indices().lower;
    }
    for (const double place : places)
      entries.push_back(place >= 0 && place < 1e9 ? static_cast<std::uint32_t>(place) : 0);
  }

  static constexpr std::size_t draws = 8192;
  double effective_size;
  /// In effective draws.
  Leanings counts;
};

/// Nothing if the counts are about what the prior would give.
std::optional<std::vector<double>> proposal_from(const stdlib::Table& table, std::span<const double> counts,
                                                 double effective_size) {
  const std::size_t states = table.states().extent;
  std::vector<double> probabilities(counts.size());
  double gain = 0;
  for (std::size_t start = 0; start < counts.size(); start += states) {
    const double total = simd::sum(&counts[start], states);
    for (std::size_t i = start; i < start + states; ++i) {
      const double prior = prior_at(table, i);
      probabilities[i] = table_tuning.prior_share * prior +
                         (1 - table_tuning.prior_share) * (counts[i] + table_tuning.prior_draws * prior) /
                             (total + table_tuning.prior_draws);
      if (counts[i] > 0) gain += counts[i] * std::log(probabilities[i] / prior);
    }
    gain -= std::min(total, static_cast<double>(states - 1));  // what chance alone would gain
  }
  return gain > table_tuning.least_gain + table_tuning.least_gain_per_draw * effective_size
             ? std::optional(std::move(probabilities))
             : std::nullopt;
}

}  // namespace

void lean_tables(Plan& plan, forward::Settings& settings, const Job& job) {
  passes::run(plan, {passes::Pass::prune});
  const auto tables = static_cast<std::size_t>(std::ranges::count_if(
      plan.main.instructions, [](const plan::Instruction& i) { return table_of(i) != nullptr; }));
  stdlib::Random random(job.seed, ~std::uint64_t{3});
  Leanings leanings;
  Leanings best;
  double best_size = 0;
  for (int round = 0; round < table_tuning.most_rounds && tables > 0 && tables <= table_tuning.most_tables &&
                      best_size < table_tuning.sufficient_efficiency * Trial::draws;
       ++round) {
    const Trial trial(plan, leanings, random, job.budget);
    if (trial.effective_size > best_size)
      std::tie(best, best_size) = std::pair(leanings, trial.effective_size);
    leanings.clear();
    for (const auto& [position, counts] : trial.counts) {
      if (auto probabilities =
              proposal_from(*table_of(plan.main.instructions[position]), counts, trial.effective_size))
        leanings.emplace(position, *std::move(probabilities));
    }
  }
  settings.notes.push_back(best.empty()
                               ? "found no better proposal than the prior"
                               : fmt::format("leant {} towards the evidence", counted(best.size(), "table")));
  plan = leaning(std::move(plan), best);
}

}  // namespace hunch::inference::learning
