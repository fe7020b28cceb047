// The commands, their flags and exit statuses, and the files that they read.
#include "support.hpp"

namespace release {
namespace {

int status_of(const std::string& arguments) { return shell("hunch " + arguments).status; }

CASE(statuses, "exit statuses") {
  EXPECT(shell("hunch --version").out.starts_with("hunch "));
  for (const std::string command : {"", "run", "check", "explain", "compare", "calibrate", "repl"}) {
    EXPECT(status_of(command + " --help") == 0 && status_of(command + " -h") == 0);
    EXPECT(status_of(command + " --no-such-flag") == 2);
  }
  write("wrong.hunch", "x ~ nromal(0, 1)");
  for (const std::string command : {"run", "check", "explain", "compare", "calibrate"}) {
    const Outcome outcome = shell("hunch " + command + " wrong.hunch");
    EXPECT(outcome.status == 1 && outcome.out.empty() && contains(outcome.err, "wrong.hunch:1:5: error: "));
    EXPECT(status_of(command + " absent.hunch") == 1 && status_of(command) == 2);
  }
  for (const std::string flags : {"--method no_such", "--method gibbs --option no_such=1", "--samples many",
                                  "--format no_such", "--set heads"})
    EXPECT(status_of("run examples/coin.hunch " + flags) == 2);
  for (const std::string flags : {"--set no_such=1", "--set heads=21", "--data absent.json"})
    EXPECT(status_of("run examples/coin.hunch " + flags) == 1);

  const std::string scarce = "run examples/coin.hunch --method lw --samples 20 --seed 1";
  const Outcome warned = shell("hunch " + scarce);
  EXPECT(warned.status == 0 && contains(warned.out, "bias") && contains(warned.err, "warning"));
  EXPECT(status_of(scarce + " --strict") == 3);
  EXPECT(status_of("run examples/burglary.hunch --method exact --strict") == 0);
}

CASE(interruption, "an interrupted run") {
  // A signal that comes before the run has begun leaves no results, so a slow machine gets more time.
  Outcome outcome{};
  for (const std::string seconds : {"0.3", "2", "10"}) {
    outcome = shell("timeout --foreground --preserve-status -s INT " + seconds +
                    " hunch run examples/coin.hunch --method lw --samples 1e12 --format json");
    if (!outcome.out.empty()) break;
  }
  EXPECT(outcome.status == 130 && Json::parse(outcome.out)["partial"].flag());
}

CASE(run_flags, "the flags of run") {
  Json output =
      run("examples/coin.hunch --set flips=10 --set heads=2 --observe next_is_heads=true "
          "--query 'twice = 2 * bias' --query 'low = bias given bias < 2'");
  EXPECT(has_mean(output, "bias", 4.0 / 13) && has_mean(output, "twice", 8.0 / 13));
  EXPECT(has_mean(output, "low", 4.0 / 13));
  EXPECT(has_state(run("examples/weather.hunch --observe 'weather[7]=sunny'"), "forecast", "sunny", 0.7));
  EXPECT(has_state(run("examples/weather.hunch --set 'umbrella=[true]'"), "today", "rainy", 0.18 / 0.325));
  EXPECT(has_mean(run("examples/coin.hunch --prior"), "bias", 0.5));

  output =
      run("examples/coin.hunch --method gibbs --samples 2e3 --chains 2 --warmup 100 --predict --log-lik");
  EXPECT(output["samples"].number() == 4000 && output["chains"].number() == 2);
  EXPECT(has_mean(output, "heads_rep", 20 * coin_bias));
  EXPECT(output["results"]["heads_rep"]["observed"].number() == 14);
  EXPECT(has_mean(output, "log_lik[1]", -2.120157457));  // log C(20, 14) + 14 ψ(15) + 6 ψ(7) - 20 ψ(22)

  output = run("examples/coin.hunch --method lw --samples 1e12 --time-limit 0.1");
  EXPECT(output["partial"].flag() && warns(output, "partial"));

  write("long.hunch", "x: real[50] ~ normal(0, 1)\ninfer ancestral(samples = 1000)");
  EXPECT(contains(shell("hunch run long.hunch --all --format table").out, "x[25]"));
  EXPECT(run("long.hunch")["samples"].number() == 1000);
  EXPECT(run("long.hunch --samples 500")["samples"].number() == 500);
}

CASE(seeds, "a seed repeats a run, on any number of threads") {
  for (const std::string method : {"lw", "nuts"}) {
    const std::string command = "run examples/coin.hunch --method " + method;
    const auto mean = [&](const std::string& flags) {
      return json_of(command + flags)["results"]["bias"]["mean"].number();
    };
    EXPECT(mean(" --seed 7 --threads 1") == mean(" --seed 7 --threads 3"));
    EXPECT(mean(" --seed 7") != mean(" --seed 8"));
    const Json fresh = json_of(command);
    EXPECT(mean(" --seed " + fresh["seed"].scalar) == fresh["results"]["bias"]["mean"].number());
  }
}

CASE(other_commands, "the flags of the other commands") {
  write("flips.csv", "flips;heads\n10;2\n");
  const std::string data =
      " examples/coin.hunch --data flips.csv --encoding cp1251 --decimal , --set heads=3";
  const std::string inputs = data + " --observe next_is_heads=true --query 'twice = 2 * bias'";
  const std::string counts =
      " --samples 500 --chains 2 --warmup 100 --option lift=false --seed 1 --threads 1";
  const std::string output = " --time-limit 600 --all";

  EXPECT(status_of("check" + inputs) == 0);
  EXPECT(status_of("check examples/orchards.hunch") == 0);
  EXPECT(status_of("check examples/coin.hunch --set flips=-1") == 1);

  const Outcome explained =
      shell("hunch explain" + inputs + counts + output +
            " --method nuts --predict --log-lik --draws d.csv --report r.html --strict --format table");
  EXPECT(explained.status == 0 && contains(explained.out, "nuts") && contains(explained.out, "bias"));
  EXPECT(status_of("explain examples/coin.hunch --prior") == 0);

  const Json compared = json_of("compare" + inputs + counts + output + " --predict");
  EXPECT(compared["runs"].items.size() >= 10);
  for (const Json& each : compared["runs"].items) {
    // So few draws need not give an error that can be trusted; the posterior's deviation is 0.26.
    EXPECT(near(each["results"]["twice"]["mean"].number(), 10.0 / 13, 0.13) &&
           each["results"].has("heads_rep"));
  }
  const Outcome prior = shell("hunch compare examples/coin.hunch --prior --samples 500 --seed 1 --strict");
  EXPECT((prior.status == 0 || prior.status == 3) && contains(prior.out, "ancestral"));

  const Json calibrated = json_of("calibrate" + inputs + counts + output + " --method gibbs --replicates 20");
  EXPECT(calibrated["replicates"].number() == 20 && calibrated["results"].has("twice"));
  write("half.hunch", "x ~ normal(0, 1); propose x ~ half_normal(1); observe 0 ~ normal(x, 3)");
  EXPECT(status_of(
             "calibrate half.hunch --method importance --samples 1000 --replicates 50 --seed 1 --strict") ==
         3);

  const Outcome talk = shell("hunch repl" + data + counts + " --method gibbs --predict", ":run\n");
  EXPECT(talk.status == 0 && contains(talk.out, "gibbs") && contains(talk.out, "heads_rep"));
}

CASE(data_files, "the formats of data") {
  write("total.hunch", "data y: real[N]\nquery total = sum(y)");
  const auto total = [](const std::string& name, const std::string& text, const std::string& flags = "") {
    write(name, text);
    return run("total.hunch --data " + name + flags)["results"]["total"]["mean"].number();
  };
  EXPECT(total("a.json", R"({"y": [1.5, 2], "unused": 1})") == 3.5);
  EXPECT(total("a.json", R"({"y": 3.5})") == 3.5);
  EXPECT(total("a.json", R"([{"y": 1.5}, {"y": 2}])") == 3.5);
  EXPECT(total("a.json", R"({"y": {"0": 1.5, "1": 2}})") == 3.5);
  EXPECT(total("a.csv", "x,Y\r\n0,1.5\r\n0,\"2\"\r\n") == 3.5);
  EXPECT(total("a.tsv", "x\ty\n0\t1.5\n0\t2\n") == 3.5);
  EXPECT(total("a.csv", "x|y\n0|1.5\n0|2\n") == 3.5);
  EXPECT(total("a.csv", "sep=;\nx;y\n0;1.234,5\n0;2\n") == 1236.5);
  EXPECT(total("y.csv", "1.5\n2\n") == 3.5);
  EXPECT(total("a.csv", std::string("\xFF\xFEy\0\n\0\x37\0\n\0", 10)) == 7);
  EXPECT(total("a.csv", "x;y\n0;1,250\n", " --decimal ,") == 1.25);
  EXPECT(total("a.csv", "x;y\n0;1,250\n", " --decimal .") == 1250);
  EXPECT(total("b.json", R"({"y": [4]})", " --data y.csv") == 3.5);
  EXPECT(total("b.json", R"({"y": [4]})", " --set 'y=[5, 6]'") == 11);

  write("kinds.hunch",
        "data town: Town[N]; data kid_score: real[N]; data wet: bool[N]; data X: real[N, 2]\n"
        "level: real[Town] ~ normal(0, 1); observe kid_score ~ normal(level[town], 1)\n"
        "query level, kid_score[2], wet_days = count(wet), corner = X[3, 2]");
  write("kinds.csv", "town,Kid Score,wet,X1,X2\n\xDF,2,yes,1,2\n\xDF,NA,FALSE,3,4\nb,-2,T,5,6\n");
  const Json output = run("kinds.hunch --data kinds.csv --encoding cp1251");
  EXPECT(has_mean(output, "level[Я]", 1) && has_mean(output, "level[b]", -1));
  EXPECT(has_mean(output, "kid_score[2]", 1) && has_mean(output, "wet_days", 2) &&
         has_mean(output, "corner", 6));
}

CASE(networks, "the formats of networks") {
  for (const std::string name : {"pair.xml", "pair.xmlbif", "pair.bifxml", "pair.xbif"}) {
    write(name, read("inputs/pair.xml"));
    EXPECT(has_state(run(name + " --observe b=on"), "a", "low", 0.4));
  }
  const Json output = run("inputs/pair.uai --observe x1=1 --method exact");
  EXPECT(has_state(output, "x0", "0", 2.0 / 17) && has_evidence(output, std::log(17)));
  EXPECT(has_state(run("examples/lawn.bif --observe 'rainfall=<5mm'"), "sky", "clear", 0.048 / 0.208));
}

}  // namespace
}  // namespace release
