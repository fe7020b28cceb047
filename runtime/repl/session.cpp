// Compiles the script with each new line, and keeps the line if that succeeds.
#include "runtime/repl/session.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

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
  text[start] == ':' ? run_command(text.substr(start + 1)) : enter_statements(text.substr(start));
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
  if (changed) compile(next.script).check(next.data);
  for (const Model& question : questions) {
    const Posterior posterior = infer(question, next);
    const std::string certain = certain_text(posterior);
    certain.empty() ? terminal::report(posterior, to_table(posterior, terminal::table_style()))
                    : terminal::print(terminal::printable_lines(certain));
  }
  if (changed) commit(std::move(next));
  for (const std::string& name : replaced) terminal::note(fmt::format("replaced '{}'", name));
}

Model Session::compile(const Script& script, std::vector<std::string> questions) {
  const bool own = questions.empty();
  return Model::compile(script.text(),
                        {.name = "<repl>", .queries = std::move(questions), .own_queries = own});
}

void Session::adopt(State state) {
  compile(state.script).check(state.data);
  commit(std::move(state));
}

void Session::commit(State state) {
  if (earlier_.size() == most_undos) earlier_.erase(earlier_.begin());
  earlier_.push_back(std::exchange(state_, std::move(state)));
}

Posterior Session::infer(const Model& model, const State& state) const {
  const terminal::Interrupt interrupt(terminal::Interrupt::Second::ignored);
  RunOptions options = options_;
  options.stop = interrupt.token();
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
