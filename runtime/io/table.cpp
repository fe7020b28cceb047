// A posterior, as tables for people.
#include "runtime/io/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/source/text.hpp"
#include "runtime/io/plot.hpp"
#include "runtime/posterior/warnings.hpp"

namespace hunch {
namespace io {
namespace {

using posterior::mixes_badly;

class ResultTables {
 public:
  explicit ResultTables(const TableStyle& style) : style_(style) {}

  std::vector<Row>& table_of(const Summary& summary) {
    return tables[summary.value                                                                   ? 0
                  : summary.type == Summary::Type::integer || summary.type == Summary::Type::real ? 1
                                                                                                  : 2];
  }

  void add(const Summary& summary) {
    std::vector<Row>& table = table_of(summary);
    const std::string name = printable(summary.name);
    if (summary.value) return table.push_back({name, printable(value_text(summary))});
    if (summary.type == Summary::Type::boolean)
      return table.push_back(with_diagnostics(event(name, summary.mean, summary.mcse), summary));
    if (summary.type != Summary::Type::state)
      return table.push_back(with_diagnostics(number(name, summary), summary));
    table.push_back(with_diagnostics({name, "", "", "", "", ""}, summary));
    for (const Summary::State& state : summary.states)
      table.push_back(event("  " + printable(state.name), state.probability, state.mcse));
  }

  std::vector<std::vector<Row>> tables{
      {{"", "value"}},
      {{"", "mean", "mcse", "sd", "5%", "50%", "95%", "observed", "ess", "rhat", ""}},
      {{"", "probability", "mcse", "ess", "rhat", ""}}};

 private:
  static std::string value_text(const Summary& summary) {
    return summary.type == Summary::Type::state
               ? summary.states[static_cast<std::size_t>(*summary.value) - 1].name
           : summary.type == Summary::Type::boolean ? (*summary.value != 0 ? "true" : "false")
                                                    : figure(*summary.value, 0);
  }

  /// They stand just before the plot.
  Row with_diagnostics(Row row, const Summary& summary) const {
    row[row.size() - 3] = std::isnan(summary.ess) ? "" : fmt::format("{:.0f}", summary.ess);
    std::string& rhat = row[row.size() - 2] =
        std::isnan(summary.rhat) ? "" : fmt::format("{:.3f}", summary.rhat);
    if (mixes_badly(summary)) rhat = inked(rhat, Ink::doubtful, style_);
    return row;
  }

  Row event(const std::string& name, double probability, double mcse) const {
    return {name,
            figure(probability, mcse),
            figure(mcse, mcse),
            "",
            "",
            inked(bar(probability, 12), Ink::plot, style_)};
  }

  /// In a skewed or heavy-tailed distribution, the deviation says nothing of how close the quantiles lie to
  /// each other, or to a bound at 0. Each then gets the digits that tell it from those.
  static double error_of_quantile(const Summary& summary, double value, double error) {
    double gap = infinity;
    for (const Summary::Quantile& other : summary.quantiles) {
      if (other.value != value) gap = std::min(gap, std::abs(other.value - value));
    }
    const bool one_sided = summary.quantiles.front().value >= 0 || summary.quantiles.back().value <= 0;
    if (gap == infinity) return value == 0 ? 0 : error;
    if (error <= gap / 4) return error;
    const double own = one_sided && value != 0 ? std::min(gap / 16, std::abs(value) / 4) : gap / 16;
    return std::fmin(error, own);
  }

  /// The spread and the quantiles are no more certain than the mean.
  Row number(const std::string& name, const Summary& summary) const {
    const double error = std::fmax(summary.mcse, summary.sd / 10);
    Row row{name, figure(summary.mean, summary.mcse), figure(summary.mcse, summary.mcse),
            figure(summary.sd, error)};
    for (const auto& [level, value] : summary.quantiles)
      row.push_back(figure(
          value, summary.type == Summary::Type::integer ? 0 : error_of_quantile(summary, value, error)));
    row.resize(10);
    if (summary.observed) row[7] = fmt::format("{:.6g}", *summary.observed);
    row.push_back(inked(sparkline(summary.histogram.probabilities), Ink::plot, style_));
    return row;
  }

  const TableStyle& style_;
};

std::string acceptance_line(std::span<const Acceptance> rates) {
  constexpr std::size_t most_shown = 8;
  std::string text;
  for (const Acceptance& update : rates.first(std::min(rates.size(), most_shown)))
    text += fmt::format("{} {} {:.0f}%", text.empty() ? "accepted:" : ",", printable(update.name),
                        100 * update.rate);
  return text + (rates.size() > most_shown ? ", …" : "");
}

}  // namespace

std::vector<std::vector<Row>> result_tables(const Posterior& posterior, const TableStyle& style) {
  ResultTables made(style);
  std::vector<bool> stands_out;
  stands_out.reserve(posterior.summaries.size());
  for (const Summary& summary : posterior.summaries) stands_out.push_back(mixes_badly(summary));
  for (const Stretch& stretch : shortened(names_of(posterior.summaries), stands_out, style)) {
    if (!stretch.shown)
      made.table_of(posterior.summaries[stretch.first]).push_back({ellipsis(stretch, style)});
    for (std::size_t i = 0; stretch.shown && i < stretch.count; ++i)
      made.add(posterior.summaries[stretch.first + i]);
  }
  std::erase_if(made.tables, [](const std::vector<Row>& table) { return table.size() == 1; });
  return std::move(made.tables);
}

std::vector<std::string> run_facts(const Posterior& posterior) {
  std::vector<std::string> facts;
  if (!posterior.acceptance.empty()) facts.push_back(acceptance_line(posterior.acceptance));
  if (posterior.pareto_k) facts.push_back(fmt::format("Pareto k of the weights {:.2f}", *posterior.pareto_k));
  if (posterior.guarantee) facts.push_back(posterior.guarantee->text);
  if (const auto& seen = posterior.trajectories; seen && posterior.samples > 0)
    facts.push_back(fmt::format("{:.1f} gradients a draw, {}",
                                static_cast<double>(seen->gradients) / static_cast<double>(posterior.samples),
                                counted(seen->divergences, "divergence")));
  if (const auto& evidence = posterior.log_evidence)
    facts.push_back("log evidence " + figure(evidence->value, evidence->mcse) +
                    (evidence->mcse == 0 ? "" : " ± " + figure(evidence->mcse, evidence->mcse)));
  return facts;
}

}  // namespace io

std::string to_table(const Posterior& posterior, const TableStyle& style) {
  std::string text;
  for (std::vector<io::Row>& table : io::result_tables(posterior, style))
    text += io::aligned(std::move(table), style);
  for (const std::string& fact : io::run_facts(posterior)) text += fact + "\n";
  return text + io::inked(io::describe_run(posterior), io::Ink::faint, style) + "\n";
}

}  // namespace hunch
