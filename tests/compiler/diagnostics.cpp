// Pins the whole text of each error. In tests/compiler/diagnostics, a case is a source, a line "-->", and the
// report; a line "====" ends it. The extension before ".txt" is that of the source. A source may start with
// "// method: NAME".
#include <cmath>
#include <fstream>

#include "compiler/source/text.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

std::string report_for(const std::string& source, const std::string& extension) {
  return error_of([&] {
    if (extension == ".json") {
      Model::compile("data y: real[N]").infer(Data().load_json(source, "d.json"));
      return;
    }
    const std::string prefix = "// method: ";
    const Method method(
        source.starts_with(prefix) ? source.substr(prefix.size(), source.find('\n') - prefix.size()) : "");
    Model::compile(source, {.name = "m" + extension, .limits = {.passes = 100'000, .call_depth = 5000}})
        .infer({}, method, {.seed = 1});
  });
}

TEST_CASE("each error has its place, cause and fix", "[compiler]") {
  for (const std::filesystem::path& path : files_in(source_path("tests/compiler/diagnostics"), ".txt")) {
    std::string rewritten;
    for (const std::string& item : split(read_file(path), "\n====\n")) {
      if (item.empty()) continue;
      const std::vector<std::string> parts = split(item, "\n-->\n");
      INFO(path.filename().string() << ":\n" << parts[0]);
      const std::string report = report_for(parts[0], path.stem().extension().string());
      CHECK(report != "no error");
      CHECK(report == parts.back());
      rewritten += parts[0] + "\n-->\n" + report + "\n====\n";
    }
    if (rewrites_expectations()) std::ofstream(path) << rewritten;
  }
}

TEST_CASE("deep or long programs are refused or run, and never crash", "[compiler]") {
  for (const std::string& source :
       {"query " + repeated("(", 100'000) + "1" + repeated(")", 100'000),
        "query " + repeated("-", 100'000) + "1", "query 1" + repeated(" + 1", 100'000),
        "query 1" + repeated("^1", 100'000), repeated("if true {", 50'000) + repeated("}", 50'000),
        "query " + repeated("[", 100'000) + repeated("]", 100'000),
        "if true {}" + repeated(" else if true {}", 50'000)}) {
    CHECK_CONTAINS(error_of([&] { infer(source); }).substr(0, 200), "too");
  }
  CHECK(infer("query x = 1" + repeated(" + 1", 500))["x"].mean == 501);
}

TEST_CASE("imports are relative to their file, and happen once", "[compiler]") {
  const Scratch folder;
  folder.write("parts/base.hunch", "let base = 20\nfn twice(x) { return 2 * x }");
  folder.write("parts/more.hunch", "import \"base.hunch\"\nlet more = base + 1");
  const auto main = folder.write(
      "main.hunch", "import \"parts/more.hunch\"\nimport \"parts/base.hunch\"\nquery x = twice(more)");
  CHECK(Model::load(main).infer()["x"].mean == 42);
  CHECK_CONTAINS(error_of([&] { Model::load(main, {.allow_import = false}); }), "does not allow 'import'");
  folder.write("parts/base.hunch", "import \"../main.hunch\"");
  CHECK_CONTAINS(error_of([&] { Model::load(main); }),
                 "base.hunch:1:8: error: '../main.hunch' imports itself");
}

TEST_CASE("the rows of a network's table are matched by their labels", "[compiler]") {
  const std::string network = R"(network n {}
    probability ( b | a ) { (Asy/Patchy) 0.3, 0.7; (<5) 0.1, 0.9; (>=7.5) 0.2, 0.8; }
    variable a { type discrete [ 3 ] { <5, >=7.5, Asy/Patchy }; }
    variable b { type discrete [ 2 ] { 0, 1 }; }
    probability ( a ) { table 0.5, 0.25, 0.25; })";
  const Model model = Model::compile(network, {.name = "n.bif"});
  for (const auto& [label, chance] : {std::pair{"<5", 0.1}, {">=7.5", 0.2}, {"Asy/Patchy", 0.3}}) {
    const Summary::State state =
        model.infer(Data().observe("a", label), LikelihoodWeighting{}, {.seed = 1})["b"].states[0];
    check_estimate(state.probability, state.mcse, chance);
  }
  const Posterior posterior =
      model.infer(Data().observe("b", Value::parse("1")), LikelihoodWeighting{}, {.seed = 1});
  check_evidence(posterior, std::log(0.825));
}

}  // namespace
}  // namespace hunch::test
