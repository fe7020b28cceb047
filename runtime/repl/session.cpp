// Compiles the script with each new line, and keeps the line if that succeeds.
#include "runtime/repl/session.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <sstream>

#include "runtime/terminal/interrupt.hpp"
#include "runtime/terminal/output.hpp"
#include "runtime/terminal/progress.hpp"

namespace hunch::repl {
namespace {

constexpr std::size_t most_undos = 200;

bool is_word_byte(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' ||
         static_cast<unsigned char>(c) >= 0x80;
}

bool starts_with_else(std::string_view text) {
  return text.starts_with("else") && (text.size() == 4 || !is_word_byte(text[4]));
}

/// A value that chance has no part in is shown alone. Empty for any other.
std::string certain_text(const Posterior& posterior) {
  const bool certain =
      posterior.warnings.empty() &&
      std::all_of(posterior.summaries.begin(), posterior.summaries.end(),
                  [](const Summary& s) { return s.constant && s.type != Summary::Type::state; });
  if (!certain) return {};
  std::string text;
  for (const Summary& summary : posterior.summaries) {
    text += fmt::format("{} = {}\n", summary.name,
                        summary.type != Summary::Type::boolean ? fmt::format("{}", summary.mean)
                        : summary.mean != 0                    ? "true"
                                                               : "false");
  }
  return text;
}

/// What it says, and of which text. That stays when lines move, or a query becomes a question.
std::string gist_of(const Warning& warning) {
  if (warning.location.line == 0) return warning.message;
  std::istringstream lines(warning.report.substr(warning.report.find("warning: ")));
  std::string message;
  std::string source;
  std::string marks;
  std::getline(std::getline(std::getline(lines, message), source), marks);
  std::size_t start = 0;
  for (std::size_t column = 0; start < source.size(); ++start) {
    if ((static_cast<unsigned char>(source[start]) & 0xc0U) != 0x80U && column++ == marks.find('^')) break;
  }
  return message + source.substr(start);
}

std::vector<std::string> files_like(const std::string& start) {
  const std::string folder = start.substr(0, start.rfind('/') + 1);
  std::vector<std::string> files;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder.empty() ? "." : folder, error), end;
       !error && entry != end; entry.increment(error)) {
    files.push_back(folder + entry->path().filename().string() + (entry->is_directory(error) ? "/" : ""));
  }
  return files;
}

}  // namespace

void Session::enter(const std::string& text) {
  const std::size_t start = text.find_first_not_of(" \t\n");
  if (start == std::string::npos) return;
  const terminal::Interrupt interrupt(terminal::Interrupt::Exits::never);
  options_.stop = interrupt.token();
  const auto finish = [&] {
    options_.stop = {};
    ended_ = ended_ || interrupt.terminated();
  };
  try {
    text[start] == ':' ? run_command(text.substr(start + 1)) : enter_statements(text.substr(start));
  } catch (...) {
    finish();
    throw;
  }
  finish();
}

void Session::enter_statements(const std::string& text) {
  State next = state_;
  const std::string opening = starts_with_else(text) ? next.script.reopen_branch() : "";
  bool changed = false;
  std::vector<std::string> replaced;
  std::vector<Model> questions;
  for (const Statement& statement : tooling::outline(opening + text)) {
    if (statement.kind == Statement::Kind::question) {
      try {
        questions.push_back(compile(next.script, {statement.text}));
        continue;
      } catch (const Error& as_question) {
        // It may call a function that observes, and returns nothing.
        Script trial = next.script;
        trial.append(statement);
        try {
          compile(trial);
        } catch (const Error&) {
          throw Error(as_question);
        }
      }
    }
    changed = true;
    if (statement.kind == Statement::Kind::method) next.adjustments = {};
    if (next.script.enter(statement) && !statement.defines.empty()) replaced.push_back(statement.subject);
    if (statement.kind == Statement::Kind::query) questions.push_back(compile(next.script, {statement.core}));
  }
  std::vector<Warning> warnings;
  if (changed) warnings = compile(next.script).check(next.data, options_);
  for (const Model& question : questions) {
    const Posterior posterior = answer(question, next);
    const std::string certain = certain_text(posterior);
    certain.empty() ? terminal::report(posterior, to_table(posterior, terminal::table_style()))
                    : terminal::print(terminal::printable_lines(certain));
  }
  tell(std::move(warnings));
  if (changed) commit(std::move(next));
  for (const std::string& name : replaced) terminal::note(fmt::format("replaced '{}'", name));
}

Model Session::compile(const Script& script, std::vector<std::string> questions) const {
  const bool own = questions.empty();
  return Model::compile(
      script.text(),
      {.name = "<repl>", .queries = std::move(questions), .own_queries = own, .stop = options_.stop});
}

void Session::adopt(State state) {
  std::vector<Warning> warnings = compile(state.script).check(state.data, options_);
  if (state.script.statements().empty()) told_.clear();
  tell(std::move(warnings));
  commit(std::move(state));
}

void Session::tell(std::vector<Warning> warnings) {
  // Data may come before its declaration, and the rest of a model after this line.
  std::erase_if(warnings,
                [](const Warning& w) { return w.code == "unused_data" || w.code == "empty_program"; });
  for (const Warning& warning : warnings) {
    if (told_.insert(gist_of(warning)).second) terminal::warn(warning);
  }
}

Posterior Session::answer(const Model& question, const State& state) {
  Posterior posterior = infer(question, state);
  std::erase_if(posterior.warnings, [&](const Warning& warning) {
    return !warning.report.empty() && !told_.insert(gist_of(warning)).second &&
           warning.location.file != "<query>";
  });
  return posterior;
}

void Session::commit(State state) {
  if (earlier_.size() == most_undos) earlier_.erase(earlier_.begin());
  earlier_.push_back(std::exchange(state_, std::move(state)));
}

Posterior Session::infer(const Model& model, const State& state) const {
  RunOptions options = options_;
  const terminal::ProgressBar bar(options);
  return model.infer(state.data, state.adjustments, options);
}

terminal::Editor::Completions Session::complete(std::string_view line) const {
  std::vector<std::string> words;
  const bool names_file =
      line.starts_with(":load ") || line.starts_with(":save ") || line.starts_with(":data ");
  const std::string start(names_file ? line.begin() + static_cast<std::ptrdiff_t>(line.rfind(' ') + 1)
                                     : std::find_if_not(line.rbegin(), line.rend(), is_word_byte).base(),
                          line.end());
  if (names_file) {
    words = files_like(start);
  } else if (line == ":" + start) {
    for (const Command& command : commands()) words.emplace_back(command.name);
  } else if (line == ":method " + start || line == "infer " + start) {
    for (const MethodInfo& method : methods()) words.push_back(method.name);
  } else {
    try {
      words = compile(state_.script).names();
    } catch (const Error&) {
      words.clear();  // a file that it imports has changed
    }
    words.insert(words.end(), tooling::keywords().begin(), tooling::keywords().end());
    for (const tooling::Entry& entry : tooling::library()) words.push_back(entry.name);
    for (const Statement& statement : state_.script.statements()) {
      if (statement.subject.ends_with("()"))
        words.push_back(statement.subject.substr(0, statement.subject.size() - 2));
    }
  }
  std::erase_if(words, [&](const std::string& word) { return !word.starts_with(start); });
  std::sort(words.begin(), words.end());
  words.erase(std::unique(words.begin(), words.end()), words.end());
  return {start.size(), std::move(words)};
}

}  // namespace hunch::repl
