// The state of the REPL.
#pragma once

#include <hunch/model.hpp>
#include <set>

#include "runtime/repl/script.hpp"
#include "runtime/terminal/editor.hpp"

namespace hunch::repl {

/// A model that grows line by line. Whatever throws an Error has left it as it was.
class Session {
 public:
  Session(Data data, RunOptions options) : state_{{}, std::move(data)}, options_(std::move(options)) {}

  /// Statements and questions, or one command.
  void enter(const std::string& text);
  bool ended() const { return ended_; }
  terminal::Editor::Completions complete(std::string_view line) const;

  // commands.cpp
  void load(const std::string& file);
  void method(const std::string& choice);
  /// Has these options hold over those of the model's `infer`, while that stands. False if there is none.
  bool adjust_method(const Method& options);

 private:
  struct State {
    Script script;
    Data data;
    /// Without a name.
    Method adjustments = {};
  };
  struct Command {
    std::string_view name;
    /// In brackets if it is optional.
    std::string_view argument;
    std::string_view summary;
    void (Session::*run)(const std::string& argument);
  };

  // session.cpp
  void enter_statements(const std::string& text);
  /// With no questions, it has the script's own queries.
  Model compile(const Script& script, std::vector<std::string> questions = {}) const;
  /// Checks the state, and makes it the present one.
  void adopt(State state);
  /// For a state that has been checked.
  void commit(State state);
  Posterior infer(const Model& model, const State& state) const;
  /// Shows those that are news, of a model that may not be whole yet.
  void tell(std::vector<Warning> warnings);
  /// The answer to a question, without the warnings about the model that were shown before.
  Posterior answer(const Model& question, const State& state);

  // commands.cpp
  static std::span<const Command> commands();
  void run_command(const std::string& line);
  void help(const std::string& name);
  void save(const std::string& file);
  void data(const std::string& source);
  void list(const std::string& /*nothing*/);
  void remove(const std::string& line_or_name);
  void undo(const std::string& /*nothing*/);
  void reset(const std::string& /*nothing*/);
  void seed(const std::string& number);
  void run(const std::string& /*nothing*/);
  void plot(const std::string& question);
  void explain(const std::string& question);
  void quit(const std::string& /*nothing*/) { ended_ = true; }

  State state_;
  std::vector<State> earlier_;
  RunOptions options_;
  /// The warnings about the program and the data that have been shown, without their places.
  std::set<std::string> told_;
  bool ended_ = false;
};

}  // namespace hunch::repl
