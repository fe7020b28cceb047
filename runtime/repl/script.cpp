// Adds, replaces and removes statements, and gives the text that `:save` writes.
#include "runtime/repl/script.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace hunch::repl {
namespace {

using Kind = Statement::Kind;
using Names = std::set<std::string>;

bool shares(const std::vector<std::string>& some, const Names& others) {
  return std::any_of(some.begin(), some.end(),
                     [&](const std::string& name) { return others.contains(name); });
}

std::size_t lines_of(const Statement& statement) {
  return 1 + static_cast<std::size_t>(std::count(statement.text.begin(), statement.text.end(), '\n'));
}

}  // namespace

Statement import_of(const std::filesystem::path& path) {
  return tooling::outline(fmt::format("import \"{}\"", path.lexically_normal().string()))[0];
}

bool Script::enter(Statement statement) {
  const auto old = std::find_if(statements_.begin(), statements_.end(), [&](const Statement& other) {
    return !other.subject.empty() && other.subject == statement.subject;
  });
  if (old == statements_.end()) {
    append(std::move(statement));
    return false;
  }
  // It keeps its place, unless it needs something from further down.
  Names needed(statement.uses.begin(), statement.uses.end());
  for (auto earlier = statements_.begin(); earlier != old; ++earlier) {
    for (const std::string& name : earlier->defines) needed.erase(name);
  }
  const bool too_early = std::any_of(old + 1, statements_.end(), [&](const Statement& later) {
    return later.kind == Kind::import || shares(later.defines, needed) ||
           (later.kind == Kind::data && shares(later.changes, needed));
  });
  *old = std::move(statement);
  if (too_early) postpone(static_cast<std::size_t>(old - statements_.begin()));
  return true;
}

void Script::postpone(std::size_t position) {
  const auto tail = statements_.begin() + static_cast<std::ptrdiff_t>(position);
  std::vector<Statement> stay(statements_.begin(), tail);
  std::vector<Statement> go;
  Names written;
  Names read;
  for (auto statement = tail; statement != statements_.end(); ++statement) {
    const bool overwrites =
        statement->kind != Kind::data && statement->defines.empty() && shares(statement->changes, read);
    if (statement != tail && !shares(statement->uses, written) && !overwrites) {
      stay.push_back(*statement);
      continue;
    }
    written.insert(statement->defines.begin(), statement->defines.end());
    written.insert(statement->changes.begin(), statement->changes.end());
    read.insert(statement->uses.begin(), statement->uses.end());
    go.push_back(*statement);
  }
  stay.insert(stay.end(), go.begin(), go.end());
  statements_ = std::move(stay);
}

void Script::append(Statement statement, const std::filesystem::path& folder) {
  statements_.push_back(statement.kind == Kind::import && !folder.empty() ? import_of(folder / statement.core)
                                                                          : std::move(statement));
}

bool Script::remove(const std::string& line_or_name) {
  std::size_t line = 1;
  auto found = std::find_if(statements_.begin(), statements_.end(), [&](const Statement& statement) {
    for (const std::size_t end = line + lines_of(statement); line < end; ++line) {
      if (std::to_string(line) == line_or_name) return true;
    }
    return false;
  });
  for (const std::string& subject : {"observe " + line_or_name, line_or_name, line_or_name + "()"}) {
    if (found == statements_.end())
      found = std::find_if(statements_.begin(), statements_.end(),
                           [&](const Statement& statement) { return statement.subject == subject; });
  }
  if (found == statements_.end()) return false;
  statements_.erase(found);
  return true;
}

std::string Script::reopen_branch() {
  if (statements_.empty() || statements_.back().kind != Kind::branch) return {};
  std::string text = statements_.back().text + "\n";
  statements_.pop_back();
  return text;
}

std::string Script::text() const {
  std::string all;
  for (const Statement& statement : statements_) all += statement.text + "\n";
  return all;
}

std::string Script::standalone_text(const std::filesystem::path& folder,
                                    std::map<std::string, std::string>& values) const {
  std::string all;
  for (const Statement& statement : statements_) {
    if (statement.kind == Kind::import && std::filesystem::path(statement.core).is_relative())
      all += import_of(std::filesystem::proximate(statement.core, folder.empty() ? "." : folder)).text;
    else if (statement.kind == Kind::data && values.contains(statement.subject))
      all += statement.core + " = " + values.extract(statement.subject).mapped();
    else
      all += statement.text;
    all += "\n";
  }
  return all;
}

}  // namespace hunch::repl
