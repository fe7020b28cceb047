// The command line: flags, output and exit status.
#include <rapidjson/document.h>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

rapidjson::Document json_from(const std::string& arguments,
                              const std::filesystem::path& folder = source_path(".")) {
  const Outcome outcome = shell("hunch run --format json --seed 1 " + arguments, folder);
  INFO(outcome.err);
  REQUIRE(outcome.status == 0);
  rapidjson::Document document;
  REQUIRE_FALSE(document.Parse(outcome.out.c_str()).HasParseError());
  return document;
}

void check_json_mean(const rapidjson::Value& result, double truth) {
  check_estimate(result["mean"].GetDouble(), result["mcse"].GetDouble(), truth);
}

TEST_CASE("the JSON has the keys that apply", "[cli]") {
  const auto chains =
      json_from("examples/coin.hunch --method mh --samples 3000 --chains 2 --set heads=5 --set flips=10");
  CHECK(chains["format"].GetInt() == 1);
  CHECK(chains["method"].GetString() == std::string("metropolis_hastings"));
  CHECK(chains["samples"].GetInt() == 6000);
  CHECK(chains["seconds"]["warmup"].GetDouble() > 0);
  CHECK_FALSE(chains.HasMember("log_evidence"));
  check_json_mean(chains["results"]["bias"], 0.5);
  CHECK(chains["results"]["bias"]["rhat"].GetDouble() < 1.05);
  CHECK(chains["results"]["bias"]["quantiles"].MemberCount() == 3);
  CHECK_FALSE(chains["results"]["favours_heads"].HasMember("quantiles"));

  const auto network = json_from("examples/lawn.bif --method lw --observe 'rainfall=>=5mm'");
  const rapidjson::Value& sky = network["results"]["sky"];
  check_estimate(sky["probabilities"]["clear"].GetDouble(), sky["probability_mcse"]["clear"].GetDouble(),
                 1 / 11.0);
  CHECK_FALSE(sky.HasMember("rhat"));
  CHECK_FALSE(network["results"].HasMember("rainfall"));
  CHECK(network["warnings"].Empty());
  CHECK(json_from("examples/coin.hunch --query 'odds = 1 / next_is_heads'")["results"]["odds"]["mean"]
            .IsNull());
}

TEST_CASE("flags override the program, and its options hold for its own method", "[cli]") {
  const Scratch folder;
  folder.write("m.hunch",
               "data v: real[N] = [1]; x: real[2] ~ normal(sum(v), 1); query x[2]; infer lw(samples = 1234)");
  CHECK(json_from("m.hunch", folder.path())["samples"].GetInt() == 1234);
  CHECK(json_from("m.hunch --method likelihood_weighting", folder.path())["samples"].GetInt() == 1234);
  CHECK(json_from("m.hunch --method ancestral", folder.path())["samples"].GetInt() == 100'000);
  CHECK(json_from("m.hunch --samples 1e3", folder.path())["samples"].GetInt() == 1000);
  CHECK(json_from("m.hunch --option samples=200", folder.path())["samples"].GetInt() == 200);
  folder.write("d.json", R"({"v": [5], "unused": {"a": [1, [2]]}})");
  check_json_mean(json_from("m.hunch --data d.json", folder.path())["results"]["x[2]"], 5);
  check_json_mean(json_from("m.hunch --set 'v=[2, 5]' --data d.json", folder.path())["results"]["x[2]"], 7);
  const auto observed =
      json_from("m.hunch --observe 'x[1]=4' --query '[x[1], 2]' --query 'x[1] + x[2]'", folder.path());
  check_json_mean(observed["results"]["x[1] + x[2]"], 5);
  CHECK(observed["results"]["[x[1], 2][2]"]["mean"].GetDouble() == Approx(2));
}

TEST_CASE("a run prints its fresh seed, which repeats it", "[cli]") {
  const std::string first = shell("hunch run examples/coin.hunch").out;
  const std::size_t seed = first.find("seed ");
  const std::string again = shell("hunch run examples/coin.hunch --seed " +
                                  first.substr(seed + 5, first.find(',', seed) - seed - 5))
                                .out;
  CHECK(again.substr(0, seed) == first.substr(0, seed));
  CHECK(shell("hunch run examples/coin.hunch").out.substr(0, seed) != first.substr(0, seed));
}

TEST_CASE("the exit status tells faults from wrong usage", "[cli]") {
  struct Case {
    const char* command;
    int status;
    const char* message;
  };
  for (const Case& c : std::initializer_list<Case>{
           {"run", 2, "file is required"},
           {"walk examples/coin.hunch", 2, "error"},
           {"run examples/coin.hunch --sample 5", 2, "--sample"},
           {"run examples/coin.hunch --samples 0", 2, "whole number from 1"},
           {"run examples/coin.hunch --seed -1", 2, "--seed needs a whole number"},
           {"run examples/coin.hunch --method gibs", 2, "did you mean 'gibbs'?"},
           {"run examples/coin.hunch --method lw --chains 2", 2, "no option 'chains'"},
           {"run examples/coin.hunch --set heads", 2, "NAME=VALUE"},
           {"run examples/coin.hunch --format xml", 2, "xml"},
           {"run examples/lawn.bif --observe sky=clear --observe sky=overcast", 2, "two values"},
           {"run nothing.hunch", 1, "cannot read 'nothing.hunch'"},
           {"run examples", 1, "cannot read 'examples'"},
           {"run examples/coin.hunch --set head=3", 1, "did you mean 'heads'?"},
           {"run examples/coin.hunch --set heads=2.5", 1, "must be an int"},
           {"run examples/coin.hunch --observe heads=3", 1, "--set"},
           {"run examples/lawn.bif --observe gras=wet", 1, "did you mean 'grass'?"},
           {"run examples/lawn.bif --observe grass=damp", 1, "dry, wet"},
           {"run examples/weather.hunch --observe 'weather[9]=sunny'", 1, "bounds 1..8"},
           {"run examples/coin.hunch --query 'bias +'", 1, "<query>:1:7"},
           {"run examples/coin.hunch >/dev/full", 1, "cannot write"},
           {"run examples/coin.hunch --samples 10 --strict", 3, "warning: "},
           {"run examples/coin.hunch --samples 10", 0, "warning: "},
           {"check examples/orchards.hunch --set 'orchard=[1]' --set 'weight=[1, 2]'", 1, "has shape [2]"}}) {
    INFO(c.command);
    const Outcome outcome = shell(std::string("hunch ") + c.command);
    CHECK(outcome.status == c.status);
    CHECK_CONTAINS(outcome.err, c.message);
  }
}

TEST_CASE("check and explain work with or without the data", "[cli]") {
  CHECK(shell("hunch check examples/orchards.hunch").out == "examples/orchards.hunch: ok\n");
  CHECK_CONTAINS(shell("hunch explain examples/orchards.hunch").out, "depend on data");
  CHECK_CONTAINS(shell("hunch explain examples/orchards.hunch --data examples/orchards.json").out,
                 "weight[4]: drawn forward");
  CHECK_CONTAINS(shell("hunch explain examples/lawn.bif").out, "draw state from table");
}

TEST_CASE("Ctrl-C prints what there is", "[cli]") {
  const Outcome outcome =
      shell("timeout --preserve-status --foreground -s INT 1 hunch run examples/coin.hunch --samples 1e12");
  CHECK(outcome.status == 130);
  CHECK_CONTAINS(outcome.out, "partial results");
}

}  // namespace
}  // namespace hunch::test
