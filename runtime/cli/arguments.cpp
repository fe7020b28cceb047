// The commands and flags, through CLI11.
#include "runtime/cli/arguments.hpp"
#include "runtime/terminal/output.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <charconv>

namespace hunch::cli {
namespace {

using Command = Arguments::Command;

/// The flags as they were written.
struct Written {
  std::vector<std::string> values;
  std::vector<std::string> evidence;
  std::vector<std::string> starts;
  std::vector<std::string> options;
  std::map<std::string, std::string> counts;
  std::string format = "table";
};

template <class Number>
Number number(std::string_view flag, std::string_view text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size()) return value;
  throw Error(fmt::format("{} needs a {}, but has '{}'", flag,
                          std::is_integral_v<Number> ? "whole number from 0" : "number", text));
}

Arguments::Assignments assignments(std::string_view flag, const std::vector<std::string>& texts) {
  Arguments::Assignments all;
  for (const std::string& text : texts) {
    const std::size_t sign = text.find('=');
    if (sign == std::string::npos || sign == 0 || sign + 1 == text.size())
      throw Error(fmt::format("{} needs NAME=VALUE, but has '{}'", flag, text));
    all.emplace_back(text.substr(0, sign), text.substr(sign + 1));
    for (const auto& [name, value] : all) {
      if (name == all.back().first && value != all.back().second)
        throw Error(fmt::format("{} gives '{}' two values", flag, name));
    }
  }
  return all;
}

void add_inputs(CLI::App& command, Arguments& arguments, Written& written) {
  const auto repeatable = [&](const char* flag, std::vector<std::string>& into, const char* kind,
                              const char* help) {
    // CLI11 would take a value in brackets for a list of its own.
    command
        .add_option_function<std::string>(
            flag, [](const std::string&) {}, help)
        ->type_name(kind)
        ->take_all()
        ->each([&into](const std::string& text) { into.push_back(text); });
  };
  const bool is_repl = command.get_name() == "repl";
  command.add_option("file", arguments.file, "A .hunch program or a network")
      ->required(!is_repl)
      ->type_name("FILE");
  repeatable("--data", arguments.data_files, "FILE", "Values for the program's data");
  command.add_option("--encoding", arguments.data_format.encoding, "Of data files that are not Unicode")
      ->type_name("NAME");
  command
      .add_option_function<std::string>(
          "--decimal", [&arguments](const std::string& mark) { arguments.data_format.decimal = mark[0]; },
          "The decimal mark in CSV files that do not show it")
      ->check(CLI::IsMember({".", ","}));
  repeatable("--set", written.values, "NAME=VALUE", "A value for one of them");
  if (!is_repl) {
    repeatable("--observe", written.evidence, "NAME=VALUE", "Evidence on a variable");
    repeatable("--query", arguments.queries, "EXPR", "One more thing to report");
  }
  if (command.get_name() != "check" && command.get_name() != "calibrate")
    repeatable("--init", written.starts, "FILE|NAME=VALUE", "Where Markov chains start");
  if (command.get_name() != "check")
    repeatable("--option", written.options, "NAME=VALUE", "An option of the method");
}

void add_inference(CLI::App& command, Arguments& arguments, Written& written) {
  std::string names;
  for (const MethodInfo& method : methods()) names += (names.empty() ? "" : ", ") + method.name;
  const std::string& verb = command.get_name();
  if (verb != "compare") command.add_option("--method", arguments.method.name, names)->type_name("M");
  const auto count = [&](const std::string& name, const char* help) {
    command
        .add_option_function<std::string>(
            "--" + name, [&written, name](const std::string& text) { written.counts[name] = text; }, help)
        ->type_name("N");
  };
  count("samples", "Draws to keep: in all, or in each Markov chain");
  count("chains", "Markov chains to run (4)");
  count("warmup", "Sweeps of each chain to drop");
  count("thin", "Keep every Nth draw of a chain (1)");
  count("seed", "Makes the run repeatable");
  count("threads", "At most this many (one for each core)");
  if (verb == "calibrate") {
    count("replicates", "Data sets to simulate and fit (200)");
  } else {
    command.add_flag("--prior", arguments.run.prior, "Drop the evidence, and draw what was observed");
    command.add_flag("--predict", arguments.run.predict, "Also report a replicate of each observation");
  }
  if (verb == "repl") return;
  if (verb == "run" || verb == "explain") {
    command.add_flag("--log-lik", arguments.run.log_likelihood,
                     "Also report the log likelihood of each observation");
    command
        .add_option("--draws", arguments.draws_file,
                    "Write the draws; with {chain} in the name, a file for each")
        ->type_name("FILE.csv");
    command.add_option("--report", arguments.report_file, "Write a page of plots")->type_name("FILE.html");
  }
  count("time-limit", verb == "compare" ? "Seconds for each method (10)" : "Stop after so many seconds");
  command.add_flag("--all", arguments.all_rows, "Show long arrays in full");
  command.add_flag("--strict", arguments.strict, "Exit with status 3 after a warning");
  command.add_option("--format", written.format, "Of the results")->check(CLI::IsMember({"table", "json"}));
}

void interpret(const Written& written, Arguments& arguments) {
  arguments.values = assignments("--set", written.values);
  arguments.evidence = assignments("--observe", written.evidence);
  std::vector<std::string> starts;
  for (const std::string& text : written.starts) {
    std::error_code ignored;
    const bool is_file = text.find('=') == std::string::npos || std::filesystem::exists(text, ignored);
    (is_file ? arguments.init_files : starts).push_back(text);
  }
  arguments.starts = assignments("--init", starts);
  arguments.run.may_abandon = true;
  arguments.json = written.format == "json";
  for (const auto& [name, text] : assignments("--option", written.options)) {
    if (name == "target") {
      arguments.method.target = text;
      continue;
    }
    arguments.method.options[name] = text == "true"    ? 1
                                     : text == "false" ? 0
                                                       : number<double>("--option " + name, text);
  }
  for (const auto& [name, text] : written.counts) {
    if (name == "seed")
      arguments.run.seed = number<std::uint64_t>("--seed", text);
    else if (name == "threads")
      arguments.run.threads = number<std::size_t>("--threads", text);
    else if (name == "replicates")
      arguments.replicates = number<std::size_t>("--replicates", text);
    else if (name == "time-limit")
      arguments.run.time_limit = std::chrono::duration<double>(number<double>("--time-limit", text));
    else
      validate(Method("auto", {{name, arguments.method.options[name] = number<double>("--" + name, text)}}));
  }
  validate(arguments.method);
  if (arguments.run.time_limit && !(arguments.run.time_limit->count() > 0))
    throw Error("--time-limit needs a positive number of seconds");
}

}  // namespace

