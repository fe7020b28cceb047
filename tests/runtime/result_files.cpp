// Files of draws, and reports.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <pugixml.hpp>
#include <sstream>

#include "compiler/source/text.hpp"
#include "runtime/posterior/kernel_density.hpp"
#include "stdlib/random/random.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

using Cells = std::vector<std::string>;

/// Without the comments.
std::vector<Cells> records_in(const std::string& text) {
  std::vector<Cells> records;
  for (const std::string& line : split(text, "\n")) {
    if (!line.empty() && line[0] != '#') records.push_back(split(line, ","));
  }
  return records;
}

std::string csv_of(const Posterior& posterior) {
  std::ostringstream out;
  write_csv(out, posterior);
  return out.str();
}

Posterior with_draws(const std::string& source, const Method& method, bool log_likelihood = false) {
  return Model::compile(source).infer({}, method,
                                      {.seed = 1, .keep_draws = true, .log_likelihood = log_likelihood});
}

TEST_CASE("a file of draws follows Stan's convention, and its digits round-trip", "[files]") {
  const Posterior posterior = with_draws(
      "m: real[2, 2] ~ normal(0, 1e-5); v: real[3] ~ normal(0, 1); query m, v[2], sum(v) / 2.5, up = v[1] "
      "given v[1] > 0",
      Gibbs{.samples = 50, .chains = 2});
  const std::vector<Cells> records = records_in(csv_of(posterior));
  CHECK(records[0] ==
        Cells{"chain__", "draw__", "m.1.1", "m.2.1", "m.1.2", "m.2.2", "v_2", "sum_v_2_5", "up"});
  CHECK_CONTAINS(csv_of(posterior), "# name of v_2: v[2]\n");
  REQUIRE(records.size() == 101);
  CHECK((records[51][0] == "2" && records[51][1] == "1"));
  for (std::size_t row = 0; row < 100; ++row) {
    CHECK(parse_number(records[row + 1][3]) == posterior.draws->values[row * 7 + 2]);
    CHECK((records[row + 1][8] == "nan") == std::isnan(posterior.draws->values[row * 7 + 6]));
  }
}

TEST_CASE("weighted draws have their weights, and log likelihoods are those of each observation", "[files]") {
  const std::string source =
      "x ~ normal(0, 1); observe [1, 3] ~ normal(x, 2); b ~ bernoulli(x > 0 ? 0.8 : 0.4); observe b = true; "
      "query x";
  for (const char* name : {"lw", "gibbs", "mh", "nuts", "smc"}) {
    INFO(name);
    const Posterior posterior = with_draws(source, Method(name, {{"samples", 500}}), true);
    const std::vector<Cells> records = records_in(csv_of(posterior));
    const bool weighted = records[0][2] == "weight__";
    CHECK((weighted || name != std::string("lw")));
    REQUIRE(records[0].back() == "log_lik.3");
    double mean = 0;
    double worst = 0;
    for (const Cells& record : std::span(records).subspan(1)) {
      const auto cell = [&](std::size_t from_end) { return *parse_number(record[record.size() - from_end]); };
      mean += cell(4) * (weighted ? cell(5) : 1 / static_cast<double>(records.size() - 1));
      worst = std::max(
          {worst, std::abs(cell(2) + std::pow(3 - cell(4), 2) / 8 + 0.5 * std::log(8 * std::numbers::pi)),
           std::abs(cell(1) - std::log(cell(4) > 0 ? 0.8 : 0.4))});
    }
    CHECK(worst < 1e-12);
    CHECK(mean == Approx(posterior["x"].mean));
  }
}

TEST_CASE("a constant has no R-hat", "[files]") {
  const Posterior posterior = infer(
      "x ~ normal(0, 1); query third = 1 / 3, zero = 0 * x, never = x > 99, unmet = x given x > 99, huge = 1 "
      "/ (x > 99)",
      Gibbs{.samples = 200});
  for (const Summary& summary : posterior.summaries) CHECK(std::isnan(summary.rhat));
}

