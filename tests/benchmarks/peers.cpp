// Starts a peer, and reads its results.
#include "tests/benchmarks/peers.hpp"

#include <fmt/format.h>

#include <cmath>

#include "compiler/source/text.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {

std::string must_run(const std::string& command, const std::filesystem::path& folder) {
  const test::Outcome outcome = test::shell(command, folder);
  if (outcome.status != 0)
    throw std::runtime_error(command + " failed:\n" + outcome.out.substr(0, 2000) + outcome.err);
  return outcome.out;
}

std::filesystem::path peer_file(const std::string& name) {
  return test::source_path("tests/benchmarks/peers/" + name);
}

std::map<std::string, std::vector<PeerRun>> run_peer(const std::string& peer,
                                                     const std::vector<std::string>& arguments) {
  const std::filesystem::path python =
      test::source_path("build/peers") / (peer == "particles" ? peer : "common") / "bin/python";
  std::map<std::string, std::vector<PeerRun>> runs;
  PeerRun* last = nullptr;
  for (const std::string& line : split(
           must_run(fmt::format("'{}' -B run_{}.py '{}'", python.string(), peer, fmt::join(arguments, "' '")),
                    peer_file("")),
           "\n")) {
    const std::vector<std::string> words = split(line, " ");
    if (words[0] == "run") last = &runs[words.at(1)].emplace_back(PeerRun{std::stod(words.at(2)), {}});
    if (words[0] != "values" || last == nullptr) continue;
    std::vector<double>& column = last->columns[words.at(1)];
    for (const std::string& word : std::span(words).subspan(2))
      column.push_back(parse_number(word).value_or(undefined));
  }
  return runs;
}

double median_seconds(const std::vector<PeerRun>& runs) {
  std::vector<double> times(runs.size());
  std::ranges::transform(runs, times.begin(), &PeerRun::seconds);
  return median(times);
}

}  // namespace hunch::benchmarks
