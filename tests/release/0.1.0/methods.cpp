// Every method, alias and option, through the command line.
#include "support.hpp"

namespace release {
namespace {

/// "gibbs a=1 b=2" as flags.
std::string flags(const std::string& choice) {
  std::string text;
  for (const std::string& word : split(choice, " "))
    text += (text.empty() ? " --method " : " --option ") + word;
  return text;
}

Json run_coin(const std::string& choice) { return run("examples/coin.hunch" + flags(choice)); }

double largest_error(const Json& output) {
  double largest = 0;
  for (const Json& result : output["results"].items) largest = std::fmax(largest, result["mcse"].number());
  return largest;
}

CASE(samplers, "each sampler and alias") {
  for (const std::string name : {"rejection", "likelihood_weighting", "importance", "smc",
                                 "metropolis_hastings", "gibbs", "nuts", "hmc", "slice", "tempering"}) {
    Json output = run_coin(name + " samples=4000");
    EXPECT(output["method"].text() == name);
    EXPECT(has_mean(output, "bias", coin_bias) && has_mean(output, "favours_heads", coin_favours_heads));
    if (!output.has("chains")) EXPECT(has_evidence(output, coin_evidence));
    output = run_coin(name + " error=0.01");
    EXPECT(largest_error(output) <= 0.01 && output["guarantee"]["rule"].text() == "standard_error");
  }
  EXPECT(run_coin("lw")["method"].text() == "likelihood_weighting");
  EXPECT(run_coin("mh")["method"].text() == "metropolis_hastings");
  EXPECT(has_mean(run_coin("auto samples=5000 chains=2 warmup=500"), "bias", coin_bias));
  EXPECT(largest_error(run_coin("auto error=0.01")) <= 0.01);
}

CASE(chain_options, "the options of all chains") {
  for (const std::string name : {"metropolis_hastings", "gibbs", "nuts", "hmc", "slice", "tempering"}) {
    const Json output =
        run_coin(name + " samples=2000 chains=3 warmup=300 evidence=true lift=false links=false");
    EXPECT(output["samples"].number() == 6000 && output["chains"].number() == 3);
    EXPECT(has_mean(output, "bias", coin_bias) && has_evidence(output, coin_evidence));
  }
}

CASE(own_options, "the options of single samplers") {
  for (const char* choice :
       {"gibbs blocks=false", "nuts acceptance=0.9 depth=6", "hmc acceptance=0.7 steps=3",
        "tempering rungs=4 samples=2000", "smc temper=true threshold=0.7 samples=4000", "smc temper=false",
        "rejection attempts=1000000", "rejection bound=0.2", "lw quasi=true samples=16384",
        "importance quasi=true samples=16384", "importance adapt=false normalize=true"})
    EXPECT(has_mean(run_coin(choice), "bias", coin_bias));
  for (const std::string name : {"lw", "importance", "smc"}) {
    run("examples/coin.hunch --draws equal.csv" + flags(name + " samples=4000 resample=50"));
    const Csv draws(read("equal.csv"));
    EXPECT(draws.columns.at("bias").size() == 50 && !draws.columns.contains("weight__"));
  }
  EXPECT(has_mean(run_coin("importance adapt=false normalize=false"), "bias", coin_bias / 21));
  const Json rare =
      run("examples/overload.hunch" + flags("importance target=collapse"))["results"]["collapse"];
  EXPECT(agrees(rare["mean"].number(), rare["mcse"].number(), 3.882018268965334e-09));
  for (const char* choice :
       {"ancestral samples=5000", "ancestral quasi=true samples=4096", "ancestral error=0.01"})
    EXPECT(has_mean(run("examples/coin.hunch --prior" + flags(choice)), "bias", 0.5));
}

CASE(guarantees, "stopping by accuracy") {
  write("event.hunch", "x ~ bernoulli(0.3)");
  for (const std::string name : {"ancestral", "rejection"}) {
    Json output = run("event.hunch" + flags(name + " epsilon=0.02 delta=0.01"));
    EXPECT(output["guarantee"]["rule"].text() == "hoeffding" && has_mean(output, "x", 0.3));
    EXPECT(output["samples"].number() >= std::log(2 / 0.01) / (2 * 0.02 * 0.02));
    output = run("event.hunch" + flags(name + " epsilon=0.05 relative=true"));
    EXPECT(output["guarantee"]["rule"].text() == "chernoff" && has_mean(output, "x", 0.3));
  }
  const Json output = run_coin("lw weight=500");
  EXPECT(output["guarantee"]["rule"].text() == "total_weight" && has_mean(output, "bias", coin_bias));
  EXPECT(output["samples"].number() * std::exp(output["log_evidence"]["value"].number()) >= 499.999);
}

CASE(rewrites, "the switches of the rewrites") {
  for (const std::string name : {"nuts", "hmc"}) {
    for (const char* option : {"lift", "links", "statistics", "sum_out", "recentre", "integrate"}) {
      for (const char* value : {"=true", "=false"}) {
        const Json output = run("inputs/rewrites.hunch" + flags(name + " samples=1000 " + option + value));
        EXPECT(has_mean(output, "mu", 1.5) && has_mean(output, "slope", 14.0 / 15));
        EXPECT(has_mean(output, "odds", 0) && has_mean(output, "label", 0.8));
      }
    }
  }
}

CASE(exact_and_optimisers, "exact answers and the optimisers") {
  Json output = run("examples/burglary.hunch" + flags("exact entries=1000"));
  EXPECT(output["method"].text() == "exact" && output["results"]["burglary"]["mcse"].number() == 0);
  EXPECT(has_mean(output, "burglary", burglary_chance) && has_evidence(output, burglary_evidence));

  output = run("examples/burglary.hunch" + flags("decode entries=1000"));
  EXPECT(output["method"].text() == "decode" && output["results"]["neither"]["value"].flag());
  output = run("examples/weather.hunch" + flags("decode"));
  EXPECT(output["results"]["today"]["value"].text() == "rainy");
  for (const char* choice : {"exact entries=2", "decode entries=2"})
    EXPECT(shell("hunch run examples/weather.hunch" + flags(choice)).status == 1);

  output = run_coin("anneal samples=1000 chains=4");
  EXPECT(output["method"].text() == "anneal");
  // The mode is 14/20, or 15/21 if the next flip counts as a variable.
  EXPECT(near(output["results"]["bias"]["value"].number(), 0.707, 0.02));

  for (const char* choice : {"sgd samples=128 steps=1500 rate=0.1 pathwise=true", "sgd pathwise=false"}) {
    output = run("examples/thermostat.hunch" + flags(choice));
    EXPECT(output["method"].text() == "sgd" &&
           near(output["results"]["setting"]["value"].number(), 21.8237, 0.3));
  }
}

}  // namespace
}  // namespace release
