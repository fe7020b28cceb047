// Each limit, under caps on memory and time.
#include <fmt/core.h>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Under caps of 1 GiB and 20 seconds of processor time.
void check_refused(const Scratch& folder, const std::string& arguments, std::string_view message) {
  const Outcome outcome =
      shell("ulimit -v 1048576; ulimit -t 20; timeout 120 hunch run --threads 1 " + arguments, folder.path());
  CHECK(outcome.status == 1);
  CHECK_CONTAINS(outcome.err, message);
}

// The cap counts the program's own pages. The resident size also counts those of libraries, and varies by
// run.
TEST_CASE("10^8 samples take no more memory than 10^6", "[limits]") {
  const auto fits = [](const char* samples, int kilobytes) {
    return shell(fmt::format("ulimit -d {}; hunch run examples/lawn.bif --observe grass=wet "
                             "--query 'sky, int(rainfall) / 2' --method lw --threads 1 --seed 1 --samples {}",
                             kilobytes, samples))
               .status == 0;
  };
  int enough = 1 << 18;
  REQUIRE(fits("1e6", enough));
  for (int step = enough / 2; step >= 64; step /= 2) {
    if (fits("1e6", enough - step)) enough -= step;
  }
  REQUIRE(enough > 64);  // the cap binds
  CHECK(fits("1e8", enough + 256));
}

TEST_CASE("past each limit comes a clear refusal, in bounded time and memory", "[limits]") {
  const Scratch folder;
  constexpr std::size_t many = 100'000;
  std::string calls = "fn f0(x) { return x }\n";
  for (int i = 1; i < 5000; ++i) calls += fmt::format("fn f{}(x) {{ return f{}(x) }}\n", i, i - 1);
  for (const auto& [source, message] : std::initializer_list<std::pair<std::string, const char*>>{
           {repeated("// padding padding padding pad\n", 600'000), "limit of 16 MiB"},
           {"query " + repeated("(", many) + "1" + repeated(")", many), "nested too deeply"},
           {"query " + repeated("[", many) + "1" + repeated("]", many), "nested too deeply"},
           {"query " + repeated("-", many) + "1", "nested too deeply"},
           {"query 1" + repeated("^1", many), "nested too deeply"},
           {"query " + repeated("true ? 1 : ", many) + "1", "nested too deeply"},
           {repeated("if true {", many) + repeated("}", many), "nested too deeply"},
           {"if false {}" + repeated(" else if false {}", many), "nested too deeply"},
           {"query 1" + repeated(" + 1", many), "too long"},
           {calls + "query f4999(1)", "nested too deeply"},
           {"fn f(n) { return f(n + 1) }\nquery f(1)", "error"},
           {"fn f(n: int) -> int { return f(n + 1) }\nquery f(1)", "100000"},
           {"fn f(n: int) -> int { return n == 0 ? 1 : f(n - 1) + f(n - 1) }\nquery f(60)",
            "loop passes and calls"},
           {"while true {}", "loop passes"},
           {"for i in 1..1000000000000 {}", "loop passes"},
           {"x ~ uniform(0, 1); var n = 0; while x > 0 { n = n + 1 }\nquery n", "loop passes"},
           {"x: real[1000000000000] ~ normal(0, 1)", "2^27 elements"},
           {"x: real[100000, 100000, 100000, 100000] ~ normal(0, 1)", "2^27 elements"},
           {"x: real[50000000] ~ normal(0, 1)", "memory"},
           {"x: real[300000] ~ normal(0, 1)", "name fewer results"},
           {"x: real[300000] ~ normal(0, 1); infer mh(chains = 100)", "memory"},
           {"query sum(1..1000000000000)", "2^27 elements"},
           {"import \"m.hunch\"", "imports itself"},
           {"import \"/dev/zero\"", "not a regular file"}}) {
    INFO(source.substr(0, 70));
    folder.write("m.hunch", source);
    check_refused(folder, "m.hunch", message);
  }
  for (int i = 0; i < 100; ++i)
    folder.write(fmt::format("{}.hunch", i), fmt::format("import \"{}.hunch\"", i + 1));
  check_refused(folder, "0.hunch", "more than 64 deep");
  check_refused(folder, "/dev/zero", "limit of 16 MiB");
  folder.write("wide.uai", "MARKOV 3 100000 100000 100000 1 3 0 1 2 1000000000000000 1");
  check_refused(folder, "wide.uai", "wide.uai:1:");
  folder.write("m.hunch", "data y: real[N]; x ~ normal(0, 1)");
  folder.write("deep.json", "{\"y\": " + repeated("[", many));
  check_refused(folder, "m.hunch --data deep.json", "deep.json:1:");
  check_refused(folder, "m.hunch --set y=[1] --samples 1e10 --draws d.csv", "memory");
}

TEST_CASE("a fault in a run names the statement, the element and the value", "[limits]") {
  const std::string start =
      "u ~ uniform_int(1, 1); m ~ normal(0, 1); let s = [1, 1, 1, 1, -2, 1] * u; let k = [1, 1, 1, 1, 9, 1] "
      "* u\n";
  for (const auto& [statement, message] : std::initializer_list<std::pair<const char*, const char*>>{
           {"observe [0, 0, 0, 0, 0, 0] ~ normal(m, s)", "but is -2, at element 5\n"},
           {"for i in 2..6 { observe 0 ~ normal(m, s[i]) }", "but is -2, where i = 5\n"},
           {"for j in 1..2 { for i in 2..6 { observe j ~ normal(m, s[i]) } }",
            "but is -2, where j = 1 and i = 5\n"},
           {"x: real[6] ~ normal(m, s); observe x[1] = 0; observe 0 ~ normal(sum(x), 1)",
            "but is -2, at element 5\n"},
           {"for i in 2..6 { observe 0 ~ normal(m + s[k[i]], 1) }",
            "the index 9 is outside the bounds 1..6, where i = 5\n"},
           {"observe [0, 0, 0, 0, 0, 0] ~ normal(m + sqrt(s), 1)", "is not a number (NaN), at element 5\n"},
           {"for i in 2..3 { observe 0 ~ normal(m, [1, 2][i]) }",
            "the index 3 is outside the bounds 1..2, where i = 3\n"}}) {
    for (const char* method : {"lw", "gibbs", "mh", "nuts", "smc"}) {
      INFO(statement << " under " << method);
      const std::string error = error_of([&, text = statement] { infer(start + text, Method(method)); });
      CHECK_CONTAINS(error, "<model>:2:");
      CHECK_CONTAINS(error, message);
    }
  }
}

}  // namespace
}  // namespace hunch::test