TEST_CASE("a file is replaced only by a whole one, and a bad path fails at once", "[files]") {
  const Scratch folder;
  const std::filesystem::path old = folder.write("d.csv", "old\n");
  folder.write("m.hunch", "x ~ normal(0, 1)");
  const auto fails = [&](const std::string& command, const char* message) {
    const Outcome outcome = shell(command, folder.path());
    CHECK(outcome.status == 1);
    CHECK_CONTAINS(outcome.err, message);
    CHECK(read_file(old) == "old\n");
    CHECK(std::distance(std::filesystem::directory_iterator(folder.path()), {}) == 2);
    return outcome.out;
  };
  const std::string endless = "timeout 20 hunch run m.hunch --samples 1e15 ";
  fails(endless + "--report nowhere/r.html", "cannot write 'nowhere/r.html'");
  fails(endless + "--report .", "directory");
  fails(endless + "--draws ''", "cannot write");
  fails(endless + "--draws d.csv --report ./d.csv", "the same file");
  fails(endless + "--report m.hunch", "which the run reads");
  fails("hunch run m.hunch --draws d.csv --query 'sqrt(x)'", "NaN");
  fails("hunch run m.hunch --draws d.csv --method anneal", "no draws");
  CHECK_CONTAINS(fails("ulimit -f 64; hunch run m.hunch --draws d.csv", "too large"), "mean");
  CHECK_CONTAINS(fails("hunch run m.hunch --draws /dev/full", "No space left"), "mean");

  CHECK(
      shell("ln -s d.csv link.csv; hunch run m.hunch --samples 200 --draws link.csv", folder.path()).status ==
      0);
  CHECK(records_in(read_file(old)).size() == 201);
  CHECK(shell("hunch run m.hunch --method nuts --samples 70 --draws 'c{chain}.csv'", folder.path()).status ==
        0);
  CHECK(records_in(read_file(folder.path() / "c4.csv")).size() == 71);
}

TEST_CASE("Ctrl-C keeps the draws so far", "[files]") {
  const Scratch folder;
  folder.write("m.hunch", "x ~ normal(0, 1); observe fill(1, 2000) ~ student_t(3, x, 1)");
  const Outcome outcome = shell(
      "timeout --preserve-status --foreground -s INT 2 hunch run m.hunch --method mh --warmup 10 --samples "
      "1e9 --draws d.csv --report r.html",
      folder.path());
  CHECK(outcome.status == 130);
  const std::string draws = read_file(folder.path() / "d.csv");
  CHECK_CONTAINS(draws.substr(0, 200), "# partial = true");
  CHECK_CONTAINS(outcome.out, "partial results: metropolis_hastings, " +
                                  std::to_string(records_in(draws).size() - 1) + " samples");
  CHECK_CONTAINS(read_file(folder.path() / "r.html").substr(0, 5000), "stopped early");
}

TEST_CASE("the table shortens long arrays, and prints the digits that the error supports", "[files]") {
  Posterior posterior = infer("x: real[100] ~ normal(0, 1)", Ancestral{.samples = 1000});
  posterior.summaries[49].rhat = 1.5;
  posterior.summaries[0].mean = 123456.789;
  posterior.summaries[0].mcse = 2345;
  const std::string table = to_table(posterior);
  for (const char* part : {"x[5] ", "… 44 more", "x[50] ", "… 45 more", "x[96] ", " 123500 ", " 2300 "})
    CHECK_CONTAINS(table, part);
  CHECK_FALSE(contains(table, "x[6]"));
  CHECK_CONTAINS(to_table(posterior, {.all_rows = true}), "x[6]");
}

TEST_CASE("a terminal gets colour and a progress bar, and a pipe gets neither", "[files]") {
  const auto on_terminal = [](const std::string& command) {
    return shell("env -u NO_COLOR TERM=xterm script -qec '" + command + "' /dev/null </dev/null").out;
  };
  const std::string slow = "hunch run examples/coin.hunch --method lw --samples 1e14 --time-limit 1.5";
  const std::string shown = on_terminal(slow);
  for (const char* part : {"\x1b[36m", "░", "left", "\r\x1b[K"}) CHECK_CONTAINS(shown, part);
  CHECK_FALSE(contains(on_terminal("NO_COLOR=1 hunch run examples/coin.hunch --samples 10"), "\x1b"));
  const Outcome piped = shell("TERM=xterm " + slow);
  CHECK_FALSE(contains(piped.out + piped.err, "\x1b"));
}

