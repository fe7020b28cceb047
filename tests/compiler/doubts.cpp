// Programs and data that mean something else than their writer did, and sound ones of the same forms.
#include <fmt/format.h>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// "code@line" of each warning of `check`.
std::string doubts_in(const std::string& source, const Data& data = {}) {
  std::vector<std::string> found;
  for (const Warning& warning : Model::compile(source).check(data))
    found.push_back(fmt::format("{}@{}", warning.code, warning.location.line));
  return fmt::format("{}", fmt::join(found, " "));
}

void check_doubts(const std::string& opening, std::initializer_list<const char*> endings,
                  const std::string& expected, const Data& data = {}) {
  for (const char* ending : endings) {
    INFO(ending);
    CHECK(doubts_in(opening + "\n" + ending, data) == expected);
  }
}

Data table(std::string_view text) { return Data().load_csv(text, "table.csv"); }

TEST_CASE("a doubt keeps the meaning, and has its place and its fix wherever it is shown", "[compiler]") {
  const std::string source = "let y = [1.0, 2, 30, 40]\nquery m = mean(y[[0, 0, 1, 1] > 0.5])\n";
  const Posterior posterior = infer(source);
  CHECK(posterior["m"].mean == 1.5);
  REQUIRE(posterior.warnings.size() == 1);
  const Warning& warning = posterior.warnings[0];
  CHECK(warning.code == "bool_mask");
  CHECK(warning.location.column == 18);
  CHECK(warning.message.starts_with("<model>:2:18: "));
  CHECK_CONTAINS(warning.message, "count(mask)");
  CHECK_CONTAINS(warning.report, "^~~~~~~~~~~~~~~~~~\nhelp: ");

  const Model model = Model::compile("x ~ normal(0, 1); observe 1 ~ normal(x, 1); query sum(x)");
  const Comparison comparison = model.compare({}, {{"samples", 100}}, {.seed = 1, .threads = 1});
  CHECK(comparison.warnings.size() == 1);
  CHECK_FALSE(warns(comparison.runs.at(0), "scalar_reduction"));
  CHECK(model.calibrate({}, Gibbs{.samples = 100}, {.seed = 1}, 20).warnings.at(0).code ==
        "scalar_reduction");
  const Model stream =
      Model::compile("data y: real[T]; x ~ normal(0, 1); for v in y { factor [1, 2, 3][[x, v] > 0] }");
  Filter filter = stream.filter({}, "y");
  filter.push(1);
  CHECK(warns(filter.estimate(), "bool_mask"));
}

TEST_CASE("an array of bools is doubted as an index, unless it looks up a table of two", "[compiler]") {
  const std::string data = "let y = [1.0, 2, 3]; let m = [y, y]; rain: bool[3] ~ bernoulli(0.5)";
  check_doubts(data,
               {"query y[y > 1]", "query y[rain]", "query m[1, rain]", "var z = y; z[y > 1] = 0; query z",
                "fn of(v, b) { return sum(v[b]) }; query of(y, rain)", "let two = [1, 2]; query two[two > 1]",
                "for i in 1..1000 { factor sum(y[y > i]) }"},
               "bool_mask@2");
  check_doubts(data,
               {"query [0.1, 0.7][rain]", "query [0.1, 0.7][rain[1]]", "query m[rain, 2]", "query m[y > 1]",
                "query sum(rain * y) / count(rain)"},
               "");
}

TEST_CASE("a reduction of one value is doubted, unless the code is written for any rank", "[compiler]") {
  const std::string data = "x ~ normal(0, 1); v: real[1] ~ normal(0, 1)";
  check_doubts(data,
               {"query mean(x)", "query max(x)", "query median(2 * x)", "query sample_quantile(x, 0.9)",
                "query count(x > 0)", "query sd(v[1])", "condition all(x > 0)",
                "fn worst(c) { return sample_quantile(c, 0.99) }; query worst(x)",
                "fn f(c: real) { return sum(c) }; query f(x)"},
               "scalar_reduction@2");
  check_doubts(
      data,
      {"query mean(v), max(v), median(v)", "query max(x, 0), clamp(x, 0, 1), Phi(x), sign(x)",
       "query linspace(x, 1, 3), identity(2), one_hot(1, 2), size(x)", "query sum([x])",
       "fn top(c) { return max(c) }; query top(x), top(v)", "fn loss(c) { return sum(c^2) }; query loss(x)"},
      "");
}

