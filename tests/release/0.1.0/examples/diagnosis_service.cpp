// One compiled model answers requests on several threads, each with its own evidence.
// A line of input is a request, and the answers come in the same order:
//
//     printf 'fever=true\nfever=true cough=false\n' | diagnosis_service
#include <atomic>
#include <hunch/model.hpp>
#include <iostream>
#include <sstream>
#include <thread>

namespace {

constexpr auto clinic = R"(
  enum Illness { none, cold, flu }
  illness: Illness ~ categorical([0.80, 0.15, 0.05])
  fever ~ bernoulli([0.02, 0.20, 0.90][illness])
  cough ~ bernoulli([0.05, 0.70, 0.80][illness])
  aches ~ bernoulli([0.10, 0.20, 0.85][illness])
  query illness)";

// A Model is shared freely. A Data belongs to its request.
std::string answer(const hunch::Model& model, const std::string& request, std::uint64_t number) {
  try {
    hunch::Data findings;
    std::istringstream words(request);
    for (std::string word; words >> word;) {
      const std::size_t sign = word.find('=');
      findings.observe(word.substr(0, sign),
                       hunch::Value::parse(sign == std::string::npos ? "true" : word.substr(sign + 1)));
    }
    const hunch::Posterior posterior =
        model.infer(findings, hunch::LikelihoodWeighting{.samples = 50'000},
                    {.seed = number, .threads = 1, .time_limit = std::chrono::seconds(5)});
    std::ostringstream text;
    for (const hunch::Summary::State& state : posterior["illness"].states)
      text << state.name << ' ' << state.probability << " ± " << state.mcse << "  ";
    for (const hunch::Warning& warning : posterior.warnings) text << '[' << warning.code << ']';
    return text.str();
  } catch (const hunch::Error& error) {
    return "refused: " + error.message();
  }
}

}  // namespace

int main() {
  const auto model = hunch::Model::compile(clinic);
  std::vector<std::string> requests;
  for (std::string line; std::getline(std::cin, line);) requests.push_back(line);

  std::vector<std::string> answers(requests.size());
  std::atomic<std::size_t> next = 0;
  std::vector<std::jthread> workers(4);
  for (std::jthread& worker : workers) {
    worker = std::jthread([&] {
      for (std::size_t r = next++; r < requests.size(); r = next++)
        answers[r] = answer(model, requests[r], r);
    });
  }
  workers.clear();
  for (const std::string& text : answers) std::cout << text << '\n';
}