TEST_CASE("a kernel estimate follows the weights, up to a bound", "[files]") {
  stdlib::Random random(1, 0);
  std::vector<posterior::Weighted> draws(100'000);
  for (posterior::Weighted& draw : draws) {
    draw.value = random.uniform();
    draw.weight = 2 - draw.value;
  }
  const auto [lower, upper, heights] = posterior::kernel_density(draws, 90'000);
  // The standard error is sqrt(f / (2 sqrt(π) n h)) with h = 0.026, and reflection has a bias of 0.8 h |f'|.
  for (const std::size_t i : {0, 40, 127})
    check_estimate(heights[i], 0.018, (2 - std::lerp(lower, upper, static_cast<double>(i) / 127)) / 1.5);
  CHECK(posterior::kernel_density({{1, 1}, {1, 1}}, 2).heights.empty());
}

/// The page as headless Chromium has parsed it.
std::string page_in_browser(const Scratch& folder, const std::string& arguments) {
  const std::string page = (folder.path() / "r.html").string();
  REQUIRE(shell("hunch run --seed 1 --report " + page + " " + arguments).status == 0);
  if (shell("command -v chromium").status != 0) {
    WARN("without chromium, the page is read as it was written");
    return read_file(page);
  }
  const Outcome outcome = shell(
      "chromium --headless --no-sandbox --disable-gpu --disable-background-networking "
      "--disable-component-update --user-data-dir=profile --dump-dom file://" +
          page,
      folder.path());
  REQUIRE(outcome.status == 0);
  return outcome.out;
}

TEST_CASE("a report has its sections in order, and needs nothing from outside", "[files]") {
  const Scratch folder;
  const std::string page =
      page_in_browser(folder, "examples/orchards.hunch --data examples/orchards.json --samples 50");
  std::size_t position = 0;
  for (const char* part : {"id=\"verdict\"", "low_ess", "id=\"model\"", "node observed", "id=\"results\"",
                           "id=\"distributions\"", "class=\"curve\"", "id=\"chains\"", "trace c3", "ranks c3",
                           "id=\"predictions\"", "class=\"seen\""}) {
    INFO(part);
    REQUIRE((position = page.find(part, position)) != std::string::npos);
  }
  for (const char* part : {"<script", "href", "src=", "://", "nan", "inf,"})
    CHECK_FALSE(contains(page, part));
  const std::string chain = page_in_browser(folder, "examples/weather.hunch");
  CHECK_CONTAINS(chain, "These answers are exact");
  CHECK_CONTAINS(chain.substr(chain.find("id=\"arrays\"")), "<b>weather</b>");
  CHECK_CONTAINS(chain, "class=\"heat\"");
}

TEST_CASE("every method gives a report, which leaves its results as they are", "[files]") {
  const Model finite = Model::load(source_path("examples/burglary.hunch"));
  const Model continuous = Model::load(source_path("examples/coin.hunch"));
  for (const MethodInfo& info : methods()) {
    const Model& model = info.name == "exact" || info.name == "decode" ? finite : continuous;
    INFO(info.name);
    if (info.name == "ancestral" || info.name == "sgd") continue;
    const Method method = info.name == "exact" || info.name == "decode"
                              ? Method(info.name)
                              : Method(info.name, {{"samples", 300}});
    const Posterior posterior = model.infer({}, method, {.seed = 1, .keep_some_draws = true});
    CHECK(figures_of(posterior) == figures_of(model.infer({}, method, {.seed = 1})));
    const std::string page = model.report(posterior, {}, method);
    const std::size_t start = page.find("<svg");
    CHECK(pugi::xml_document().load_string(page.substr(start, page.find("</svg>") + 6 - start).c_str()));
  }
}

TEST_CASE("names stay text", "[files]") {
  const Scratch folder;
  const std::string model =
      folder
          .write("<b>.hunch",
                 "enum E { `</svg><img src=x>`, `a,=1+2` }\n`<script>\x1b[2J\xc2\x9b\xe2\x80\xae`: E ~ "
                 "categorical([0.5, 0.5])\n"
                 "`=cmd()` ~ normal(0, 1); `\"><i>` ~ normal(`=cmd()`, 1); observe `\"><i>` = 1; lp__ ~ "
                 "normal(0, 1)")
          .string();
  const std::string arguments = "'" + model + "' --method mh --samples 20";
  const std::string page = page_in_browser(folder, arguments);
  for (const char* part : {"<script", "<img", "\"><i>", "<b>.hunch", "\x1b"})
    CHECK_FALSE(contains(page.substr(0, page.find("aria-label=\"<")), part));
  for (const char* part : {"<script", "<img", "<i>"})
    CHECK_FALSE(contains(read_file(folder.path() / "r.html"), part));
  for (const char* command :
       {"run --draws d.csv ", "explain ", "calibrate --replicates 20 ", "run --query '`<script>`' "}) {
    const Outcome outcome = shell(std::string("hunch ") + command + arguments, folder.path());
    for (const char* part : {"\x1b", "\xc2\x9b", "\xe2\x80\xae"})
      CHECK_FALSE(contains(outcome.out + outcome.err, part));
  }
  const std::string draws = read_file(folder.path() / "d.csv");
  CHECK(records_in(draws)[0] == Cells{"chain__", "draw__", "script_2J", "cmd", "lp"});
  CHECK_CONTAINS(draws, "|a%2C%3D1+2\n");
}

}  // namespace
}  // namespace hunch::test
