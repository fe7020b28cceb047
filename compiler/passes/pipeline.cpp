// All passes, in their order.
#include "compiler/passes/pipeline.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "compiler/passes/passes.hpp"
#include "compiler/plan/verify.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/assertion.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

struct Context {
  Plan& plan;
  const Kept& kept;
  Report report = {};
};

void run_links(Context& context) {
  if (const std::size_t changed = stabilise_links(context.plan))
    context.report.notes.push_back(
        fmt::format("links: a logit or a log rate is taken as it is, in {}", counted(changed, "place")));
}

void run_lift(Context& context, bool merge) {
  Report& report = context.report;
  const std::size_t before = context.plan.main.instructions.size();
  report.order = lift(context.plan, merge);
  const std::size_t after = context.plan.main.instructions.size();
  if (const std::size_t loops = context.plan.bound->kept_loops)
    report.notes.push_back(fmt::format("lift: all passes are taken at once, in {}", counted(loops, "loop")));
  if (merge && report.order.size() > after && before > after)
    report.notes.push_back(
        fmt::format("lift: loops become array operations, and {} instructions {}", before, after));
}

struct Step {
  Pass pass;
  std::string_view name;
  void (*run)(Context&);
};

// clang-format off
constexpr std::array<Step, 14> pipeline{{
    // For every method.
    {Pass::tabulate,               "tabulate",               [](Context& c) { tabulate(c.plan); }},
    {Pass::replicate_clamped,      "replicate_clamped",      [](Context& c) { replicate_clamped(c.plan); }},
    {Pass::report_for_plots,       "report_for_plots",       [](Context& c) { report_for_plots(c.plan); }},
    {Pass::apply_evidence,         "apply_evidence",         [](Context& c) { apply_evidence(c.plan); }},
    {Pass::report_log_likelihoods, "report_log_likelihoods", [](Context& c) { report_log_likelihoods(c.plan); }},
    // As the method asks.
    {Pass::apply_proposals,        "apply_proposals",        [](Context& c) { c.report.uncovered_proposals = apply_proposals(c.plan); }},
    {Pass::stabilise_links,        "stabilise_links",        run_links},
    {Pass::stabilise_scores,       "stabilise_scores",       [](Context& c) { stabilise_links(c.plan, false); }},
    {Pass::split_factors,          "split_factors",          [](Context& c) { split_factors(c.plan); }},
    {Pass::prune,                  "prune",                  [](Context& c) { prune(c.plan, c.kept.directives, c.kept.instructions); }},
    // At most one of these: each gives the plan its last form, for one way of running it.
    {Pass::number_values,          "number_values",          [](Context& c) { run_lift(c, false); }},
    {Pass::lift,                   "lift",                   [](Context& c) { run_lift(c, true); }},
    {Pass::interleave,             "interleave",             [](Context& c) { interleave(c.plan); }},
    {Pass::narrow_states,          "narrow_states",          [](Context& c) { narrow_states(c.plan); }},
}};
// clang-format on

// NOLINTNEXTLINE(concurrency-mt-unsafe): Hunch never changes the environment
bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

void inspect(const Context& context, std::string_view stage) {
  static const bool verifies = is_set("HUNCH_VERIFY");
  static const bool prints = is_set("HUNCH_PRINT_PASSES");
  if (prints) fmt::print(stderr, "after {}:\n{}\n", stage, plan::to_string(context.plan));
  const std::vector<plan::Slice>& order = context.report.order;
  if (verifies) plan::verify(context.plan, order.empty() ? std::nullopt : std::optional(std::span(order)));
}

}  // namespace

Report run(Plan& plan, Selection selection, const Kept& kept) {
  constexpr std::array last_forms{Pass::number_values, Pass::lift, Pass::interleave, Pass::narrow_states};
  HUNCH_ASSERT(std::ranges::count_if(last_forms, [&](Pass pass) { return selection.has(pass); }) <= 1);
  Context context{plan, kept};
  for (const Step& step : pipeline) {
    if (!selection.has(step.pass)) continue;
    Stoppable::poll();
    step.run(context);
    inspect(context, step.name);
  }
  return std::move(context.report);
}

Lifted for_chains(Plan plan, const ChainPasses& wanted) {
  const Selection selection{Pass::split_factors, Pass::prune, wanted.lift ? Pass::lift : Pass::number_values};
  Report report = run(plan, selection.with(Pass::stabilise_links, wanted.links), {wanted.directives});
  return {std::move(plan), std::move(report)};
}

Lifted for_elimination(Plan plan, const Kept& kept) {
  Report report = run(plan, {Pass::split_factors, Pass::prune, Pass::number_values}, kept);
  return {std::move(plan), std::move(report)};
}

}  // namespace hunch::passes
