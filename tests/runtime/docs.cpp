#include <fmt/format.h>

#include <fstream>
#include <hunch/tooling.hpp>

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

TEST_CASE("the commands in the docs run", "[docs]") {
  const Scratch folder;
  std::filesystem::create_directory_symlink(source_path("examples"), folder.path() / "examples");
  for (const std::filesystem::path& page : pages()) {
    for (const std::string& block : code_blocks(page, "console")) {
      for (const std::string& line : split(block, "\n")) {
        if (!line.starts_with("$ ")) continue;
        const Outcome outcome = shell(line.substr(2), folder.path());
        INFO(line << "\n" << outcome.err);
        CHECK(outcome.status == 0);
      }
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

TEST_CASE("the conversations in the docs run without a fault", "[docs]") {
  for (const std::filesystem::path& page : pages()) {
    for (const std::string& block : code_blocks(page, "repl")) {
      std::string typed;
      for (const std::string& line : split(block, "\n")) {
        if (line.starts_with("hunch> ") || line.starts_with("  ...> ")) typed += line.substr(7) + "\n";
      }
      const Scratch folder;
      const Outcome outcome = shell("hunch <" + folder.write("typed", typed).string());
      INFO(outcome.err);
      CHECK_FALSE(contains(outcome.err, "error"));
    }
  }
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
