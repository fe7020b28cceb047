// Every example of the release, against answers that owe nothing to Hunch.
#include "support.hpp"

namespace release {
namespace {

CASE(closed_forms, "examples with a closed form") {
  Json output = run("examples/coin.hunch");
  EXPECT(has_mean(output, "bias", coin_bias));
  EXPECT(has_mean(output, "next_is_heads", coin_bias));
  EXPECT(has_mean(output, "favours_heads", coin_favours_heads));

  output = run("examples/branching.hunch");  // Borel's distribution
  EXPECT(has_mean(output, "size", 2.5));
  EXPECT(has_mean(output, "large", 0.03509060542358111));

  // Both are tails of a normal.
  EXPECT(has_mean(run("examples/flood.hunch"), "flood", 4.791832765903185e-07));
  output = run("examples/overload.hunch")["results"]["collapse"];
  EXPECT(agrees(output["mean"].number(), output["mcse"].number(), 3.882018268965334e-09));
}

CASE(finite_examples, "examples that are finite sums") {
  Json output = run("examples/burglary.hunch");
  EXPECT(has_mean(output, "burglary", burglary_chance));
  EXPECT(has_mean(output, "earthquake", 0.17606683840507925));
  EXPECT(has_mean(output, "neither", 0.5403356987955319));

  output = run("examples/weather.hunch");
  EXPECT(has_state(output, "today", "rainy", 0.7149166643242301));
  EXPECT(has_state(output, "forecast", "sunny", 0.23918012470549682));
  EXPECT(has_state(output, "forecast", "cloudy", 0.3231724379986171));
  EXPECT(has_mean(output, "rain_again", 0.5));

  output = run("examples/lawn.bif --observe grass=wet");
  const double wet = 0.6 * 0.4868 + 0.4 * 0.5756;
  EXPECT(has_state(output, "sky", "clear", 0.6 * 0.4868 / wet));
  EXPECT(has_state(output, "sprinkler", "on", (0.6 * 0.5 * 0.906 + 0.4 * 0.1 * 0.95) / wet));
  EXPECT(has_state(output, "rainfall", ">=5mm", (0.6 * 0.02 * 0.99 + 0.4 * 0.3 * 0.982) / wet));
}

// Given their scales these are normal, and the scales were integrated on a grid.
CASE(regressions, "examples with data files") {
  Json output = run("examples/commute.hunch --data examples/commute.csv");
  EXPECT(has_mean(output, "usual[bridge]", 28.466618));
  EXPECT(has_mean(output, "usual[park]", 25.141230));
  EXPECT(has_mean(output, "usual[ring road]", 32.291754));
  EXPECT(has_mean(output, "delay", 0.963727));
  EXPECT(has_mean(output, "noise", 3.089818));
  EXPECT(output["results"]["park_is_best"]["mean"].number() > 0.99);

  output = run("examples/orchards.hunch --data examples/orchards.json");
  EXPECT(output["method"].text() == "gibbs");
  EXPECT(has_mean(output, "typical", 158.59738));
  EXPECT(has_mean(output, "between", 14.60061));
  EXPECT(has_mean(output, "within", 8.95495));
  EXPECT(has_mean(output, "level[2]", 144.79045));
  EXPECT(has_mean(output, "level[4]", 166.22459));
  EXPECT(has_mean(output, "weight[4]", 167.26998));
  EXPECT(output["results"].has("first_is_best"));
}

CASE(integrals, "examples that were integrated numerically") {
  Json output = run("examples/drifting_boat.hunch");
  EXPECT(output["method"].text() == "smc");
  EXPECT(has_mean(output, "position", 4.513714));
  EXPECT(has_mean(output, "past_the_reef", 0.533630));
  EXPECT(has_evidence(output, -8.335869));

  output = run("examples/project_cost.hunch");
  EXPECT(has_mean(output, "total", 87.58722386484101));
  EXPECT(has_mean(output, "over_budget", 0.13241916145053076));
  EXPECT(output["results"]["total"]["mcse"].number() <= 0.0005);

  output = run("examples/two_sources.hunch");
  EXPECT(has_mean(output, "in_front", 0.598646));
  EXPECT(has_mean(output, "place[1]", 0));
  EXPECT(has_mean(output, "place[2]", 0.986089));

  // An optimiser gives no error; the start is 15.
  output = run("examples/thermostat.hunch");
  const double setting = output["results"]["setting"]["value"].number();
  EXPECT(near(setting, 21.823734, 0.2));
  EXPECT(has_mean(output, "temperature", setting));
}

/// Whether "LABEL mean ± error" in the text agrees with the truth. `rounding` is that of the printed digits.
bool prints(const std::string& text, const std::string& label, double truth, double rounding) {
  const std::vector<std::string> words = split(split(text, label + " ").at(1), " ");
  return agrees(std::stod(words.at(0)), std::stod(words.at(2)) + rounding, truth);
}

CASE(example_hosts, "the example hosts") {
  Outcome outcome = shell("first_program");
  EXPECT(outcome.status == 0 && prints(outcome.out, "mean", 1.25 / 1.01, 5e-5));
  outcome = shell("own_distribution");  // the posterior is gamma(7, 213)
  EXPECT(outcome.status == 0 && prints(outcome.out, "precision", 7.0 / 213, 5e-6));
  outcome = shell("diagnosis_service", "fever=true\nrash=true\n");
  EXPECT(outcome.status == 0 && prints(outcome.out, "flu", 0.045 / 0.091, 1e-6));
  EXPECT(contains(outcome.out, "\nrefused: "));
}

}  // namespace
}  // namespace release
