// The commands that start with a colon.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <fstream>
#include <sstream>

#include "runtime/repl/help.hpp"
#include "runtime/repl/session.hpp"
#include "runtime/terminal/files.hpp"
#include "runtime/terminal/output.hpp"

namespace hunch::repl {
namespace {

void print(const std::string& text) { terminal::print(terminal::printable_lines(text)); }

std::string stripped(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(" \t\n") + 1));
}

std::filesystem::path path_from(const std::string& text) {
  const bool quoted =
      text.size() > 1 && (text.front() == '"' || text.front() == '\'') && text.back() == text.front();
  return quoted ? text.substr(1, text.size() - 2) : text;
}

std::vector<std::string> if_any(const std::string& question) {
  return question.empty() ? std::vector<std::string>() : std::vector{question};
}

const Statement* method_in(const Script& script) {
  const auto found = std::ranges::find(script.statements(), Statement::Kind::method, &Statement::kind);
  return found != script.statements().end() ? &*found : nullptr;
}

}  // namespace

std::span<const Session::Command> Session::commands() {
  static constexpr std::array<Command, 14> all{{
      {"help", "[NAME]", "this list, or what a distribution, function, statement or method does",
       &Session::help},
      {"load", "FILE", "replace the model by a program or a network", &Session::load},
      {"save", "FILE", "write the model, with its data, as a program that runs", &Session::save},
      {"data", "[FILE | NAME = VALUE]", "give values to the data, or list those that have one",
       &Session::data},
      {"list", "", "show the model", &Session::list},
      {"remove", "LINE | NAME", "take out a statement, or the evidence on a name, or else its definition",
       &Session::remove},
      {"undo", "", "take back the last change to the model or the data", &Session::undo},
      {"reset", "", "start again with no model and no data", &Session::reset},
      {"method", "[NAME [OPTION=VALUE]...]", "choose the method, or show it", &Session::method},
      {"seed", "[N | fresh]", "make every answer repeatable, or show the seed", &Session::seed},
      {"run", "", "answer the model's own queries, or report all its variables", &Session::run},
      {"plot", "EXPR", "draw the distribution of an expression", &Session::plot},
      {"explain", "[EXPR]", "show what answering would do", &Session::explain},
      {"quit", "", "leave; so does Ctrl-D", &Session::quit},
  }};
  return all;
}

/// A command may be cut short, as long as that is clear.
void Session::run_command(const std::string& line) {
  const std::size_t end = std::min(line.find_first_of(" \t\n"), line.size());
  const std::string name = line.substr(0, end) == "exit" ? "quit" : line.substr(0, end);
  const std::string argument = stripped(line.substr(end));
  const auto fits = [&](const Command& command) { return command.name.starts_with(name); };
  if (std::count_if(commands().begin(), commands().end(), fits) != 1)
    throw Error(fmt::format("there is no command ':{}'", name), ":help lists the commands");
  const Command& command = *std::find_if(commands().begin(), commands().end(), fits);
  if (!command.argument.starts_with('[') && command.argument.empty() != argument.empty())
    throw Error(fmt::format(":{} takes {}", command.name,
                            command.argument.empty() ? "no argument" : command.argument));
  (this->*command.run)(argument);
}

void Session::help(const std::string& name) {
  std::string text;
  for (const Command& command : commands()) {
    if (name.empty() || name == command.name || name == fmt::format(":{}", command.name))
      text +=
          fmt::format("  {:<34}{}\n", fmt::format(":{} {}", command.name, command.argument), command.summary);
  }
  text = name.empty() ? "Enter statements to grow the model, and an expression to ask about it.\n\n" + text +
                            "\n':help library' lists the distributions and functions.\n"
                      : help_on(name) + text;
  if (text.empty())
    throw Error(fmt::format("there is no help on '{}'", name),
                "':help library' lists the distributions and functions");
  print(text);
}

void Session::load(const std::string& file) {
  const std::filesystem::path path = path_from(file);
  Model::load(path, {.stop = options_.stop}).check(state_.data, options_);  // so that a fault names the file
  State next{{}, state_.data};
  if (tooling::is_network(path)) {
    next.script.append(import_of(path));
  } else {
    std::ostringstream text;
    text << std::ifstream(path, std::ios::binary).rdbuf();
    for (const Statement& statement : tooling::outline(text.str(), path.string()))
      next.script.append(statement, path.parent_path());
  }
  told_.clear();
  adopt(std::move(next));
}

