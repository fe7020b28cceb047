// The keys of the JSON, the columns of the draws, and the report. The files in stored/ are both the pattern
// that new output must fit, and input that must still be read.
#include <algorithm>
#include <numeric>

#include "support.hpp"

namespace release {
namespace {

/// Each key of the stored value must be in the new one, with the same type. What Hunch chooses or advises may
/// differ, and so may what needs a quantity to vary in a short run.
void check_keys(const Json& stored, const Json& fresh, const std::string& path) {
  if (stored.type == Json::Type::null) return;
  check(stored.type == fresh.type, path + " keeps its type");
  if (path == "/runs" || path == "/refusals" || path == "/acceptance") return;
  if (fresh.has("sd") && fresh["sd"].scalar == "0") return;
  for (std::size_t k = 0; k < stored.keys.size(); ++k) {
    const std::string& key = stored.keys[k];
    if ((key == "notes" || key == "fault") && !fresh.has(key)) continue;
    // A busy machine may run out of time before its first draw.
    if (stored.has("partial") && (key == "results" || key == "log_evidence")) continue;
    check_keys(stored.items[k], fresh[key], std::string(path).append("/").append(key));
  }
  if (stored.type == Json::Type::array && !stored.items.empty()) {
    for (const Json& item : fresh.items) check_keys(stored.items[0], item, path + "[]");
  }
}

CASE(stored_results, "new JSON and draws fit those that the release wrote") {
  for (const std::vector<std::string>& row : table("stored.txt")) {
    const Json stored = Json::parse(read("stored/" + row[0]));
    const Json fresh = json_of(row.at(1) + " --seed 1");
    check_keys(stored, fresh, "");
    EXPECT(fresh["format"].number() == 1 && fresh["seed"].number() == 1);
    if (stored.has("method")) EXPECT(fresh["method"].text() == stored["method"].text());
  }
  for (const std::string name : {"nuts-1.csv", "nuts-2.csv", "gibbs.csv", "weighted.csv"}) {
    now_trying(name);
    const Csv stored(read("stored/" + name));
    const Csv fresh(read(name));
    for (const std::string& comment : stored.comments) {
      if (!comment.starts_with("# warning "))
        check(std::ranges::count(fresh.comments, comment) == 1, comment);
    }
    std::vector<std::string> kept = fresh.headings;
    std::erase_if(kept, [&](const std::string& heading) { return !stored.columns.contains(heading); });
    EXPECT(kept == stored.headings);
    EXPECT(fresh.columns.at("chain__") == stored.columns.at("chain__"));
    EXPECT(fresh.columns.at("draw__") == stored.columns.at("draw__"));
  }
}

// No command takes results as such, but --data reads both formats.
CASE(stored_as_data, "stored results and draws open as data") {
  write("seed.hunch", "data format: int; data seed: int; query both = 10 * format + seed");
  for (const std::vector<std::string>& row : table("stored.txt"))
    EXPECT(has_mean(run("seed.hunch --data stored/" + row[0]), "both", 11));

  for (const std::string name : {"nuts-1.csv", "nuts-2.csv", "gibbs.csv", "weighted.csv"}) {
    for (const auto& [heading, values] : Csv(read("stored/" + name)).columns) {
      if (heading == "lit") continue;  // its missing values can only be observed
      std::string source = "data `";
      write("column.hunch",
            source.append(heading).append("`: real[N]; query v = `").append(heading).append("`"));
      const Json results =
          run("column.hunch --method ancestral --samples 2 --data stored/" + name)["results"];
      std::vector<double> found;
      for (const Json& result : results.items) found.push_back(result["mean"].number());
      EXPECT(std::ranges::equal(found, values, [](double a, double b) { return near(a, b, 1e-12); }));
    }
  }
  write("gaps.hunch", "data lit: int[N]; observe lit ~ poisson(3); query rows = N");
  EXPECT(has_mean(run("gaps.hunch --data stored/gibbs.csv"), "rows", 120));
}

CASE(meaning_of_keys, "what the keys of a run mean") {
  const Json output = run("examples/coin.hunch --method nuts --samples 2500 --chains 3");
  const Json& bias = output["results"]["bias"];
  EXPECT(near(bias["sd"].number(), 0.09712, 0.01) && near(bias["rhat"].number(), 1, 0.03));
  EXPECT(near(bias["mcse"].number() * std::sqrt(bias["ess"].number()) / bias["sd"].number(), 1, 0.2));
  EXPECT(near(bias["quantiles"]["0.05"].number(), 0.51261, 0.025));
  EXPECT(near(bias["quantiles"]["0.5"].number(), 0.68742, 0.015));
  EXPECT(near(bias["quantiles"]["0.95"].number(), 0.83182, 0.02));
  const Json& seen = output["trajectories"];
  EXPECT(seen["gradients"].number() >= 7500 &&
         seen["divergences"].number() + seen["cut_short"].number() < 750);
  EXPECT(seen["step_sizes"].items.size() == 3 && seen["energy_bfmi"].items.size() == 3);
  for (const char* part : {"compile", "warmup", "sample"}) EXPECT(output["seconds"][part].number() >= 0);
  EXPECT(!output.has("partial") || !output["partial"].flag());

  const double accepted = run("examples/coin.hunch --method mh")["acceptance"]["bias"].number();
  EXPECT(accepted > 0.05 && accepted < 1);
  EXPECT(run("examples/flood.hunch")["pareto_k"].number() < 0.7);
  write("infinite.hunch", "x ~ bernoulli(0.5); query v = 1 / x");
  EXPECT(run("infinite.hunch --method ancestral")["results"]["v"]["mean"].type == Json::Type::null);
}

CASE(warning_codes, "the codes of warnings") {
  const std::vector<std::vector<std::string>> cases{
      {"low_ess", "x ~ normal(0, 1); infer ancestral(samples = 10)"},
      {"no_variation", "x ~ bernoulli(1e-15); infer ancestral(samples = 1000)"},
      {"condition_unmet", "x ~ normal(0, 1); query y = x given x > 100; infer ancestral(samples = 1000)"},
      {"not_finite", "x ~ bernoulli(0.5); query v = 1 / x; infer ancestral(samples = 1000)"},
      {"accuracy_unmet", "x ~ normal(0, 1); infer ancestral(samples = 1000, error = 1e-6)"},
      {"unnormalised", "x ~ normal(0, 1); observe 1 ~ normal(x, 1); infer importance(normalize = false)"},
      {"proposal_support", "x ~ normal(0, 1); propose x ~ uniform(0, 1); infer importance"},
      {"high_rhat", "x ~ normal(0, 1); move x ~ normal(x, 1e-6); infer mh(samples = 500)"},
      {"stuck", "x ~ uniform(0, 1); move x ~ normal(x, 1e12); infer mh(samples = 500)"}};
  for (const std::vector<std::string>& each : cases) {
    write("warned.hunch", each[1]);
    check(warns(run("warned.hunch"), each[0]), each[1]);
  }
}

CASE(comparisons, "the JSON of compare and calibrate") {
  const Json pattern = Json::parse(read("stored/compare.json"));
  Json output = json_of("compare examples/burglary.hunch --samples 500 --seed 1");
  EXPECT(!output["refusals"]["ancestral"].text().empty());
  for (const Json& each : output["runs"].items) {
    EXPECT(each["format"].number() == 1 && each["results"]["burglary"].has("mean"));
    if (each["method"].text() == "exact") EXPECT(has_mean(each, "burglary", burglary_chance));
  }
  for (const Json& each : pattern["runs"].items) {
    EXPECT(std::ranges::any_of(output["runs"].items, [&](const Json& other) {
      return other["method"].text() == each["method"].text();
    }));
  }

  // Those that use the proposal see only half of the posterior.
  write("half.hunch", "x ~ normal(0, 1); propose x ~ half_normal(1)");
  const std::string half = "compare half.hunch --samples 1000 --seed 1";
  output = json_of(half);
  const Json& found = output["disagreements"].items.at(0);
  EXPECT(!found["name"].text().empty() && found["standard_errors"].number() > 4);
  EXPECT(found["lower"]["value"].number() < found["upper"]["value"].number());
  for (const char* side : {"lower", "upper"}) {
    EXPECT(!found[side]["method"].text().empty() && found[side]["mcse"].number() >= 0);
    EXPECT(found[side]["warned"].type == Json::Type::flag);
  }
  EXPECT(shell("hunch " + half + " --strict").status == 3);

  write("half.hunch", "x ~ normal(0, 1); propose x ~ half_normal(1); observe 0 ~ normal(x, 3)");
  output = json_of("calibrate half.hunch --method importance --samples 1000 --replicates 100 --seed 1");
  const Json& ranks = output["results"]["x"];
  EXPECT(!output["passed"].flag() && warns(output, "miscalibrated"));
  EXPECT(ranks["fault"].text() == "too high" || ranks["fault"].text() == "too narrow");
  double total = 0;
  for (const Json& count : ranks["counts"].items) total += count.number();
  EXPECT(total == 100 && ranks["p_value"].number() < 0.005);
}

CASE(meaning_of_columns, "what the columns of the draws mean") {
  for (const std::string method : {"gibbs --chains 2", "lw"}) {
    const Json output = run("inputs/columns.hunch --samples 2000 --draws d.csv --method " + method);
    const Csv draws(read("d.csv"));
    const std::size_t rows = draws.columns.at("draw__").size();
    EXPECT(static_cast<double>(rows) == output["samples"].number());
    EXPECT(draws.columns.contains("weight__") == (method == "lw"));
    const std::vector<double> weights =
        method == "lw" ? draws.columns.at("weight__") : std::vector(rows, 1 / static_cast<double>(rows));
    EXPECT(near(std::accumulate(weights.begin(), weights.end(), 0.0), 1));
    const auto mean = [&](const std::string& heading) {
      return std::inner_product(weights.begin(), weights.end(), draws.columns.at(heading).begin(), 0.0);
    };
    const Json& results = output["results"];
    EXPECT(has_mean(output, "m[2,1]", 3) && near(mean("m.2.1"), results["m[2,1]"]["mean"].number()));
    EXPECT(has_mean(output, "v[2]", 6) && near(mean("v_2"), results["v[2]"]["mean"].number()));
    EXPECT(near(mean("count_2"), results["count > 2"]["mean"].number()));
    EXPECT(near(mean("sky"), 1 + results["sky"]["probabilities"]["a,b"].number()));
    EXPECT(std::ranges::equal(draws.columns.at("lit"), draws.columns.at("sky"),
                              [](double lit, double sky) { return std::isnan(lit) == (sky == 2); }));
  }
  run("examples/coin.hunch --method lw --samples 10 --draws few.csv");
  EXPECT(Csv(read("few.csv")).has_comment("# warning low_ess: "));
}

CASE(report, "the report is a page with plots") {
  run("examples/weather.hunch --report page.html");
  const std::string page = read("page.html");
  EXPECT(contains(page, "<html") && contains(page, "<svg") && contains(page, "forecast"));
  EXPECT(shell("hunch run examples/coin.hunch --report absent/page.html").status == 1);
}

}  // namespace
}  // namespace release