TEST_CASE("an order is doubted if it comes from sorting names", "[compiler]") {
  const std::string data = "data y: Level[N]; a: real[Level] ~ normal(0, 1); c: real[2] ~ normal(0, 1)";
  const auto ordered = {"observe y ~ ordered_logistic(0, sort(c))",
                        "let d = ordered_logistic(0, sort(c)); observe y ~ d",
                        "observe int(y) ~ ordered_logistic(0, sort(c))",
                        "z: Level ~ ordered_logistic(0, sort(c))",
                        "factor log_density(ordered_logistic(0, sort(c)), y)",
                        "observe y ~ categorical([0.1, 0.2, 0.7])",
                        "observe y ~ categorical([Phi(c[1]), Phi(c[2]) - Phi(c[1]), 1 - Phi(c[2])])",
                        "query y[1] < y[2]",
                        "query max(y)",
                        "query rank(y)",
                        "query c[1] * int(y)",
                        "let score = int(y); query mean(score)",
                        "query [10, 20, 40][y]",
                        "let cost: real[Level] = [1, 2, 3]",
                        "query cumulative_sum(a)",
                        "query concat([0], cumulative_sum(c))[y]",
                        "query linspace(0, 1, 3)[y]",
                        "condition increasing(a)",
                        "b: real[3] ~ normal(0, 1); condition increasing(b); query b[y]",
                        "for k in 2..3 { factor -(a[k] - a[k - 1])^2 }"};
  check_doubts(data, ordered, "sorted_states@2", Data().set("y", {"low", "medium", "high"}));
  check_doubts("enum Level { low, medium, high }; " + data, ordered, "",
               Data().set("y", {"low", "medium", "high"}));
  for (const Value& evident : std::vector<Value>{
           {10, 20, 5}, {"week2", "week1", "week3"}, {"B", "A", "C"}, {"2021-01", "2020-12", "2020-03"}})
    check_doubts(data, ordered, "", Data().set("y", evident));
  check_doubts(
      data,
      {"query a[y], a[low] - a[high], sum(a), max(a), y == low", "observe y ~ categorical(logit = a)",
       "p: real[Level] ~ dirichlet([1, 1, 1]); observe y ~ categorical(p)",
       "let g = int(y); b: real[max(g)] ~ normal(0, 1); query b[g], g[1] == g[2]",
       "query concat([0], c)[y], [0, c[1], c[2]][y]", "for k in 1..3 { factor -a[k]^2 }",
       "condition increasing(c); query a[y], length(y), reverse(y)"},
      "", Data().set("y", {"low", "medium", "high"}));
  CHECK(doubts_in(data + "\nquery max(y)", Data().set("y", {"week1", "week2", "week10"})) ==
        "sorted_states@2");
  CHECK(doubts_in("data y: B[N] = [no, yes]\nquery int(y) - 1").empty());
}

TEST_CASE("a number is doubted if it is one group's label and another's position", "[compiler]") {
  const std::string data = "data g: G[N]; a: real[G] ~ normal(0, 1)";
  const auto by_number = {"query a[3]",
                          "query a[[1, 3]]",
                          "let k = 3; query a[k]",
                          "data h: int[2] = [3, 1]; query a[h]",
                          "let b = 2 * a; query b[3]",
                          "fn of(k) { return a[k] }; query of(3)",
                          "query int(g) == 3",
                          "query 2 * int(g)",
                          "b: real[3] ~ normal(0, 1); factor b[g]"};
  check_doubts(data, by_number, "label_or_position@2", table("g\n1\n3\n4\n"));
  check_doubts(data, by_number, "", table("g\n1\n3\n2\n"));
  check_doubts(data, by_number, "", table("g\n2001\n2003\n2004\n"));
  check_doubts(data,
               {"query a[g], a[G.`3`], a[1]", "for k in 1..3 { factor -a[k]^2 }", "query a[2..3] - a[1..2]",
                "data h: int[3] = [1, 2, 3]; query a[h]", "data h: G[1] = [`3`]; query a[h]"},
               "", table("g\n1\n3\n4\n"));
}

TEST_CASE("labels are doubted if they differ only in case, spacing or Unicode form", "[compiler]") {
  const std::string source = "data site: Site[N]; a: real[Site] ~ normal(0, 1)";
  for (const auto& [one, other] : std::initializer_list<std::pair<const char*, const char*>>{
           {"park", "Park"},
           {"park", "park "},
           {"New York", "New  York"},
           {"New York", "New\u00a0York"},
           {"Z\u00fcrich", "Zu\u0308rich"},
           {"\u00c9vry", "e\u0301vry"},
           {"Vi\u1ec7t", "Vie\u0302\u0323t"},
           {"\u0141\u00f3d\u017a", "\u0142o\u0301dz\u0301"},
           {"Stra\u00dfe", "STRASSE"},
           {"\u041c\u0438\u0440", "\u043c\u0438\u0440"},
           {"\ud55c", "\u1112\u1161\u11ab"},
           {"\u304c", "\u304b\u3099"},
           {"\uff21", "a"}}) {
    INFO(one);
    CHECK(doubts_in(source, Data().set("site", {one, "river", other})) == "twin_labels@1");
  }
  CHECK(doubts_in(source, Data().set("site", {"e", "\u00e9", "\u00e8", "A+", "A-", "\xff"})).empty());
  CHECK(doubts_in("enum Site { Aa, aa }; " + source, Data().set("site", {"Aa", "aa"})).empty());
  const std::vector<Warning> warnings =
      Model::compile(source).check(table("site,y\npark,1\nriver,2\nPark,3\n"));
  CHECK_CONTAINS(warnings.at(0).message, "'Park' (table.csv:4, row 3) and 'park' (table.csv:2, row 1)");
}

