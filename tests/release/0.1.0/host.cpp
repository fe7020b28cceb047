// A host that uses every public header, type, field and function. Designated initialisers pin the order of
// the fields, and `is` their types.
#include <hunch/cluster.hpp>
#include <hunch/data.hpp>
#include <hunch/density.hpp>
#include <hunch/eigen.hpp>
#include <hunch/error.hpp>
#include <hunch/filter.hpp>
#include <hunch/host.hpp>
#include <hunch/hunch.hpp>
#include <hunch/methods.hpp>
#include <hunch/model.hpp>
#include <hunch/posterior.hpp>
#include <hunch/run.hpp>
#include <hunch/tooling.hpp>
#include <hunch/trust.hpp>

#include <algorithm>
#include <atomic>
#include <barrier>
#include <numbers>
#include <random>
#include <sstream>
#include <thread>

#include "support.hpp"

namespace release {
namespace {

using hunch::Data;
using hunch::Model;
using hunch::Posterior;
using hunch::Summary;
using hunch::Value;
using Texts = std::vector<std::string>;
using Reals = std::vector<double>;

template <class Expected, class... Fields>
constexpr bool is(const Fields&... /*fields*/) {
  return (std::is_same_v<Expected, Fields> && ...);
}

template <class Action>
bool throws(Action action) {
  try {
    action();
  } catch (const hunch::Error&) {
    return true;
  }
  return false;
}

bool fits(const Summary& summary, double truth) {
  return agrees(summary.mean, summary.mcse, truth, summary.sd);
}
bool lists(const Texts& texts, const std::string& text) { return std::ranges::count(texts, text) > 0; }
Model coin() { return Model::load("examples/coin.hunch"); }

CASE(host_methods, "C++: the struct of each method sets its options") {
  using namespace hunch;
  static_assert(std::is_same_v<Count, std::optional<std::int64_t>> &&
                std::is_same_v<Real, std::optional<double>> && std::is_same_v<Flag, std::optional<bool>>);
  const std::vector<MethodInfo> known = methods();
  const auto sets = [&](const Method& method, const std::string& name, const std::string& options) {
    now_trying(name);
    Method::Options expected;
    const auto info = std::ranges::find(known, name, &MethodInfo::name);
    EXPECT(info != known.end() && !info->summary.empty());
    for (const std::string& option : split(options, " ")) {
      const Texts sides = split(option, "=");
      expected[sides[0]] = std::stod(sides[1]);
      EXPECT(info != known.end() &&
             std::ranges::count(info->options, sides[0], &MethodInfo::Option::name) == 1);
    }
    EXPECT(method.name == name && method.options == expected);
  };
  const std::string chains = "samples=9 chains=2 warmup=3 error=0.5";
  const std::string bounds = " error=0.5 epsilon=0.1 delta=0.2 relative=1";
  sets(Auto{.samples = 9, .chains = 2, .warmup = 3, .error = 0.5}, "auto", chains);
  sets(Ancestral{.samples = 9, .quasi = false, .error = 0.5, .epsilon = 0.1, .delta = 0.2, .relative = true},
       "ancestral", "samples=9 quasi=0" + bounds);
  sets(Rejection{.samples = 9,
                 .bound = 1.5,
                 .attempts = 7,
                 .error = 0.5,
                 .epsilon = 0.1,
                 .delta = 0.2,
                 .relative = true},
       "rejection", "samples=9 bound=1.5 attempts=7" + bounds);
  sets(LikelihoodWeighting{.samples = 9, .quasi = true, .resample = 4, .error = 0.5, .weight = 1.5},
       "likelihood_weighting", "samples=9 quasi=1 resample=4 error=0.5 weight=1.5");
  const Method aimed = Importance{.samples = 9,
                                  .normalize = true,
                                  .adapt = false,
                                  .target = "tail",
                                  .quasi = true,
                                  .resample = 4,
                                  .error = 0.5};
  sets(aimed, "importance", "samples=9 normalize=1 adapt=0 quasi=1 resample=4 error=0.5");
  EXPECT(aimed.target == "tail");
  sets(MetropolisHastings{.samples = 9, .chains = 2, .warmup = 3, .error = 0.5, .evidence = true},
       "metropolis_hastings", chains + " evidence=1");
  sets(Gibbs{.samples = 9, .chains = 2, .warmup = 3, .blocks = false, .error = 0.5, .evidence = true},
       "gibbs", chains + " blocks=0 evidence=1");
  sets(Nuts{.samples = 9,
            .chains = 2,
            .warmup = 3,
            .acceptance = 0.9,
            .depth = 5,
            .error = 0.5,
            .evidence = true},
       "nuts", chains + " acceptance=0.9 depth=5 evidence=1");
  sets(Hmc{.samples = 9,
           .chains = 2,
           .warmup = 3,
           .acceptance = 0.9,
           .steps = 5,
           .error = 0.5,
           .evidence = true},
       "hmc", chains + " acceptance=0.9 steps=5 evidence=1");
  sets(SliceSampling{.samples = 9, .chains = 2, .warmup = 3, .error = 0.5, .evidence = true}, "slice",
       chains + " evidence=1");
  sets(Smc{.samples = 9, .threshold = 0.25, .temper = true, .resample = 4, .error = 0.5}, "smc",
       "samples=9 threshold=0.25 temper=1 resample=4 error=0.5");
  sets(Tempering{.samples = 9, .chains = 2, .warmup = 3, .rungs = 5, .error = 0.5, .evidence = true},
       "tempering", chains + " rungs=5 evidence=1");
  sets(Anneal{.samples = 9, .chains = 2}, "anneal", "samples=9 chains=2");
  sets(Sgd{.samples = 9, .steps = 5, .rate = 0.5, .pathwise = false}, "sgd",
       "samples=9 steps=5 rate=0.5 pathwise=0");
  sets(Exact{.entries = 9}, "exact", "entries=9");
  sets(Decode{.entries = 9}, "decode", "entries=9");
  sets(Gibbs{9, 2, 3}, "gibbs", "samples=9 chains=2 warmup=3");
  sets(Method("nuts", {{"recentre", 0}}), "nuts", "recentre=0");

  EXPECT(Method().name.empty() && Method(Gibbs{}).options.empty());
  EXPECT(std::ranges::count(known, "lw", &MethodInfo::alias) == 1);
  const MethodInfo info{
      .name = "n", .alias = "a", .summary = "s", .options = {{.name = "o", .summary = "t"}}};
  EXPECT(is<std::string>(info.name, info.alias, info.summary, info.options[0].name, info.options[0].summary));
  EXPECT(!throws([] { validate(Method("mh", {{"chains", 2}})); }));
  EXPECT(throws([] { validate(Method("no_such")); }) && throws([] { validate(Gibbs{.chains = 0}); }));
}

CASE(host_data, "C++: values and data") {
  const auto read_as = [](const std::string& type, const Value& value, const std::string& query = "sum(x)") {
    return Model::compile("enum Sky { clear, overcast }; data x: " + type + "; query v = " + query)
        .infer(Data().set("x", value))["v"]
        .mean;
  };
  EXPECT(read_as("real", 1.5, "x") == 1.5 && read_as("int", 3, "x") == 3 && read_as("bool", true, "x") == 1);
  EXPECT(read_as("Sky", "overcast", "int(x)") == 2 && read_as("Sky[N]", Texts{"overcast"}, "int(x[1])") == 2);
  EXPECT(read_as("real[N]", {1, 2.5}) == 3.5 &&
         read_as("bool[N]", std::vector<bool>{true, false, true}) == 2);
  EXPECT(read_as("real[2, 2]", {{1, 2}, {3, 4}}, "x[2, 1]") == 3);
  EXPECT(read_as("real[2, 2]", std::vector<Reals>{{1, 2}, {3, 4}}, "x[2, 1]") == 3);
  EXPECT(read_as("int[2, 2]", Value::parse("[1, 2, 3, 4]").reshaped({2, 2}), "x[2, 1]") == 3);
  EXPECT(read_as("real[2, 2]", Eigen::Matrix2d{{1, 2}, {3, 4}}, "x[2, 1]") == 3);
  EXPECT(read_as("real[N]", Eigen::Vector2d(1, 2)) == 3);
  EXPECT(std::isnan(Value::missing) && throws([] { Value::parse("[1, 2]").reshaped({3}); }));

  Data data;
  write("d.csv", "d;e\n1,250;0\n");
  const hunch::DataFormat format{.encoding = "cp1251", .decimal = ','};
  data.load("examples/orchards.json")
      .load("d.csv", format)
      .load_json(R"({"a": 1})")
      .load_json(R"({"b": 2})", "b");
  data.load_csv("c\n3\n").load_csv("f;g\n1,250;0\n", "f.csv", format);
  EXPECT(data.names() == Texts{"a", "b", "c", "d", "e", "f", "g", "orchard", "weight"});
  EXPECT(Model::compile("data d: real[N]; data f: real[N]; query v = d[1] + f[1]").infer(data)["v"].mean ==
         2.5);

  const auto bias = [](const Data& given) { return coin().infer(given, {}, {.seed = 1})["bias"]; };
  EXPECT(fits(bias(data.set_required("heads", 3)), 4.0 / 22));
  EXPECT(fits(bias(data.observe("next_is_heads", true)), 5.0 / 23));
  EXPECT(fits(bias(Data(data).forget("next_is_heads")), 4.0 / 22) &&
         fits(bias(Data(data).forget_all()), 4.0 / 22));
  EXPECT(throws([&] { bias(data.set_required("no_such", 1)); }));
}

CASE(host_models, "C++: models and errors") {
  const hunch::CompileOptions options{.name = "m.hunch",
                                      .queries = {"twice = 2 * x"},
                                      .allow_import = false,
                                      .limits = {.passes = 1000, .call_depth = 50, .memory = 64 << 20},
                                      .library = {},
                                      .own_queries = false};
  EXPECT(is<std::size_t>(options.limits.passes, options.limits.call_depth, options.limits.memory));
  const Model model = Model::compile("data m: real; x ~ normal(m, 1); query x", options);
  const Data data = Data().set("m", 2.5);
  const Posterior posterior = model.infer(data, {}, {.seed = 1});
  EXPECT(fits(posterior["twice"], 5) && posterior.find("x") == nullptr);
  EXPECT(lists(model.names(), "m") && lists(model.names(), "x") &&
         std::stod(model.literals(data).at("m")) == 2.5);
  EXPECT(!throws([&] { model.check(); }) && throws([&] { model.check(Data().set("m", {1, 2})); }));
  EXPECT(!model.explain().empty() && contains(model.explain(data, hunch::Gibbs{}, {.prior = true}), "gibbs"));
  EXPECT(Model::load("examples/coin.hunch", {.queries = {"more = bias"}}).infer().find("more") != nullptr);
  EXPECT(Model::compile(read("examples/lawn.bif"), {.name = "lawn.bif"}).infer().find("sky") != nullptr);
  for (const std::string source :
       {"import \"examples/coin.hunch\"; let x = 1", "var x = 0; while x < 5000 { x = x + 1 }",
        "fn f(n: int) -> int { return n == 0 ? 0 : f(n - 1) }; k ~ uniform_int(60, 61); let x = f(k)"})
    EXPECT(throws([&] { Model::compile(source, options).infer(); }) &&
           !throws([&] { Model::compile(source).infer({}, hunch::Auto{.samples = 100}); }));
  EXPECT(is<std::string_view>(hunch::version()) && split(std::string(hunch::version()), ".").size() == 3);

  static_assert(std::is_base_of_v<std::runtime_error, hunch::Error>);
  hunch::Location where;
  try {
    Model::compile("\nx ~ nromal(0, 1)", options);
  } catch (const hunch::Error& error) {
    where = error.location();
    EXPECT(contains(error.message(), "nromal") && contains(error.hint(), "normal"));
    EXPECT(std::string(error.what()).starts_with("m.hunch:2:5: error: "));
  }
  EXPECT(where.file == "m.hunch" && where.line == 2 && where.column == 5 &&
         is<int>(where.line, where.column));
  const hunch::Error own("report", "message", "hint", {.file = "f", .line = 1, .column = 2});
  EXPECT(own.what() == std::string("report") && own.message() == "message" && own.location().column == 2);
  EXPECT(hunch::Error("m").location().line == 0 && hunch::Error("m", "h").hint() == "h");
}

CASE(host_runs, "C++: the options of a run, and its draws") {
  hunch::Progress last{.done = 0, .total = 0};
  const std::stop_source stop;
  const hunch::RunOptions options{.seed = 5,
                                  .threads = 1,
                                  .prior = false,
                                  .keep_draws = true,
                                  .time_limit = std::chrono::seconds(600),
                                  .stop = stop.get_token(),
                                  .progress = [&](const hunch::Progress& now) { last = now; },
                                  .predict = true,
                                  .log_likelihood = true,
                                  .keep_some_draws = false,
                                  .cluster = nullptr};
  const hunch::Nuts method{.samples = 1000, .chains = 2};
  const Posterior fit = coin().infer({}, method, options);
  EXPECT(is<std::uint64_t>(last.done, last.total) && last.done == last.total && last.total >= 2000);
  EXPECT(fit.method == "nuts" && fit.seed == 5 && fit.samples == 2000 && fit.chains == 2 && !fit.partial);
  EXPECT(fits(fit["bias"], coin_bias) && fit["heads_rep"].observed == 14 &&
         fit.find("log_lik[1]") != nullptr);
  EXPECT(fit["bias"].type == Summary::Type::real && fit["heads_rep"].type == Summary::Type::integer);
  EXPECT(fit["favours_heads"].type == Summary::Type::boolean && near(fit["bias"].quantile(0.5), 0.687, 0.03));
  EXPECT(throws([&] { fit["no_such"]; }) && throws([&] { fit["bias"].quantile(2); }));
  EXPECT(fit.trajectories->step_sizes.size() == 2 &&
         fit.draws->chain_rows == std::vector<std::size_t>{1000, 1000});

  const Eigen::MatrixXd all = hunch::draw_matrix(fit);
  const Eigen::VectorXd bias = hunch::draw_vector(fit, "bias");
  const Eigen::VectorXd weights = hunch::weight_vector(fit);
  EXPECT(all.rows() == 2000 && all(1, 0) == bias(1) && bias(1) == fit.draws->values.at(fit.summaries.size()));
  EXPECT(near(weights.dot(bias), fit["bias"].mean) && throws([] { hunch::draw_matrix(coin().infer()); }));
  std::ostringstream second;
  hunch::write_csv(second, fit, 2);
  EXPECT(Csv(second.str()).columns.at("bias").at(0) == bias(1000));
  EXPECT(contains(coin().report(fit, {}, method, options), "<svg"));
  const Posterior some = coin().infer({}, {}, {.seed = 1, .keep_some_draws = true});
  EXPECT(some.draws->rows > 0 && contains(coin().report(some), "bias"));
  EXPECT(contains(hunch::to_plot(fit["bias"]), "bias"));

  const hunch::LikelihoodWeighting endless{.samples = 1'000'000'000'000};
  EXPECT(coin().infer({}, endless, {.time_limit = std::chrono::milliseconds(100)}).partial);
  std::stop_source cancel;
  EXPECT(coin()
             .infer({}, endless,
                    {.stop = cancel.get_token(),
                     .progress =
                         [&](const hunch::Progress& now) {
                           if (now.done > 0) cancel.request_stop();
                         }})
             .partial);
}

// A host may build results of its own, and each field must reach its key.
CASE(host_results, "C++: the fields of a posterior") {
  const Summary x{.name = "x",
                  .type = Summary::Type::real,
                  .mean = 1,
                  .sd = 2,
                  .mcse = 3,
                  .ess = 4,
                  .rhat = 5,
                  .quantiles = {{.level = 0.05, .value = 6}, {0.5, 7}, {0.95, 8}},
                  .histogram = {.lower = 0, .upper = 1, .probabilities = {0.5, 0.5}},
                  .states = {},
                  .constant = false,
                  .value = std::nullopt,
                  .observed = 9};
  const Summary sky{.name = "sky",
                    .type = Summary::Type::state,
                    .states = {{.name = "clear", .probability = 0.25, .mcse = 0.5}, {"overcast", 0.75, 0.5}}};
  const Posterior made{
      .method = "nuts",
      .seed = 10,
      .samples = 2,
      .chains = 1,
      .partial = true,
      .summaries = {x, sky},
      .log_evidence = hunch::Estimate{.value = 11, .mcse = 12},
      .warnings = {hunch::Warning{.code = "partial", .message = "a, b"}},
      .notes = {"note"},
      .seconds = Posterior::Seconds{.compile = 13, .warmup = 14, .sample = 15},
      .draws = hunch::Draws{.rows = 2, .values = {0.1, 1, 0.2, 2}, .weights = {0.5, 0.5}, .chain_rows = {2}},
      .acceptance = {hunch::Acceptance{.name = "x", .rate = 0.5}},
      .trajectories =
          hunch::Trajectories{
              .divergences = 16, .cut_short = 17, .gradients = 18, .step_sizes = {19}, .energy_bfmi = {20}},
      .pareto_k = 21,
      .guarantee = hunch::Guarantee{.rule = "hoeffding", .text = "text"}};
  EXPECT(is<double>(x.mean, x.sd, x.mcse, x.ess, x.rhat, *x.observed, *made.pareto_k, made.seconds.sample));
  EXPECT(is<std::uint64_t>(made.seed, made.samples, made.trajectories->divergences));
  EXPECT(is<std::size_t>(made.chains, made.draws->rows) &&
         is<Reals>(made.draws->values, made.draws->weights));
  EXPECT(is<std::vector<Summary::Quantile>>(x.quantiles) && is<Summary::Histogram>(x.histogram));
  EXPECT(is<std::vector<Summary::State>>(sky.states) && is<std::vector<Summary>>(made.summaries));
  EXPECT(std::isnan(hunch::undefined) && std::isnan(sky.mean) && sky.probability("overcast") == 0.75);

  const Json json = Json::parse(hunch::to_json(made));
  double expected = 0;
  for (const std::string& path : split(
           "results/x/mean results/x/sd results/x/mcse results/x/ess results/x/rhat results/x/quantiles/0.05 "
           "results/x/quantiles/0.5 results/x/quantiles/0.95 results/x/observed seed log_evidence/value "
           "log_evidence/mcse seconds/compile seconds/warmup seconds/sample trajectories/divergences "
           "trajectories/cut_short trajectories/gradients trajectories/step_sizes trajectories/energy_bfmi "
           "pareto_k",
           " ")) {
    const Json* found = &json;
    for (const std::string& key : split(path, "/")) found = &(*found)[key];
    check((found->items.empty() ? *found : found->items[0]).number() == ++expected, path);
  }
  EXPECT(json["notes"].items.at(0).text() == "note" && json["guarantee"]["text"].text() == "text");
  std::ostringstream out;
  hunch::write_csv(out, made);
  const Csv csv(out.str());
  EXPECT(csv.has_comment("# partial = true") && csv.has_comment("# warning partial: a%2C b"));
  EXPECT(csv.columns.at("x") == Reals{0.1, 0.2} && csv.columns.at("sky") == Reals{1, 2});
  EXPECT(contains(hunch::to_table(made), "overcast") && !contains(hunch::to_table(made), "\x1b["));
  EXPECT(contains(hunch::to_table(made, hunch::TableStyle{.colour = true, .all_rows = true}), "\x1b["));
}

CASE(host_checks, "C++: compare and calibrate") {
  using hunch::Calibration;
  using hunch::Comparison;
  const Comparison::Disagreement::Side side{.method = "gibbs", .estimate = {1, 0.5}, .warned = true};
  const Comparison comparison{
      .seed = 1,
      .partial = true,
      .runs = coin().compare({}, {{"samples", 200}}, {.seed = 1}).runs,
      .refusals = {Comparison::Refusal{.method = "exact", .reason = "why"}},
      .disagreements = {{.name = "bias", .lower = side, .upper = side, .standard_errors = 7}}};
  Json json = Json::parse(hunch::to_json(comparison));
  EXPECT(json["runs"].items.size() >= 10 && json["refusals"]["exact"].text() == "why" &&
         json["partial"].flag());
  EXPECT(json["disagreements"].items.at(0)["upper"]["mcse"].number() == 0.5);
  EXPECT(contains(hunch::to_table(comparison), "bias") && contains(hunch::to_table(comparison, {}), "gibbs"));

  const Calibration found = coin().calibrate({}, hunch::Gibbs{.samples = 100, .warmup = 10}, {.seed = 1}, 30);
  EXPECT(found.method == "gibbs" && found.replicates == 30 && found.results.at(0).name == "bias");
  const Calibration calibration{
      .method = "gibbs",
      .seed = 1,
      .replicates = 20,
      .partial = true,
      .passed = false,
      .results = {Calibration::Ranks{.name = "x", .counts = {19, 1}, .p_value = 0.001, .fault = "too high"}},
      .warnings = {{"miscalibrated", "message"}},
      .notes = {"note"}};
  json = Json::parse(hunch::to_json(calibration));
  EXPECT(json["results"]["x"]["fault"].text() == "too high" && json["partial"].flag() &&
         warns(json, "miscalibrated"));
  EXPECT(contains(hunch::to_table(calibration), "too high") && contains(hunch::to_table(found, {}), "bias"));
  static_assert(requires(const Model& model) {
    model.compare();
    model.calibrate();
  });
}

CASE(host_density, "C++: densities and filters") {
  const Model model = Model::compile("mu ~ normal(0, 1); b ~ bernoulli(0.25); observe 2 ~ normal(mu, 1)");
  hunch::Density density = model.density();
  hunch::Density copy = density;
  copy = model.density(Data());
  const hunch::Density::Variable mu{.name = "mu", .type = Summary::Type::real};
  const std::size_t at = density.index(mu.name);
  EXPECT(density.variables().size() == 2 && density.variables()[at].name == "mu");
  EXPECT(density.variables()[at].type == mu.type && throws([&] { density.index("no_such"); }));
  Reals point = density.starting_point(1);
  Reals gradient(2);
  point.at(at) = 0.5;
  point.at(density.index("b")) = 1;
  const double truth = std::log(0.25 / (2 * std::numbers::pi)) - 1.25;
  EXPECT(near(density.log_density(point), truth) &&
         near(model.log_density({}, {{"mu", 0.5}, {"b", 1}}), truth));
  EXPECT(near(copy.log_density(point, gradient), truth) && near(gradient[at], 1));

  const Model walk = Model::compile(
      "data ys: real[T]; var level = 0.0\n"
      "for y in ys { step ~ normal(0, 1); level = level + step; observe y ~ normal(level, 1) }\nquery level");
  hunch::Filter filter = walk.filter({}, "ys", {.samples = 10'000}, {.seed = 1});
  filter.push(1.0);
  hunch::Filter earlier = walk.filter({}, "ys");
  earlier = hunch::Filter(filter);
  filter.push(2.0);
  // From Kalman's filter.
  EXPECT(fits(filter.estimate()["level"], 1.4) && fits(earlier.estimate()["level"], 0.5));
  const hunch::Estimate evidence = earlier.estimate().log_evidence.value();
  EXPECT(agrees(evidence.value, evidence.mcse, -0.25 - 0.5 * std::log(4 * std::numbers::pi)));
}

CASE(host_library, "C++: a host's functions and distributions") {
  using namespace hunch::host;
  using Values = Parameter::Values;
  Library library;
  library.function("hinge", [](double x) { return x > 0 ? x : 0; })
      .function("pick",
                [](std::span<const double> v, int i, bool flip) { return flip ? -v[i - 1] : v[i - 1]; },
                {"v", "i", "flip"})
      .add(Function{
          .name = "ends",
          .parameters = {{.name = "v", .values = Values::finite, .type = Type::real, .is_vector = true}},
          .result = Type::integer,
          .length = [](std::span<const std::size_t> sizes) { return sizes[0] - 1; },
          .body =
              [](Arguments a, std::span<double> result) {
                result[0] = a.vector(0).front();
                result[1] = a.vector(0).back();
              }})
      .add(Distribution{
          .name = "power",
          .parameters = {{"a", Values::positive}},
          .outcome = Type::real,
          .support = Distribution::Support{.lower = 0, .upper = 1},
          .draw = [](Random& random, Arguments a) { return std::pow(random.uniform(), 1 / a[0]); },
          .log_density = [](double x, Arguments a) { return std::log(a[0] * std::pow(x, a[0] - 1)); },
          .cdf = [](double x, Arguments a) { return std::pow(x, a[0]); }})
      .add(Distribution{
          .name = "both",
          .parameters = {{"p", Values::probability}, {"unused", Values::non_negative, Type::integer}},
          .outcome = Type::boolean,
          .support = {0, 1},
          .draw =
              [](Random& random, Arguments a) {
                return std::bernoulli_distribution(a[0])(random) && random.normal() > 0 ? 1.0 : 0.0;
              },
          .log_density = [](double x, Arguments a) { return std::log(x > 0 ? a[0] / 2 : 1 - a[0] / 2); }});
  static_assert(std::uniform_random_bit_generator<Random> &&
                std::is_same_v<Random::result_type, std::uint32_t>);
  const auto answer = [&](const std::string& source) {
    return Model::compile(source, {.library = library}).infer({}, {}, {.seed = 1})["v"];
  };
  EXPECT(fits(answer("query v = sum(hinge([-1, 2])) + pick([1, 5], i = 2, flip = true) + ends([1, 2, 7])[2]"),
              4));
  EXPECT(fits(answer("v ~ power(3)"), 0.75) && fits(answer("v ~ truncated(power(2), lower = 0.5)"), 7.0 / 9));
  EXPECT(fits(answer("v ~ gamma(2, 1); observe [0.5, 0.25] ~ power(v)"), 4 / (1 + std::log(8))));
  EXPECT(fits(answer("c ~ both(0.6, 0); x ~ normal(0, 1); query v = c + x"), 0.3));
  EXPECT(throws([&] { answer("v ~ power(-1)"); }) &&
         throws([&] { library.function("hinge", [] { return 1; }); }));
  const Reals numbers{3, 4};
  const std::vector<std::span<const double>> spans{numbers};
  EXPECT(Arguments(spans)[0] == 3 && Arguments(spans).vector(0).size() == 2);
}

/// One of two threads that stand for processes. It overrides all that a Cluster asks for, and no more.
class Partner : public hunch::Cluster {
 public:
  struct Shared {
    std::barrier<> meeting{2};
    Texts bytes = Texts(2);
    std::atomic<bool> alarm = false;
  };

  Partner(Shared& shared, std::size_t rank) : shared_(shared), rank_(rank) {}
  std::size_t rank() const override { return rank_; }
  std::size_t size() const override { return 2; }
  Texts exchange(const std::string& bytes) override {
    shared_.bytes[rank_] = bytes;
    shared_.meeting.arrive_and_wait();
    Texts all = shared_.bytes;
    shared_.alarm = false;
    shared_.meeting.arrive_and_wait();
    return all;
  }
  void raise_alarm() override { shared_.alarm = true; }
  bool is_alarmed() override { return shared_.alarm; }

 private:
  Shared& shared_;
  std::size_t rank_;
};

CASE(host_cluster, "C++: a cluster gives the result of one process") {
  const auto bias = [](hunch::Cluster* cluster) {
    return coin().infer({}, hunch::Gibbs{.samples = 500}, {.seed = 1, .cluster = cluster})["bias"].mean;
  };
  Partner::Shared shared;
  Partner first(shared, 0);
  Partner second(shared, 1);
  double theirs = 0;
  std::jthread other([&] { theirs = bias(&second); });
  const double ours = bias(&first);
  other.join();
  EXPECT(ours == theirs && ours == bias(nullptr));
}

CASE(host_tooling, "C++: tooling") {
  namespace tooling = hunch::tooling;
  using Kind = tooling::Statement::Kind;
  const std::vector<tooling::Statement> all = tooling::outline(
      "data k: int = 3\nimport \"a.bif\"\nquery k\ninfer gibbs\nif k > 1 { t = 2 }\nk + 1\nx ~ normal(k, "
      "1)\n",
      "m");
  EXPECT(std::ranges::equal(all,
                            std::vector{Kind::data, Kind::import, Kind::query, Kind::method, Kind::branch,
                                        Kind::question, Kind::other},
                            {}, &tooling::Statement::kind));
  EXPECT(all.at(0).core == "data k: int" && all.at(1).core == "a.bif" && all.at(4).changes == Texts{"t"});
  const tooling::Statement last{.kind = Kind::other,
                                .text = "x ~ normal(k, 1)",
                                .subject = tooling::outline("x ~ beta(1, 1)").at(0).subject,
                                .core = "",
                                .defines = {"x"},
                                .changes = {},
                                .uses = {"k"}};
  EXPECT(all.at(6).text == last.text && all[6].subject == last.subject && all[6].defines == last.defines);
  EXPECT(lists(all[6].uses, last.uses[0]) && throws([] { tooling::outline("x ~ )"); }));
  EXPECT(tooling::is_unfinished("if a {\n") && !tooling::is_unfinished("let a = 1\n"));
  EXPECT(tooling::is_network("a.bif") && !tooling::is_network("a.hunch") &&
         lists(tooling::keywords(), "observe"));
  EXPECT(tooling::quoted("a") == "a" && tooling::quoted("<5") == "`<5`" &&
         tooling::printable("a\x1b") == "a ");

  const tooling::Entry normal{.name = "normal", .section = "", .usages = {"normal(mean, sd)"}, .summary = ""};
  EXPECT(std::ranges::any_of(tooling::library(), [&](const tooling::Entry& entry) {
    return entry.name == normal.name && lists(entry.usages, normal.usages[0]) && !entry.section.empty() &&
           !entry.summary.empty();
  }));
}

}  // namespace
}  // namespace release
