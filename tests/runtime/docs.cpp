// Runs the programs, commands and C++ of the manual, and holds what it shows to what Hunch prints.
#include <fmt/format.h>

#include <fstream>
#include <hunch/tooling.hpp>
#include <regex>

#include "compiler/source/text.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

std::vector<std::filesystem::path> pages() {
  std::vector<std::filesystem::path> all = files_in(source_path("docs"), ".md");
  all.push_back(source_path("README.md"));
  return all;
}

std::vector<std::string> code_blocks(const std::filesystem::path& page, const std::string& language) {
  std::vector<std::string> blocks = split(read_file(page), "```" + language + "\n");
  blocks.erase(blocks.begin());
  for (std::string& block : blocks) block.erase(block.find("```"));
  return blocks;
}

std::string without_timings(const std::string& output) {
  static const std::regex timing(", [0-9.e+-]+ s\n");
  return std::regex_replace(output, timing, ", … s\n");
}

/// Holds each block to what `replay` makes of it, digit for digit. Instruction sets and compilers round apart
/// only some 12 digits down, far below what a table shows. A page must not show a run whose chains blow such
/// a difference up, nor one without a seed.
void check_transcripts(const std::string& language,
                       const std::function<std::string(const std::string&)>& replay) {
  std::size_t blocks = 0;
  for (const std::filesystem::path& page : pages()) {
    for (const std::string& shown : code_blocks(page, language)) {
      INFO(page.filename().string());
      const std::string found = replay(shown);
      CHECK(without_timings(shown) == without_timings(found));
      ++blocks;
      if (!rewrites_expectations() || without_timings(shown) == without_timings(found)) continue;
      std::string text = read_file(page);
      std::ofstream(page) << text.replace(text.find(shown + "```"), shown.size(), found);
    }
  }
  CHECK(blocks > 0);
}

TEST_CASE("the programs in the docs run without a warning", "[docs]") {
  for (const std::filesystem::path& page : pages()) {
    for (const std::string& source : code_blocks(page, "hunch")) {
      INFO(page.filename().string() << ":\n" << source);
      CHECK(Model::compile(source, {.name = source_path("example.hunch")})
                .infer({}, {}, {.seed = 1})
                .warnings.empty());
    }
  }
}

// A command shows all of its standard output, or none.
TEST_CASE("the commands in the docs run, and print what is shown", "[docs]") {
  const Scratch folder;
  std::filesystem::create_directory_symlink(source_path("examples"), folder.path() / "examples");
  check_transcripts("console", [&](const std::string& block) {
    std::string transcript;
    const std::vector<std::string> lines = split(block, "\n");
    for (std::size_t i = 0; i + 1 < lines.size(); ++i) {
      if (!lines[i].starts_with("$ ")) continue;
      const Outcome outcome = shell(lines[i].substr(2), folder.path());
      INFO(lines[i] << "\n" << outcome.err);
      CHECK(outcome.status == 0);
      const bool is_shown = i + 2 < lines.size() && !lines[i + 1].starts_with("$ ");
      transcript += lines[i] + "\n" + (is_shown ? outcome.out : "");
    }
    return transcript;
  });
}

TEST_CASE("the errors and the excerpts in the docs are real", "[docs]") {
  std::string real =
      read_file(source_path("examples/commute.csv")) + read_file(source_path("examples/commute.hunch"));
  for (const char* source :
       {"x ~ nromal(0, 1)",
        "k ~ uniform_int(3, 3)\nfor i in 1..5 {\n  let s = i < 5 ? 1 : k - i\n  x ~ normal(0, s)\n"
        "  observe 0 ~ normal(x, 1)\n}"})
    real += error_of([&] { Model::compile(source, {.name = "model.hunch"}).infer(); }) + "\n";
  for (const std::filesystem::path& page : pages()) {
    if (page.filename() == "architecture.md") continue;  // its blocks are diagrams
    for (const std::string& block : code_blocks(page, "text")) {
      INFO(page.filename().string() << ":\n" << block);
      CHECK_CONTAINS(real, block);
    }
  }
}

TEST_CASE("the examples run without a warning", "[docs]") {
  for (std::filesystem::path path : files_in(source_path("examples"), ".hunch")) {
    INFO(path);
    const Model model = Model::load(path);
    Data data;
    for (const char* extension : {".json", ".csv"}) {
      if (exists(path.replace_extension(extension))) data.load(path);
    }
    const Posterior posterior = model.infer(data, {}, {.seed = 1});
    CHECK_FALSE(posterior.summaries.empty());
    CHECK(posterior.warnings.empty());
  }
}

TEST_CASE("the library's page has the tables of the code", "[docs]") {
  const std::string mark = "<!-- The rest is written from the library's own tables. -->\n";
  const std::string page = read_file(source_path("docs/library.md"));
  std::string expected = page.substr(0, page.find(mark)) + mark;
  std::string section;
  for (const tooling::Entry& entry : tooling::library()) {
    if (entry.section != section)
      expected += fmt::format("\n## {}\n\n| written | meaning |\n| --- | --- |\n", section = entry.section);
    expected += fmt::format("| `{}` | {} |\n", fmt::join(entry.usages, "`<br>`"), entry.summary);
  }
  if (rewrites_expectations()) std::ofstream(source_path("docs/library.md")) << expected;
  CHECK(page == expected);
}

TEST_CASE("the C++ in the docs builds and runs", "[docs]") {
  std::string source =
      "#include <cmath>\n#include <iostream>\n#include <sstream>\n#include <hunch/hunch.hpp>\nint main() {\n";
  for (const std::filesystem::path& page : pages()) {
    source += fmt::format("{{\n{}}}\n", fmt::join(code_blocks(page, "cpp"), ""));
  }
  const Scratch folder;
  const Outcome outcome =
      shell(fmt::format("{0} -std=c++20 {1} {2} -o {1}.out && {1}.out", HUNCH_COMPILER,
                        folder.write("docs.cpp", source + "}").string(), HUNCH_HOST_FLAGS));
  INFO(outcome.err);
  CHECK(outcome.status == 0);
}

// A pipe has no prompts, so the answer to a line is what it adds to the output of the lines before it.
TEST_CASE("the conversations in the docs go as shown", "[docs]") {
  check_transcripts("repl", [](const std::string& block) {
    const Scratch folder;
    std::string typed;
    std::string statement;
    std::string transcript;
    std::size_t answered = 0;
    for (const std::string& line : split(block, "\n")) {
      if (!line.starts_with("hunch> ") && !line.starts_with("  ...> ")) continue;
      typed += line.substr(7) + "\n";
      transcript += line + "\n";
      if (line.starts_with("hunch> ")) statement.clear();
      statement += line.substr(7) + "\n";
      if (tooling::is_unfinished(statement)) continue;
      const std::string output = shell("hunch 2>&1 <" + folder.write("typed", typed).string()).out;
      INFO(output);
      CHECK_FALSE(contains(output, "error"));
      for (const std::vector<std::string> lines = split(output, "\n"); answered + 1 < lines.size();
           ++answered)
        transcript += lines[answered] + "\n";
    }
    return transcript;
  });
}

TEST_CASE("the docs name every method and option", "[docs]") {
  const std::string page = read_file(source_path("docs/methods.md"));
  for (const MethodInfo& method : methods()) {
    CHECK(contains(page, "`" + method.name + "`"));
    for (const MethodInfo::Option& option : method.options) CHECK(contains(page, "`" + option.name + "`"));
  }
}

}  // namespace
}  // namespace hunch::test