std::variant<Arguments, Exit> parse_arguments(int argc, const char* const* argv) {
  Arguments arguments;
  Written written;
  CLI::App app("Hunch: write a probabilistic model once, and run any inference method on it.", "hunch");
  app.set_version_flag("--version", "hunch " + std::string(version()));
  app.require_subcommand(0, 1);
  const auto add_command = [&](Command command, const char* name, const char* help) {
    CLI::App& added =
        *app.add_subcommand(name, help)->callback([&arguments, command] { arguments.command = command; });
    add_inputs(added, arguments, written);
    if (command != Command::check) add_inference(added, arguments, written);
    if (command == Command::check)
      added.add_flag("--strict", arguments.strict, "Exit with status 3 after a warning");
  };
  add_command(Command::run, "run", "Answer the queries of a program");
  add_command(Command::check, "check", "Find the faults that show without sampling");
  add_command(Command::explain, "explain", "Show what a run would do");
  add_command(Command::compare, "compare", "Run every method that suits, and see whether they agree");
  add_command(Command::calibrate, "calibrate", "Test a method on data that the model simulates");
  add_command(Command::repl, "repl", "Grow a model line by line; the default");
  try {
    app.parse(argc, argv);
    interpret(written, arguments);
    return arguments;
  } catch (const CLI::Success& request) {
    app.exit(request);
    return Exit::done;
  } catch (const CLI::Error& mistake) {
    terminal::complain(fmt::format("error: {}\nhelp: see hunch --help", mistake.what()));
  } catch (const Error& mistake) {
    terminal::complain(mistake.what());
  }
  return Exit::usage;
}

}  // namespace hunch::cli
