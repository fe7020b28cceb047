// Runs each program of tests/programs under every method. A program carries its answers in comments:
//
//     // expect: x = 1.5                  the mean; the value is a Hunch expression, worked out by hand
//     // expect: x is rainy = 1 / 3       the probability of a state
//     // expect: log evidence = log(0.2)
//     // refused by: rejection, gibbs     these stop with an error
//     // unsure: gibbs                    these warn; all others must be right, precise and silent
//     // diverges: nuts, hmc up to 0.01   in at most this share of the draws; no other method may at all
//     // data: {"y": [1, null]}
#include <cmath>

#include "compiler/source/text.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

std::vector<std::string> comments(const std::string& source, const std::string& label) {
  const std::string prefix = "// " + label + ": ";
  std::vector<std::string> found;
  for (const std::string& line : split(source, "\n")) {
    if (line.starts_with(prefix)) found.push_back(line.substr(prefix.size()));
  }
  return found;
}

bool names(const std::string& list, const std::string& method) {
  return contains(", " + list + ",", " " + method + ",");
}

bool lists(const std::string& source, const std::string& label, const std::string& method) {
  const std::vector<std::string> lines = comments(source, label);
  return std::any_of(lines.begin(), lines.end(),
                     [&](const std::string& line) { return names(line, method); });
}

/// The share of its draws in which the program lets this method diverge.
double divergences_allowed(const std::string& source, const std::string& method) {
  for (const std::string& line : comments(source, "diverges")) {
    const std::vector<std::string> parts = split(line, " up to ");
    REQUIRE(parts.size() == 2);
    if (names(parts[0], method)) return std::stod(parts[1]);
  }
  return 0;
}

/// Counts the divergences, since a few bring no warning.
void check_divergences(const Posterior& posterior, double allowed) {
  const std::uint64_t divergences = posterior.trajectories ? posterior.trajectories->divergences : 0;
  CHECK(static_cast<double>(divergences) <= allowed * static_cast<double>(posterior.samples));
  CHECK(warns(posterior, "divergent") == (1000 * divergences > posterior.samples));
}

void check_expectation(const Posterior& posterior, const std::string& expectation, bool precise) {
  INFO(expectation);
  const std::size_t sign = expectation.find(" = ");
  const std::vector<std::string> subject = split(expectation.substr(0, sign), " is ");
  const double truth =
      infer("query value = " + expectation.substr(sign + 3), Ancestral{.samples = 1})["value"].mean;
  if (subject[0] == "log evidence") {
    if (posterior.method == "likelihood_weighting" || posterior.method == "importance")
      REQUIRE(posterior.log_evidence);
    if (posterior.log_evidence) check_evidence(posterior, truth);
    return;
  }
  const Summary& summary = posterior[subject[0]];
  if (subject.size() == 1) {
    check_mean(summary, truth);
    if (precise) CHECK(summary.mcse <= 0.05 * summary.sd + 1e-14);
    return;
  }
  const auto state = std::find_if(summary.states.begin(), summary.states.end(),
                                  [&](const auto& s) { return s.name == subject[1]; });
  REQUIRE(state != summary.states.end());
  check_estimate(state->probability, state->mcse, truth);
  if (precise) CHECK(state->mcse <= 0.02);
}

TEST_CASE("every method gets every program right, or says that it cannot", "[programs]") {
  for (const std::filesystem::path& path : files_in(source_path("tests/programs"), ".hunch")) {
    const std::string source = read_file(path);
    const Model model = Model::load(path);
    Data data;
    for (const std::string& json : comments(source, "data")) data.load_json(json);
    REQUIRE_FALSE(comments(source, "expect").empty());
    for (const MethodInfo& method : methods()) {
      if (method.name == "decode" || method.name == "anneal" || method.name == "sgd")
        continue;  // they answer other questions
      INFO(path.filename().string() << " under " << method.name);
      Posterior posterior;
      const std::string error =
          error_of([&] { posterior = model.infer(data, Method(method.name), {.seed = 1}); });
      INFO(error);
      if (method.name == "laplace") {  // it may refuse or warn of any; else its errors must cover
        CHECK_FALSE(contains(error, "internal"));
        for (const std::string& expectation : comments(source, "expect")) {
          if (error == "no error" && posterior.warnings.empty())
            check_expectation(posterior, expectation, false);
        }
        continue;
      }
      CHECK((error != "no error") == lists(source, "refused by", method.name));
      if (error != "no error") continue;
      CHECK((posterior.method == method.name || method.name == "auto"));
      INFO((posterior.warnings.empty() ? "" : posterior.warnings[0].message));
      const double allowed = divergences_allowed(source, posterior.method);
      check_divergences(posterior, allowed);
      const bool unsure = lists(source, "unsure", method.name);
      const auto is_declared = [&](const Warning& warning) {
        return allowed > 0 && warning.code == "divergent";
      };
      CHECK((unsure ? !posterior.warnings.empty() : std::ranges::all_of(posterior.warnings, is_declared)));
      // Divergences excuse no wrong answer, unless all draws may diverge, and the chains then stand still.
      if (unsure && (allowed == 0 || allowed == 1)) continue;
      for (const std::string& expectation : comments(source, "expect"))
        check_expectation(posterior, expectation, !unsure);
    }
  }
}

}  // namespace
}  // namespace hunch::test
