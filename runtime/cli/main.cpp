// The program `hunch`: carries a command out, and sets the exit status.
#include <fmt/format.h>

#include <cstdio>
#include <cstdlib>

#include "runtime/cli/arguments.hpp"
#include "runtime/cli/mpi.hpp"
#include "runtime/cli/result_files.hpp"
#include "runtime/cli/time_limit.hpp"
#include "runtime/repl/repl.hpp"
#include "runtime/terminal/interrupt.hpp"
#include "runtime/terminal/output.hpp"
#include "runtime/terminal/progress.hpp"

namespace hunch::cli {
namespace {

using terminal::print;

Data data_from(const Arguments& arguments, const std::stop_token& stop = {}) {
  Data data;
  DataFormat format = arguments.data_format;
  format.stop = stop;
  for (const std::string& file : arguments.data_files) data.load(file, format);
  for (const auto& [name, text] : arguments.values) {
    arguments.command == Arguments::Command::repl ? data.set(name, Value::parse(text))
                                                  : data.set_required(name, Value::parse(text));
  }
  for (const auto& [target, text] : arguments.evidence) data.observe(target, Value::parse(text));
  return data;
}

Data starts_from(const Arguments& arguments) {
  Data starts;
  for (const std::string& file : arguments.init_files) starts.load(file, arguments.data_format);
  for (const auto& [target, text] : arguments.starts) starts.set(target, Value::parse(text));
  return starts;
}

/// What the commands share but the REPL: Ctrl-C, the time limit, the progress bar, the form of the results
/// and the exit status. Until the inference starts there is nothing to save, and Ctrl-C ends the process.
class Inference {
 public:
  explicit Inference(const Arguments& arguments)
      : options(arguments.run),
        arguments_(arguments),
        limit_(arguments.command == Arguments::Command::compare ? std::nullopt : arguments.run.time_limit) {
    options.stop = interrupt_.token();
  }

  Model read_model() const {
    return Model::load(arguments_.file, {.queries = arguments_.queries, .stop = limit_.token()});
  }
  Data read_data() const { return data_from(arguments_, limit_.token()); }
  bool is_late() const { return limit_.token().stop_requested(); }
  /// The result of a run whose time ran out while it read.
  Posterior nothing_yet() const {
    return {.method = arguments_.method.name,
            .seed = options.seed.value_or(0),
            .partial = true,
            .warnings = {{"partial", "the run was stopped early, while it read the program and the data"}},
            .seconds = {limit_.spent().count()}};
  }
  /// With the time that is left.
  RunOptions options_now() const {
    RunOptions now = options;
    if (limit_.left()) now.time_limit = limit_.left();
    return now;
  }
  bool is_interrupted() const { return interrupt_.happened(); }

  template <class Work>
  auto watch(Work work) {
    interrupt_.set(terminal::Interrupt::Exits::at_second);
    RunOptions shown = options_now();
    const terminal::ProgressBar bar(shown);
    return work(shown);
  }
  template <class Result>
  std::string text(const Result& result) const {
    return arguments_.json ? to_json(result)
                           : to_table(result, {terminal::table_style().colour, arguments_.all_rows});
  }
  Exit status(bool warned) const {
    return interrupt_.happened()         ? Exit::interrupted
           : arguments_.strict && warned ? Exit::warnings
                                         : Exit::done;
  }

  RunOptions options;

