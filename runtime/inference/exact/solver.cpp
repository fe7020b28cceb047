// Translates a plan, eliminates its variables, and reports the marginals or the best state.
#include "runtime/inference/exact/solver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/passes/pipeline.hpp"
#include "runtime/elimination/translate.hpp"
#include "runtime/posterior/exact_summary.hpp"

namespace hunch::inference::exact {
namespace {

using elimination::BucketTree;
using elimination::Elimination;
using elimination::FactorGraph;
using elimination::Intractable;
using elimination::Table;
using elimination::Translator;

/// A variable that nothing depends on sums to 1, but its maximum is not 1.
passes::Kept kept_for(Combination how) {
  return {.instructions = [how](const plan::Instruction& i) {
    return how == Combination::max && i.is<plan::Draw>() && plan::distribution_of(i)->signature().discrete();
  }};
}

/// A plan as a factor graph, whose last factors are one of weight 1 for each output, so that some bucket
/// holds all it depends on.
struct Problem {
  Problem(passes::Lifted lifted, Combination how, double most_entries, const Budget& budget)
      : planned(lifted.plan.main.instructions.size()),
        code(std::move(lifted.plan), engine::Code::Storage::kept),
        translator(code, std::min(most_entries, most_translated), budget, how) {
    translator.run(lifted.report.order);
    for (auto i = static_cast<std::uint32_t>(planned); i < code.instructions().size(); ++i)
      translator.run(std::array{plan::Slice{i, 0, 1}});
    first_output = graph().factors.size();
    for (const plan::Output& output : code.plan().outputs) {
      Table scope{translator.value_of(output.value).scope, {}};
      if (output.given) elimination::extend(scope.scope, translator.value_of(*output.given).scope);
      if (elimination::joint_size(scope.scope, graph().sizes) > most_entries)
        throw Intractable(output.where, "this query and its condition depend on too many variables");
      if (how == Combination::max) continue;
      scope.values.resize(static_cast<std::size_t>(elimination::joint_size(scope.scope, graph().sizes)));
      graph().factors.push_back(std::move(scope));
      graph().places.push_back(output.where);
    }
  }

  FactorGraph& graph() { return translator.graph; }

  /// An entry that the engine computes takes far longer than one that is summed.
  static constexpr double most_translated = 1 << 25;

  /// The code has more instructions than these, for constant outputs.
  std::size_t planned;
  engine::Code code;
  Translator translator;
  std::size_t first_output = 0;
};

class Solver final : public Sampler {
 public:
  Solver(std::string_view method, Plan plan, Combination how, double most_entries)
      : method_(method), plan_(std::move(plan)), how_(how), most_entries_(most_entries) {}

  Posterior run(const Job& job) const override {
    if (job.keep_draws)
      throw Intractable({}, fmt::format("{} makes no draws to keep", method_),
                        "use gibbs, which draws such a model as one block");
    const Stoppable stoppable(job.budget.should_stop);  // it has no partial result
    Stopwatch clock;
    Plan plan = plan_;
    plan.evidence = job.evidence_for(plan_);
    Posterior result{.method = std::string(method_)};
    try {
      Problem problem(passes::for_elimination(std::move(plan), kept_for(how_)), how_, most_entries_,
                      job.budget);
      Elimination elimination = problem.graph().eliminate(most_entries_, job.budget, how_);
      how_ == Combination::sum ? summarise(problem, std::move(elimination), job.budget, result)
                               : report_best(problem, elimination, result);
    } catch (const Intractable& obstacle) {
      throw Intractable(obstacle.where,
                        fmt::format("{} cannot solve this model: {}", method_, obstacle.message),
                        "use a sampler, such as gibbs or likelihood_weighting");
    }
    result.seconds.sample = clock.lap();
    return result;
  }

  std::string explain() const override {
    const Budget budget;
    try {
      Problem problem(passes::for_elimination(plan_, kept_for(how_)), how_, most_entries_, budget);
      const std::optional<BucketTree> tree =
          plan_elimination(problem.graph().sizes, problem.graph().factors, most_entries_);
      const std::string size =
          tree ? fmt::format("{:.0f} table entries", tree->entries) : "too many table entries";
      return fmt::format("method: {}\n  variable elimination over {} variables, with {}\n\nplan:\n{}",
                         method_, problem.graph().sizes.size(), size, plan::to_string(problem.code.plan()));
    } catch (const Intractable& obstacle) {
      return fmt::format("method: {}\n  it cannot solve this model: {}\n", method_, obstacle.message);
    }
  }