void Session::save(const std::string& file) {
  const std::filesystem::path path = path_from(file);
  if (tooling::is_network(path))
    throw Error(fmt::format("'{}' would be read as a network", path.string()), "end the name in .hunch");
  for (const Statement& statement : state_.script.statements()) {
    std::error_code absent;
    if (statement.kind == Statement::Kind::import &&
        std::filesystem::equivalent(statement.core, path, absent))
      throw Error(fmt::format("the model imports '{}', so it cannot replace it", path.string()));
  }
  std::map<std::string, std::string> values = compile(state_.script).literals(state_.data);
  terminal::replace_file(
      path, [&](std::ostream& out) { out << state_.script.standalone_text(path.parent_path(), values); });
  for (const auto& entry : values)
    terminal::note(
        fmt::format("'{}' is declared in an imported file, so a run must be given its value", entry.first));
}

void Session::data(const std::string& source) {
  if (source.empty())
    return print(state_.data.names().empty() ? "no data\n"
                                             : fmt::format("{}\n", fmt::join(state_.data.names(), ", ")));
  State next = state_;
  std::error_code absent;
  const std::size_t sign = source.find('=');
  if (sign == std::string::npos || std::filesystem::exists(path_from(source), absent))
    next.data.load(path_from(source));
  else
    next.data.set(stripped(source.substr(0, sign)), Value::parse(source.substr(sign + 1)));
  adopt(std::move(next));
}

void Session::list(const std::string& /*nothing*/) {
  std::istringstream lines(state_.script.text());
  std::size_t number = 0;
  for (std::string line; std::getline(lines, line);) print(fmt::format("{:>4}  {}\n", ++number, line));
}

void Session::remove(const std::string& line_or_name) {
  State next = state_;
  if (!next.script.remove(line_or_name))
    throw Error(fmt::format("the model has no line or name '{}'", line_or_name), ":list shows it");
  if (method_in(next.script) == nullptr) next.adjustments = {};
  adopt(std::move(next));
}

void Session::undo(const std::string& /*nothing*/) {
  if (earlier_.empty()) throw Error("there is nothing to undo");
  state_ = std::move(earlier_.back());
  earlier_.pop_back();
}

void Session::reset(const std::string& /*nothing*/) { adopt({}); }

/// The method is the model's `infer` statement.
void Session::method(const std::string& choice) {
  if (choice.empty()) {
    const Statement* written = method_in(state_.script);
    return print((written != nullptr ? written->text : "infer auto") + "\n");
  }
  // "gibbs samples=100 chains = 2" is short for "gibbs(samples=100, chains=2)".
  std::istringstream words(choice);
  std::string name;
  std::string options;
  words >> name;
  for (std::string word; words >> word; options += word) {
    if (!options.empty() && !options.ends_with('=') && !options.ends_with(',') && !word.starts_with('='))
      options += ", ";
  }
  enter_statements("infer " +
                   (options.empty() || choice.find('(') != std::string::npos
                        ? choice
                        : fmt::format("{}({})", name, options)) +
                   "\n");
}

bool Session::adjust_method(const Method& options) {
  if (method_in(state_.script) == nullptr) return false;
  state_.adjustments = options;
  return true;
}

void Session::seed(const std::string& number) {
  if (number.empty())
    return print(options_.seed ? fmt::format("{}\n", *options_.seed) : "a fresh one for each answer\n");
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(number.data(), number.data() + number.size(), value);
  if (number != "fresh" && (error != std::errc() || end != number.data() + number.size()))
    throw Error(fmt::format("a seed is a whole number from 0, or 'fresh', but this is '{}'", number));
  options_.seed = number == "fresh" ? std::nullopt : std::optional(value);
}

void Session::run(const std::string& /*nothing*/) {
  const Posterior posterior = infer(compile(state_.script), state_);
  terminal::report(posterior, to_table(posterior, terminal::table_style()));
}

void Session::plot(const std::string& question) {
  const Posterior posterior = answer(compile(state_.script, {question}), state_);
  std::string text;
  for (const Summary& summary : posterior.summaries) text += to_plot(summary) + "\n";
  terminal::report(posterior, text);
}

void Session::explain(const std::string& question) {
  print(compile(state_.script, if_any(question)).explain(state_.data, state_.adjustments, options_));
}

}  // namespace hunch::repl