 private:
  const Arguments& arguments_;
  TimeLimit limit_;
  terminal::Interrupt interrupt_{terminal::Interrupt::Exits::at_first};
};

/// Every rank reads the files for itself, and learns whether another could not.
void read_together(Cluster* cluster, const std::function<void()>& read) {
  if (cluster == nullptr) return read();
  std::string failure;
  try {
    read();
  } catch (const Error& error) {
    failure = error.what();
  }
  const std::vector<std::string> failures = cluster->exchange(failure);
  for (std::size_t rank = 0; rank < failures.size(); ++rank) {
    if (!failures[rank].empty())
      throw Error(failures[rank] + (rank > 0 ? fmt::format("\nnote: that was on rank {}", rank) : ""), {}, {},
                  {});
  }
}

Exit run(const Arguments& arguments, Inference& inference, Cluster* cluster) {
  const bool leads = cluster == nullptr || cluster->rank() == 0;
  std::optional<Model> model;
  Data data;
  try {
    read_together(cluster, [&] {
      model = inference.read_model();
      data = inference.read_data();
      inference.options.init = starts_from(arguments);
      if (leads) check_result_files(arguments);
    });
  } catch (const Error&) {
    if (!inference.is_late()) throw;
    const Posterior nothing = inference.nothing_yet();
    terminal::report(nothing, inference.text(nothing));
    return inference.status(true);
  }
  inference.options.keep_draws = arguments.draws_file.has_value();
  inference.options.keep_some_draws = arguments.report_file.has_value();
  inference.options.cluster = cluster;
  const Posterior posterior = inference.watch(
      [&](const RunOptions& options) { return model->infer(data, arguments.method, options); });
  if (!leads) return Exit::done;
  // The files come first, since a reader of standard output may have gone. But a launcher that is about to
  // kill the process still passes a short text on, where a long one would block.
  constexpr std::size_t longest_urgent = 8000;
  const std::string text = inference.text(posterior);
  const bool is_urgent = cluster != nullptr && inference.is_interrupted() && text.size() <= longest_urgent;
  if (is_urgent) terminal::report(posterior, text);
  const std::vector<Error> errors =
      write_result_files(arguments, *model, data, inference.options_now(), posterior);
  if (!is_urgent) terminal::report(posterior, text);
  for (const Error& error : errors) terminal::complain(error.what());
  return errors.empty() ? inference.status(!posterior.warnings.empty()) : Exit::fault;
}

/// No rank leaves before the first has written all, since a launcher that is ending the job kills the others
/// as soon as one has gone.
Exit run_to_common_end(const Arguments& arguments, Cluster* cluster) {
  Inference inference(arguments);
  const auto wait = [&] {
    if (cluster != nullptr) cluster->exchange({});
  };
  Exit status = Exit::fault;
  try {
    status = run(arguments, inference, cluster);
  } catch (...) {
    wait();
    throw;
  }
  wait();
  // Such a launcher does not answer MPI_Finalize, and passes on only the output of a rank that has ended.
  if (cluster != nullptr && status == Exit::interrupted) std::_Exit(static_cast<int>(status));
  return status;
}

Exit compare(const Model& model, const Data& data, const Arguments& arguments, Inference& inference) {
  inference.options.time_limit = arguments.run.time_limit.value_or(std::chrono::seconds(10));
  const Comparison comparison = inference.watch(
      [&](const RunOptions& options) { return model.compare(data, arguments.method.options, options); });
  terminal::report({}, inference.text(comparison), comparison.warnings);
  return inference.status(!comparison.disagreements.empty() || !comparison.warnings.empty());
}

Exit calibrate(const Model& model, const Data& data, const Arguments& arguments, Inference& inference) {
  const Calibration calibration = inference.watch([&](const RunOptions& options) {
    return model.calibrate(data, arguments.method, options, arguments.replicates);
  });
  terminal::report(calibration.notes, inference.text(calibration), calibration.warnings);
  return inference.status(!calibration.warnings.empty());
}

Exit check(const Model& model, const Data& data, const Arguments& arguments, const Inference& inference) {
  const std::vector<Warning> warnings = model.check(data);
  for (const Warning& warning : warnings) terminal::warn(warning);
  print(terminal::printable_lines(arguments.file) +
        (warnings.empty()
             ? ": ok\n"
             : fmt::format(": ok, with {} warning{}\n", warnings.size(), warnings.size() > 1 ? "s" : "")));
  return inference.status(!warnings.empty());
}

Exit converse(const Arguments& arguments) {
  RunOptions options = arguments.run;
  options.init = starts_from(arguments);
  repl::Session session(data_from(arguments), options);
  if (!arguments.file.empty()) session.load(arguments.file);
  std::string choice = arguments.method.name.empty() ? "auto" : arguments.method.name;
  for (const auto& [name, value] : arguments.method.options) choice += fmt::format(" {}={}", name, value);
  if (!arguments.method.target.empty()) choice += " target=" + arguments.method.target;
  if (!arguments.method.name.empty() || (!session.adjust_method(arguments.method) && choice != "auto"))
    session.method(choice);
  repl::converse(session);
  return Exit::done;
}

/// Of an MPI job, only `run` has work for ranks other than the first.
Exit execute(const Arguments& arguments, Cluster* cluster) {
  if (arguments.command == Arguments::Command::run) return run_to_common_end(arguments, cluster);
  if (cluster != nullptr && cluster->rank() > 0) return Exit::done;
  if (arguments.command == Arguments::Command::repl) return converse(arguments);
  Inference inference(arguments);
  const Model model = inference.read_model();
  const Data data = inference.read_data();
  inference.options.init = starts_from(arguments);
  switch (arguments.command) {
    case Arguments::Command::compare: return compare(model, data, arguments, inference);
    case Arguments::Command::calibrate: return calibrate(model, data, arguments, inference);
    case Arguments::Command::explain:
      print(terminal::printable_lines(model.explain(data, arguments.method, inference.options_now())));
      return Exit::done;
    default: return check(model, data, arguments, inference);
  }
}

Exit obey(int argc, char** argv, Cluster* cluster) {
  try {
    const std::variant<Arguments, Exit> parsed = parse_arguments(argc, argv);
    const auto* arguments = std::get_if<Arguments>(&parsed);
    return arguments != nullptr ? execute(*arguments, cluster) : std::get<Exit>(parsed);
  } catch (const Error& error) {
    terminal::complain(error.what());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
  }
  return Exit::fault;
}

}  // namespace
}  // namespace hunch::cli

/// The first rank of a job speaks for all, and its status is the job's.
int main(int argc, char** argv) {
  const std::unique_ptr<hunch::Cluster> cluster = hunch::cli::join_mpi_job();
  const bool is_silent = cluster && cluster->rank() > 0 &&
                         std::freopen("/dev/null", "w", stdout) != nullptr &&
                         std::freopen("/dev/null", "w", stderr) != nullptr;
  const hunch::cli::Exit status = hunch::cli::obey(argc, argv, cluster.get());
  return is_silent ? 0 : static_cast<int>(status);
}
