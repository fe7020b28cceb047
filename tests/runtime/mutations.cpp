// Every reader, on files with seeded damage.
#include <random>

#include "tests/fuzz/targets.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Drops, repeats or overwrites a piece, or takes one from another text.
std::string mutated(std::string text, const std::string& other, std::mt19937_64& random) {
  const std::size_t at = random() % (text.size() + 1);
  const std::size_t length = 1 + random() % (random() % 2 == 0 ? 3 : 40);
  switch (random() % 4) {
    case 0: return text.erase(at, length);
    case 1: return text.insert(at, text.substr(at, length));
    case 2:
      return text.replace(at, 1, 1, static_cast<char>(random() % 2 == 0 ? random() : '0' + random() % 10));
    default: return text.replace(at, length, other.substr(random() % other.size(), length));
  }
}

TEST_CASE("a damaged file gives results or an Error, and nothing else", "[properties]") {
  for (const std::string_view format : fuzz::formats) {
    std::vector<std::string> seeds;
    for (const char* folder : {"examples", "tests/programs", "tests/fuzz/seeds"}) {
      for (const std::filesystem::path& path : files_in(source_path(folder), "." + std::string(format)))
        seeds.push_back(read_file(path));
    }
    std::mt19937_64 random(1);
    int accepted = 0;
    constexpr int trials = 1000;
    for (int trial = 0; trial < trials; ++trial) {
      const std::string text = mutated(seeds[static_cast<std::size_t>(trial) % seeds.size()],
                                       seeds[random() % seeds.size()], random);
      INFO(format << ":\n" << text);
      CHECK_NOTHROW(accepted += fuzz::feed(format, text) ? 1 : 0);
    }
    INFO(format);
    CHECK((accepted > 0 && accepted < trials));
  }
}

}  // namespace
}  // namespace hunch::test
