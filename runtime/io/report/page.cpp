// Puts the sections of the report together.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "compiler/source/text.hpp"
#include "runtime/io/report/canvas.hpp"
#include "runtime/io/report/plots.hpp"
#include "runtime/io/report/report.hpp"
#include "runtime/io/table.hpp"
#include "runtime/posterior/warnings.hpp"

namespace hunch::io::report {
namespace {

constexpr std::string_view head = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
:root{color-scheme:light dark;--ink:#1d2430;--soft:#66707f;--rule:#d9dee5;--paper:#fff;--main:#2563a8;--pale:#c9ddf2;--seen:#d9541e}
@media(prefers-color-scheme:dark){:root{--ink:#e4e8ee;--soft:#9aa4b2;--rule:#39414d;--paper:#171b22;--main:#6aa9ea;--pale:#2a4562;--seen:#ff8a55}}
body{font:15px/1.45 system-ui,sans-serif;color:var(--ink);background:var(--paper);max-width:976px;margin:24px auto;padding:0 16px;overflow-wrap:anywhere}
h1{font-size:22px;margin:0}h2{font-size:17px;margin:26px 0 2px}p{margin:2px 0 10px;color:var(--soft)}
#verdict{margin:12px 0;padding:10px 14px;border-left:5px solid #2e8b57;background:#2e8b5718}
#verdict.doubt{border-color:#d08a00;background:#d08a0020}#verdict ul{margin:6px 0 0;padding-left:20px}
.plots{display:flex;flex-wrap:wrap;gap:10px 16px}figure{margin:0;max-width:100%}
figcaption{font-size:13px;color:var(--soft)}figcaption b{color:var(--ink)}svg{display:block;overflow:visible}
.graph,.table,pre{overflow-x:auto;max-width:100%}.graph{width:100%}.graph svg{max-width:100%;margin:auto}
table{border-collapse:collapse;margin:6px 0 12px;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:1px 9px;text-align:right;white-space:pre}th{border-bottom:1px solid var(--rule)}
td:first-child,td:last-child{text-align:left}.plot{color:var(--main);font:11px monospace}
text{font-size:10.5px;fill:var(--soft)}polyline{fill:none}.axis{stroke:var(--soft)}.level{stroke:var(--ink);stroke-dasharray:3 3}
.curve{stroke:var(--main);stroke-width:1.6}.solid,.heat{fill:var(--main)}.heat{shape-rendering:crispEdges}.pale{fill:var(--pale)}.seen{fill:var(--seen)}
.trace{stroke:currentColor;stroke-width:.7;opacity:.75}.ranks{fill:currentColor}
.c0{color:#3779c2}.c1{color:#e58a1f}.c2{color:#2e9e73}.c3{color:#c4569a}.c4{color:#7a67c9}.c5{color:#a5862a}.c6{color:#35a9c2}.c7{color:#808891}
.edge{fill:none;stroke:var(--soft);marker-end:url(#tip)}marker{fill:var(--soft)}
.node rect{fill:var(--paper);stroke:var(--ink)}.node text{font:12px monospace;fill:var(--ink);text-anchor:middle}
.observed rect,.constraint rect{fill:var(--pale)}.derived rect{stroke-dasharray:3 2}
</style>
)";

std::string section(std::string_view id, std::string_view title, std::string_view guide,
                    const std::string& body) {
  return body.empty()
             ? ""
             : fmt::format(
                   "<section id=\"{}\"><h2>{}</h2><p>{}</p><div class=\"plots\">\n{}</div></section>\n", id,
                   title, guide, body);
}

std::string verdict(const Posterior& posterior) {
  const bool is_exact =
      posterior.samples == 0 &&
      std::ranges::none_of(posterior.summaries, [](const Summary& one) { return one.value.has_value(); });
  std::string items;
  for (const Warning& warning : posterior.warnings)
    items += fmt::format("<li><code>{}</code>: {}</li>", warning.code, escaped(warning.message));
  if (items.empty())
    return fmt::format(
        "<div id=\"verdict\"><b>No warnings.</b> {}</div>\n",
        is_exact ? "These answers are exact." : "No diagnostic found a reason to doubt these results.");
  return fmt::format(
      "<div id=\"verdict\" class=\"doubt\"><b>Do not rely on these results yet: {}.</b><ul>{}</ul></div>\n",
      counted(posterior.warnings.size(), "warning"), items);
}

std::string tables(const Posterior& posterior) {
  std::string html;
  for (const std::vector<Row>& rows : result_tables(posterior, {})) {
    html += "<div class=\"table\"><table>";
    std::vector<bool> used(rows[0].size());
    for (const Row& row : std::span(rows).subspan(1)) {
      for (std::size_t c = 0; c < row.size(); ++c) used[c] = used[c] || !row[c].empty();
    }
    for (const Row& row : rows) {
      html += "<tr>";
      for (std::size_t c = 0; c < row.size(); ++c) {
        if (used[c])
          html += fmt::format("<{0}{1}>{2}</{0}>", &row == rows.data() ? "th" : "td",
                              c > 0 && rows[0][c].empty() ? " class=\"plot\"" : "", label(row[c], 60));
      }
      html += "</tr>\n";
    }
    html += "</table></div>";
  }
  return html;
}

/// Calls `f(name, elements)` for each run of results of one array, or for a lone one.
template <class F>
void for_each_array(std::span<const Summary> summaries, F f) {
  for (std::size_t first = 0, end = 0; first < summaries.size(); first = end) {
    const std::string_view name = array_of(summaries[first].name);
    while (end < summaries.size() && array_of(summaries[end].name) == name &&
           summaries[end].type == summaries[first].type)
      ++end;
    f(name, summaries.subspan(first, end - first));
  }
}

/// Up to `most` of the figures, and how many are left out.
template <class Plot>
std::string some_plots(std::span<const std::size_t> results, std::size_t most, Plot plot) {
  std::string html;
  std::size_t next = 0;
  for (std::size_t shown = 0; next < results.size() && shown < most; ++next) {
    const std::string one = plot(results[next]);
    shown += one.empty() ? 0 : 1;
    html += one;
  }
  return next == results.size() ? html : html + fmt::format("<p>… and {} more.</p>", results.size() - next);
}

std::string posterior_sections(const Contents& contents) {
  const Posterior& posterior = contents.posterior;
  constexpr std::size_t longest_plotted = 12;
  constexpr std::size_t most_series = 24;
  std::vector<std::size_t> singles;
  std::string series;
  std::size_t arrays = 0;
  for_each_array(posterior.summaries, [&](std::string_view name, std::span<const Summary> elements) {
    if (elements[0].observed) return;
    if (elements.size() >= 3 && ++arrays <= most_series) series += series_plot(name, elements);
    for (std::size_t k = 0; k < elements.size() && elements.size() <= longest_plotted; ++k)
      singles.push_back(static_cast<std::size_t>(&elements[k] - posterior.summaries.data()));
  });
  for_each_array(contents.unqueried, [&](std::string_view name, std::span<const Summary> elements) {
    const bool is_queried =
        posterior.find(elements.front().name) != nullptr && posterior.find(elements.back().name) != nullptr;
    if (!is_queried && ++arrays <= most_series) series += series_plot(name, elements);
  });
  std::vector<std::size_t> by_mixing(posterior.chains > 0 ? posterior.summaries.size() : 0);
  std::iota(by_mixing.begin(), by_mixing.end(), 0);
  std::ranges::stable_sort(by_mixing, {}, [&](std::size_t q) {
    const Summary& summary = posterior.summaries[q];
    return std::tuple(!posterior::mixes_badly(summary), summary.quantiles.empty(), std::fmax(summary.ess, 0));
  });
  return section("distributions", "Distributions", "The shade under a density is its central 90%.",
                 some_plots(singles, 60, [&](std::size_t q) { return distribution_plot(posterior, q); })) +
         section("arrays", "Arrays", "Each column is one element, such as one step of a Markov chain.",
                 series) +
         section("chains", "Chains",
                 "The results that mix worst come first. Good chains overlap, and their ranks are level.",
                 some_plots(by_mixing, 8, [&](std::size_t q) { return chain_plots(posterior, q); }));
}

std::string predictions(const Contents& contents) {
  constexpr std::size_t most_plots = 24;
  std::vector<Summary> replicates = contents.replicates;
  std::ranges::stable_sort(replicates, {}, [](const Summary& one) { return array_of(one.name); });
  std::string html;
  std::size_t count = 0;
  for_each_array(replicates, [&](std::string_view name, std::span<const Summary> elements) {
    if (++count <= most_plots) html += prediction_plot(name.substr(0, name.rfind("_rep")), elements);
  });
  if (!contents.no_replicates.empty())
    return section("predictions", "Observed against predicted", "",
                   "<p>Left out: " + escaped(contents.no_replicates) + ".</p>");
  return section("predictions", "Observed against predicted",
                 "The dots are observations, and the rest is what the fitted model would simulate in their "
                 "place. Numbers are in the order of their predictions.",
                 html);
}

std::string listing(std::string_view source) {
  constexpr std::size_t longest = 20'000;
  std::string html;
  for (const std::string& line :
       split(source.substr(0, character_start(source, std::min(source.size(), longest))), "\n"))
    html += escaped(line) + "\n";
  return fmt::format("<details><summary>The text of the model</summary><pre>{}{}</pre></details>\n", html,
                     source.size() > longest ? "…" : "");
}

}  // namespace

std::string page(const Contents& contents) {
  const Posterior& posterior = contents.posterior;
  std::string facts;
  for (const auto& lines : {posterior.notes, run_facts(posterior)}) {
    for (const std::string& line : lines) facts += (facts.empty() ? "" : "<br>") + escaped(line);
  }
  return fmt::format(
      "{0}<title>{1}</title></head><body>\n<h1>{1}</h1><p>{2}</p>\n{3}{4}{5}{6}{7}<h2>Source</h2>{8}</body></"
      "html>\n",
      head, escaped(contents.title), describe_run(posterior), verdict(posterior),
      section("model", "Model",
              "Round nodes are random, shaded ones are evidence, dashed ones are computed, and doubled ones "
              "are arrays.",
              graph_plot(contents.graph)),
      section("results", "Results", facts, tables(posterior)), posterior_sections(contents),
      predictions(contents), listing(contents.source));
}

}  // namespace hunch::io::report
