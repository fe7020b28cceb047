// The statements of the language, and each name in its library with those of its parameters.
#include <hunch/model.hpp>
#include <set>

#include "support.hpp"

namespace release {
namespace {

/// A call from a table, with each "name: value" by its name, and by its position.
std::set<std::string> spellings(const std::string& call) {
  std::string named;
  std::string positional;
  for (std::size_t i = 0; i < call.size(); ++i) {
    const bool is_label = call[i] == ':' && call[i - 1] != ' ';
    named += is_label ? " =" : std::string(1, call[i]);
    positional += call[i];
    if (is_label) positional.erase(positional.find_last_of("( ") + 1);
  }
  return {named, positional};
}

hunch::Posterior answer(const std::string& source, const hunch::Method& method = {}) {
  now_trying(source);
  return hunch::Model::compile(source).infer({}, method, {.seed = 1});
}

bool has_mean(const hunch::Summary& summary, double truth) {
  return agrees(summary.mean, summary.mcse, truth, summary.sd);
}

CASE(functions, "every function and operator") {
  for (const std::vector<std::string>& row : table("functions.txt")) {
    const std::vector<std::string> values = split(row.at(1), " ");
    for (const std::string& call : spellings(row[0])) {
      const hunch::Posterior posterior = answer("query v = " + call, hunch::Ancestral{.samples = 2});
      EXPECT(posterior.summaries.size() == values.size());
      for (std::size_t i = 0; i < values.size(); ++i)
        EXPECT(near(posterior.summaries.at(i).mean, std::stod(values[i])));
    }
  }
}

CASE(distributions, "every distribution") {
  for (const std::vector<std::string>& row : table("distributions.txt")) {
    const std::string& x = row.at(1);
    for (const std::string& law : spellings(row[0])) {
      const auto source = [&](const char* before, const char* between, const char* after) {
        return std::string(before).append(law).append(between).append(x).append(after);
      };
      EXPECT(
          near(answer(source("query v = log_density(", ", ", ")"), hunch::Ancestral{.samples = 2})["v"].mean,
               std::stod(row.at(2))));
      if (row.at(3) == "-") continue;
      const char* query = x[0] == '[' ? "\nquery v = flatten(x)[1] // " : "\nquery v = x <= ";
      EXPECT(has_mean(answer(source("x ~ ", query, ""), hunch::Ancestral{.samples = 10'000})["v"],
                      std::stod(row[3])));
    }
  }
}

CASE(statements, "every statement") {
  const std::vector<std::pair<std::string, double>> programs{
      {"/* a\ncomment */ let σ = 2; let `>=5mm` = 3 +\n 1 // another\nquery v = σ * `>=5mm`", 8},
      {"\xEF\xBB\xBFlet a = 1\r\nquery v = a\r\n", 1},
      {"enum Sky { clear, overcast }; s: Sky ~ categorical([0.3, 0.7]); query v = s == Sky.clear", 0.3},
      {"enum Sky { clear, overcast }; r: real[Sky] ~ normal([1, 2], 1); query v = r[overcast]", 2},
      {"data k: int = 3; data m: real[R, C] = [[1, 2, 3], [4, 5, 6]]; query v = k + 10 * R + 100 * C", 323},
      {"data town: Town[N] = [b, a, b]; query v = int(town[1])", 2},
      {"data y: real[N] = [2, missing]; m ~ normal(0, 1); observe y ~ normal(m, 1); query v = y[2]", 1},
      {"var a = [1, 2]; a[2] = 5; var t = 0; for x in a { t = t + x }; query v = t", 6},
      {"z: real[2]; z[1] ~ normal(1, 1); z[2] = 2 * z[1]; query v = z[2]", 2},
      {"let d = normal(3, 1); v ~ d", 3},
      {"beta ~ beta(1, 3); fn exp(x) { return 2 * x }; query v = exp(beta)", 0.5},
      {"v ~ normal(0, 1); y ~ normal(v, 1); observe y = 2", 1},
      {"d: int[2] ~ uniform_int(1, 6); let t = sum(d); observe t = 10; query v = d[1]", 5},
      {"v ~ uniform_int(1, 6); condition v > 2", 4.5},
      {"v ~ bernoulli(0.5); factor v * log(3)", 0.75},
      {"d ~ uniform_int(1, 6); query d, v = d given d < 3", 1.5},
      {"d ~ uniform_int(1, 4); var t = 0\nif d == 1 { t = 4 }\nelse if d == 2 { t = 8 } else { t = 0 }\n"
       "query v = t",
       3},
      {"var n = 0; var done = false\nwhile !done { c ~ bernoulli(0.25); done = c; n = n + 1 }\nquery v = n",
       4},
      {"fn f(p: real) -> int { s ~ bernoulli(p); if s { return 0 }; return 1 + f(p) }; query v = f(p = 0.5)",
       1},
      {"n ~ poisson(2); query v = sum([i for i in 1..n])", 4},
      {"z: int[3] ~ markov_chain([1, 0], [[0.9, 0.1], [0.2, 0.8]]); query v = z[3] == 2", 0.17},
      {"r: real[2, 2] ~ lkj(2); query v = r[1, 2]^2", 0.2},
      {"distribution power(a) -> real {\n fn draw() { u ~ uniform(0, 1); return u^(1 / a) }\n"
       " fn log_density(x) { return log(a) + (a - 1) * log(x) }\n fn cdf(x) { return x^a }\n"
       " fn support() { return [0, 1] }\n}\nx ~ power(3); y ~ truncated(power(2), lower = 0.5); query v = x "
       "+ y",
       0.75 + 7.0 / 9},
      {"import \"examples/lawn.bif\"; query v = sky == clear", 0.6},
      {"import \"examples/coin.hunch\"; query v = bias", coin_bias},
      {"v ~ beta(3, 2); propose v ~ uniform(0, 1); infer rejection(bound = 1.78)", 0.6},
      {"v ~ gamma(2, 1); move v ~ lognormal(log(v), 0.8); observe 3 ~ poisson(v); infer mh", 2.5},
      {"v ~ flat(); observe [1, 2, 3] ~ normal(v, 1); infer gibbs(samples = 1000, blocks = false)", 2},
      {"param m = 3; v ~ normal(m, 1); minimize v^2; infer ancestral", 3}};
  for (const auto& [source, truth] : programs) EXPECT(has_mean(answer(source)["v"], truth));
}

}  // namespace
}  // namespace release
