// Pins the whole text of `hunch explain`. A file in tests/compiler/explain is a source, a line "-->", and
// that text.
#include <fstream>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

TEST_CASE("explain shows the program, the method and the plan", "[compiler]") {
  const std::string mark = "\n-->\n";
  const std::vector<std::filesystem::path> paths = files_in(source_path("tests/compiler/explain"), ".txt");
  REQUIRE_FALSE(paths.empty());
  for (const std::filesystem::path& path : paths) {
    const std::string pinned = read_file(path);
    const std::string source = pinned.substr(0, pinned.find(mark));
    const Scratch folder;
    folder.write("m.hunch", source);
    const Outcome outcome = shell("hunch explain m.hunch", folder.path());
    INFO(path.filename().string() << "\n" << outcome.err);
    REQUIRE(outcome.status == 0);
    const std::string found = source + mark + outcome.out;
    if (rewrites_expectations()) std::ofstream(path) << found;
    CHECK(found == pinned);
  }
}

}  // namespace
}  // namespace hunch::test