TEST_CASE("data is doubted if it misses the program", "[compiler]") {
  const std::string source =
      "data x: real[N] = [1, 2]\ndata sigma: real = 1\nlet df = 4\nslope ~ normal(0, 1)\ny: real[N] ~ "
      "normal(slope * x, sigma)";
  CHECK(doubts_in(source, table("x,y\n1,2\n3,4\n")) == "data_for_variable@5");
  CHECK(doubts_in(source, table("x,Y\n1,2\n3,4\n")) == "data_for_variable@5");
  CHECK(doubts_in(source, Data().set("slope", 2)) == "data_for_variable@4");
  CHECK(doubts_in(source, Data().set("df", 2)) == "data_for_variable@3");
  CHECK(doubts_in(source, Data().set("sigam", 2)) == "misspelt_data@2");
  CHECK(doubts_in(source, Data().load_json(R"({"sigma": 2})").set("Sigma", 3)) == "misspelt_data@2");
  CHECK(doubts_in(source, Data().load_json(R"({"X": [1], "sigma": 2})")) == "misspelt_data@1");
  CHECK(doubts_in(source, table("height,weight\n1,2\n")) == "unused_data@0");
  CHECK(doubts_in(source, Data().load_json("{}")) == "unused_data@0");
  CHECK_CONTAINS(error_of([&] { Model::compile(source).check(Data().set_required("slope", 2)); }),
                 "--observe slope=");

  CHECK(doubts_in(source, table("X,id,x2,slope,sigma2,z\n1,2,3,4,5,6\n1,2,3,4,5,6\n")).empty());
  CHECK(doubts_in(source, Data().load_json(R"({"sigma": 2, "sigmas": [1], "df": 4})")).empty());
  CHECK(doubts_in(source, Data().set("other", 1)).empty());
  CHECK(doubts_in(source, table("x,id\n1,2\n").set("x", {3, 4})).empty());
  CHECK(doubts_in("data X: real[N, K]; query X", table("x1,x2\n1,2\n")).empty());
  CHECK(table("x,id\n1,2\n").names() == std::vector<std::string>{"id", "x"});
}

TEST_CASE("a program with nothing to report is doubted", "[compiler]") {
  check_doubts("// nothing", {"", "let a = 1", "for i in 1..2 { x ~ normal(0, 1) }"}, "empty_program@1");
  check_doubts("", {"query 1", "observe 1 ~ normal(0, 1)", "fn twice(x) { return 2 * x }", "data y: real[N]"},
               "");
  CHECK(warns(infer("fn twice(x) { return 2 * x }"), "empty_program"));
}

TEST_CASE("check, run and the REPL show a doubt with a caret", "[cli]") {
  const Scratch folder;
  folder.write("m.hunch", "x ~ normal(0, 1)\nquery m = mean(x)\n");
  for (const char* command : {"hunch check m.hunch", "hunch run m.hunch"}) {
    const Outcome outcome = shell(command, folder.path());
    CHECK(outcome.status == 0);
    CHECK_CONTAINS(outcome.err, "m.hunch:2:11: warning: 'mean' works on");
    CHECK_CONTAINS(outcome.err, "^~~~~~~\nhelp: ");
    CHECK(shell(command + std::string(" --strict"), folder.path()).status == 3);
  }
  CHECK_CONTAINS(shell("hunch run m.hunch --format json", folder.path()).out, "\"scalar_reduction\"");

  folder.write("d.json", R"({"y": [1, 2]})");
  folder.write("lines",
               ":data d.json\nx ~ normal(0, 1)\ndata y: real[N]\nlet m = max(x)\nm\nquery s = sum(x)\nx\n");
  const std::string told = shell("hunch < lines", folder.path()).err;
  std::size_t count = 0;
  for (std::size_t at = told.find("warning: "); at != std::string::npos; at = told.find("warning: ", at + 1))
    ++count;
  INFO(told);
  CHECK(count == 2);
  CHECK_CONTAINS(told, "<repl>:3:9: warning: 'max'");
}

}  // namespace
}  // namespace hunch::test