 private:
  static void add(const posterior::Quantity& quantity, Summary summary, Posterior& result) {
    if (std::isnan(summary.mean) && !summary.value &&
        (summary.states.empty() || std::isnan(summary.states[0].probability)))
      result.warnings.push_back(
          {"condition_unmet",
           fmt::format("the condition of '{}' does not hold; loosen its 'given'", quantity.name)});
    result.summaries.push_back(std::move(summary));
  }

  static void summarise(Problem& problem, Elimination elimination, const Budget& budget, Posterior& result) {
    const FactorGraph& graph = problem.graph();
    const bool has_evidence = plan::find(problem.code.plan(), plan::is_evidence) != nullptr;
    result.log_evidence = Estimate{has_evidence ? elimination.log_total() : 0, 0};
    const auto marginals = std::move(elimination).marginals(graph.factors, problem.first_output, budget);
    const std::vector<posterior::Quantity> quantities = posterior::quantities_of(problem.code.plan());
    std::array<std::vector<std::uint32_t>, 2> positions;
    std::vector<posterior::Weighted> masses;
    for (std::size_t q = 0; q < quantities.size(); ++q) {
      const plan::Output& output = problem.code.plan().outputs[q];
      const Table value = problem.translator.value_of(output.value);
      const Table given = output.given ? problem.translator.value_of(*output.given) : Table{{}, {1}};
      elimination::project(graph.factors[problem.first_output + q].scope, value.scope, graph.sizes,
                           positions[0]);
      elimination::project(graph.factors[problem.first_output + q].scope, given.scope, graph.sizes,
                           positions[1]);
      masses.clear();
      for (std::size_t i = 0; i < marginals[q].size(); ++i) {
        if (marginals[q][i] > 0 && given.values[positions[1][i]] != 0)
          masses.push_back({value.values[positions[0][i]], marginals[q][i]});
      }
      add(quantities[q], posterior::exact_summary(quantities[q], masses), result);
    }
  }

  static void report_best(Problem& problem, const Elimination& elimination, Posterior& result) {
    const std::vector<std::uint32_t>& sizes = problem.graph().sizes;
    std::vector<std::uint32_t> states(sizes.size());
    elimination.best(states);
    const auto at_best = [&](plan::Operand scalar) {
      const Table value = problem.translator.value_of(scalar);
      std::size_t position = 0;
      for (const std::uint32_t variable : value.scope)
        position = position * sizes[variable] + states[variable];
      return value.values[position];
    };
    const std::vector<posterior::Quantity> quantities = posterior::quantities_of(problem.code.plan());
    for (std::size_t q = 0; q < quantities.size(); ++q) {
      const plan::Output& output = problem.code.plan().outputs[q];
      Summary summary = quantities[q].blank_summary();
      if (!output.given || at_best(*output.given) != 0) summary.value = at_best(output.value);
      if (summary.value && std::isnan(*summary.value)) throw quantities[q].not_a_number_fault();
      add(quantities[q], std::move(summary), result);
    }
  }

  std::string_view method_;
  Plan plan_;
  Combination how_;
  double most_entries_;
};

}  // namespace

std::optional<Fault> refusal(Plan plan, std::string_view method, Combination how) {
  passes::run(plan, {passes::Pass::prune}, kept_for(how));
  const plan::Instruction* site = plan::find(plan, [&](const plan::Instruction& i) {
    if (!plan::is_site(i)) return false;
    const stdlib::Signature& signature = plan::distribution_of(i)->signature();
    if (!signature.discrete() || signature.rank > 0) return true;
    const Interval support = plan::fixed_support(plan, i, 0);
    return std::isinf(support.lower) || std::isinf(support.upper);
  });
  if (site == nullptr) return std::nullopt;
  const stdlib::Signature& signature = plan::distribution_of(*site)->signature();
  return Fault(site->where, fmt::format("{} needs variables with a finite list of values, but {} {}", method,
                                        signature.name,
                                        !signature.discrete() ? "is continuous"
                                        : signature.rank > 0  ? "gives arrays"
                                                              : "has no bound"));
}

SamplerPtr make_solver(std::string_view method, Plan plan, Combination how, const Options& options,
                       const Budget& budget) {
  const double fitting = std::min(static_cast<double>(budget.memory) / 32, 0x1p31);
  return std::make_shared<Solver>(method, std::move(plan), how,
                                  std::min(options.find("entries").value_or(fitting), fitting));
}

}  // namespace hunch::inference::exact
