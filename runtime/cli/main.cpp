// The program `hunch`: carries a command out, and sets the exit status.
#include <fmt/format.h>

#include <cstdio>

#include "runtime/cli/arguments.hpp"
#include "runtime/cli/mpi.hpp"
#include "runtime/cli/result_files.hpp"
#include "runtime/repl/repl.hpp"
#include "runtime/terminal/interrupt.hpp"
#include "runtime/terminal/output.hpp"
#include "runtime/terminal/progress.hpp"

namespace hunch::cli {
namespace {

using terminal::print;

Data data_from(const Arguments& arguments) {
  Data data;
  for (const std::string& file : arguments.data_files) data.load(file, arguments.data_format);
  for (const auto& [name, text] : arguments.values) {
    arguments.command == Arguments::Command::repl ? data.set(name, Value::parse(text))
                                                  : data.set_required(name, Value::parse(text));
  }
  for (const auto& [target, text] : arguments.evidence) data.observe(target, Value::parse(text));
  return data;
}

RunOptions options_from(const Arguments& arguments) {
  RunOptions options = arguments.run;
  for (const std::string& file : arguments.init_files) options.init.load(file, arguments.data_format);
  for (const auto& [target, text] : arguments.starts) options.init.set(target, Value::parse(text));
  return options;
}

/// What the commands share that infer: Ctrl-C, the progress bar, the form of the results and the exit status.
class Inference {
 public:
  Inference(const Arguments& arguments, RunOptions run) : options(std::move(run)), arguments_(arguments) {
    options.stop = interrupt_.token();
  }

  template <class Work>
  auto watch(Work work) const {
    RunOptions shown = options;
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
  terminal::Interrupt interrupt_{terminal::Interrupt::Second::exits};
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

Exit run(const Arguments& arguments, Cluster* cluster) {
  const bool leads = cluster == nullptr || cluster->rank() == 0;
  std::optional<Model> model;
  Data data;
  RunOptions given;
  read_together(cluster, [&] {
    model = Model::load(arguments.file, {.queries = arguments.queries});
    data = data_from(arguments);
    given = options_from(arguments);
    if (leads) check_result_files(arguments);
  });
  Inference inference(arguments, given);
  inference.options.keep_draws = arguments.draws_file.has_value();
  inference.options.keep_some_draws = arguments.report_file.has_value();
  inference.options.cluster = cluster;
  const Posterior posterior = inference.watch(
      [&](const RunOptions& options) { return model->infer(data, arguments.method, options); });
  if (!leads) return Exit::done;
  // The files come first, since a reader of standard output may have gone.
  const std::vector<Error> errors = write_result_files(arguments, *model, data, inference.options, posterior);
  terminal::report(posterior, inference.text(posterior));
  for (const Error& error : errors) terminal::complain(error.what());
  return errors.empty() ? inference.status(!posterior.warnings.empty()) : Exit::fault;
}

Exit compare(const Model& model, const Data& data, const Arguments& arguments) {
  Inference inference(arguments, options_from(arguments));
  inference.options.time_limit = arguments.run.time_limit.value_or(std::chrono::seconds(10));
  const Comparison comparison = inference.watch(
      [&](const RunOptions& options) { return model.compare(data, arguments.method.options, options); });
  print(inference.text(comparison));
  return inference.status(!comparison.disagreements.empty());
}

Exit calibrate(const Model& model, const Data& data, const Arguments& arguments) {
  const Inference inference(arguments, arguments.run);
  const Calibration calibration = inference.watch([&](const RunOptions& options) {
    return model.calibrate(data, arguments.method, options, arguments.replicates);
  });
  terminal::report(calibration.notes, inference.text(calibration), calibration.warnings);
  return inference.status(!calibration.warnings.empty());
}

Exit converse(const Arguments& arguments) {
  repl::Session session(data_from(arguments), options_from(arguments));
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
  if (arguments.command == Arguments::Command::run) return run(arguments, cluster);
  if (cluster != nullptr && cluster->rank() > 0) return Exit::done;
  if (arguments.command == Arguments::Command::repl) return converse(arguments);
  const Model model = Model::load(arguments.file, {.queries = arguments.queries});
  const Data data = data_from(arguments);
  switch (arguments.command) {
    case Arguments::Command::compare: return compare(model, data, arguments);
    case Arguments::Command::calibrate: return calibrate(model, data, arguments);
    case Arguments::Command::explain:
      print(terminal::printable_lines(model.explain(data, arguments.method, options_from(arguments))));
      break;
    default: model.check(data); print(terminal::printable_lines(arguments.file) + ": ok\n");
  }
  return Exit::done;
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
