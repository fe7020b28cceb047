// Runs the cases, or those whose name has the first argument in it.
#include "support.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>
#include <stdexcept>

namespace release {
namespace {

namespace fs = std::filesystem;

const fs::path frozen = fs::path(HUNCH_RELEASES) / "0.1.0";

struct Suite {
  std::vector<std::pair<std::string, void (*)()>> cases;
  std::string trying;
  int checks = 0;
  int failures = 0;
};

Suite& suite() {
  static Suite all;
  return all;
}

void require(bool holds, const std::string& otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

bool skip(std::istream& in, char c) { return (in >> std::ws).peek() == c && in.get() == c; }

/// Escapes lose their backslash and no more, since no case compares a text that needs them.
std::string json_text(std::istream& in) {
  std::string text;
  for (char c = 0; in.get(c) && c != '"';) text += c == '\\' ? static_cast<char>(in.get()) : c;
  return text;
}

Json json_value(std::istream& in) {
  using Type = Json::Type;
  if (skip(in, '"')) return {Type::text, json_text(in)};
  Json value;
  if (const bool is_object = skip(in, '{'); is_object || skip(in, '[')) {
    value.type = is_object ? Type::object : Type::array;
    while (!skip(in, is_object ? '}' : ']')) {
      require(value.items.empty() || skip(in, ','), "the JSON lacks a comma");
      if (is_object) {
        require(skip(in, '"'), "the JSON lacks a key");
        value.keys.push_back(json_text(in));
        require(skip(in, ':'), "the JSON lacks a colon");
      }
      value.items.push_back(json_value(in));
    }
    return value;
  }
  while (std::isalnum(in.peek()) != 0 || in.peek() == '-' || in.peek() == '+' || in.peek() == '.')
    value.scalar += static_cast<char>(in.get());
  if (value.scalar == "null") return value;
  value.type = value.scalar == "true" || value.scalar == "false" ? Type::flag : Type::number;
  require(value.type == Type::flag || (!value.scalar.empty() && value.scalar.find_first_not_of(
                                                                    "0123456789+-.eE") == std::string::npos),
          "'" + value.scalar + "' is not JSON");
  return value;
}

void run_case(const std::string& name, void (*body)()) {
  std::string folder = (fs::temp_directory_path() / "hunch-release-XXXXXX").string();
  require(mkdtemp(folder.data()) != nullptr, "cannot make a temporary folder");
  for (const char* part : {"examples", "inputs", "stored"}) {
    fs::create_directory(fs::path(folder) / part);
    fs::copy(frozen / part, fs::path(folder) / part);
  }
  fs::current_path(folder);
  now_trying(name);
  try {
    body();
  } catch (const std::exception& error) {
    check(false, name + ": " + error.what());
  }
  fs::current_path(frozen);
  fs::remove_all(folder);
}

}  // namespace

bool add_case(const char* name, void (*body)()) {
  suite().cases.emplace_back(name, body);
  return true;
}

void check(bool holds, const std::string& what, const char* file, int line) {
  ++suite().checks;
  if (holds) return;
  ++suite().failures;
  std::cout << file << ':' << line << ": failed: " << what << "\n  after: " << suite().trying << "\n\n";
}

void now_trying(const std::string& what) { suite().trying = what; }

bool agrees(double estimate, double mcse, double truth, double sd) {
  return near(estimate, truth, 6 * mcse + 1e-9 * std::abs(truth)) &&
         mcse <= 0.1 * std::max(std::abs(truth), sd);
}

std::vector<std::string> split(const std::string& text, const std::string& separator) {
  std::vector<std::string> parts;
  for (std::size_t start = 0, end = 0; end != std::string::npos; start = end + separator.size()) {
    end = text.find(separator, start);
    parts.push_back(text.substr(start, end - start));
  }
  return parts;
}

std::string read(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  require(file.good(), "cannot read " + path);
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

void write(const std::string& path, const std::string& text) {
  std::ofstream(path, std::ios::binary) << text;
}

std::vector<std::vector<std::string>> table(const std::string& name) {
  std::vector<std::vector<std::string>> rows;
  for (const std::string& line : split(read(frozen / name), "\n")) {
    if (!line.empty() && line[0] != '#') rows.push_back(split(line, " | "));
  }
  require(!rows.empty(), name + " is empty");
  return rows;
}

Outcome shell(const std::string& command, const std::string& input) {
  write(".in", input);
  const std::string script = "exec <.in >.out 2>.err; PATH='" +
                             fs::path(HUNCH_PROGRAM).parent_path().string() +
                             "':'" HUNCH_HOSTS "':\"$PATH\"\n" + command;
  const int status = std::system(script.c_str());  // NOLINT(concurrency-mt-unsafe,bugprone-command-processor)
  Outcome outcome{WIFEXITED(status) ? WEXITSTATUS(status) : -1, read(".out"), read(".err")};
  now_trying(command + "\n" + input + outcome.out.substr(0, 2000) + outcome.err);
  return outcome;
}

Json Json::parse(const std::string& text) {
  std::istringstream in(text);
  Json value = json_value(in);
  require((in >> std::ws).eof(), "something follows the JSON");
  return value;
}

bool Json::has(const std::string& key) const {
  return std::find(keys.begin(), keys.end(), key) != keys.end();
}

const Json& Json::operator[](const std::string& key) const {
  require(has(key), "there is no key '" + key + "'");
  return items[static_cast<std::size_t>(std::find(keys.begin(), keys.end(), key) - keys.begin())];
}

double Json::number() const {
  require(type == Type::number, "'" + scalar + "' is no number");
  return std::strtod(scalar.c_str(), nullptr);
}

bool Json::flag() const {
  require(type == Type::flag, "'" + scalar + "' is no bool");
  return scalar == "true";
}

const std::string& Json::text() const {
  require(type == Type::text, "'" + scalar + "' is no text");
  return scalar;
}

Json json_of(const std::string& arguments) {
  const Outcome outcome = shell("hunch " + arguments + " --format json");
  require(outcome.status == 0, "the exit status is " + std::to_string(outcome.status));
  return Json::parse(outcome.out);
}

Json run(const std::string& arguments) { return json_of("run " + arguments + " --seed 1"); }

bool has_mean(const Json& output, const std::string& name, double truth) {
  const Json& result = output["results"][name];
  return agrees(result["mean"].number(), result["mcse"].number(), truth, result["sd"].number());
}

bool has_state(const Json& output, const std::string& name, const std::string& state, double truth) {
  const Json& result = output["results"][name];
  return agrees(result["probabilities"][state].number(), result["probability_mcse"][state].number(), truth,
                std::sqrt(truth * (1 - truth)));
}

bool has_evidence(const Json& output, double truth) {
  return agrees(output["log_evidence"]["value"].number(), output["log_evidence"]["mcse"].number(), truth, 1);
}

bool warns(const Json& output, const std::string& code) {
  const std::vector<Json>& all = output["warnings"].items;
  return std::any_of(all.begin(), all.end(), [&](const Json& warning) {
    return warning["code"].text() == code && !warning["message"].text().empty();
  });
}

Csv::Csv(const std::string& text) {
  for (const std::string& line : split(text, "\n")) {
    if (line.empty()) continue;
    const std::vector<std::string> cells = split(line, ",");
    if (line[0] == '#') {
      comments.push_back(line);
    } else if (headings.empty()) {
      headings = cells;
    } else {
      require(cells.size() == headings.size(), "a row does not fit the header: " + line);
      for (std::size_t c = 0; c < cells.size(); ++c) columns[headings[c]].push_back(std::stod(cells[c]));
    }
  }
}

bool Csv::has_comment(const std::string& start) const {
  return std::any_of(comments.begin(), comments.end(),
                     [&](const std::string& line) { return line.starts_with(start); });
}

}  // namespace release

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const release::Suite& suite = release::suite();
  for (const auto& [name, body] : suite.cases) {
    if (argc < 2 || release::contains(name, argv[1])) release::run_case(name, body);
  }
  std::cout << suite.failures << " of " << suite.checks << " checks failed\n";
  return suite.failures == 0 && suite.checks > 0 ? 0 : 1;
}
