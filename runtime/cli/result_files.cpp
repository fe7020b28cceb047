// Checks the paths of result files before a run, and writes the files after it.
#include "runtime/cli/result_files.hpp"

#include <fmt/core.h>

#include "runtime/terminal/files.hpp"
#include "runtime/terminal/output.hpp"

namespace hunch::cli {
namespace {

constexpr std::string_view chain_mark = "{chain}";

std::string for_chain(std::string name, std::size_t chain) {
  const std::size_t at = name.find(chain_mark);
  return at == std::string::npos ? name : name.replace(at, chain_mark.size(), std::to_string(chain));
}

bool is_same_file(const std::filesystem::path& a, const std::filesystem::path& b) {
  std::error_code error;
  if (std::filesystem::is_other(a, error)) return false;
  return std::filesystem::equivalent(a, b, error) ||
         std::filesystem::absolute(a, error).lexically_normal() ==
             std::filesystem::absolute(b, error).lexically_normal();
}

void require_unread(const std::string& file, const Arguments& arguments) {
  std::vector<std::string> read = arguments.data_files;
  read.push_back(arguments.file);
  for (const std::string& input : read) {
    if (is_same_file(file, input))
      throw Error(fmt::format("the results would replace '{}', which the run reads", input));
  }
}

void write_draws(const Arguments& arguments, const Posterior& posterior) {
  const std::string& name = *arguments.draws_file;
  if (!posterior.draws || posterior.draws->rows == 0) {
    if (!posterior.partial)
      throw Error(fmt::format("{} made no draws to write to '{}'", posterior.method, name));
    return terminal::note(fmt::format("there are no draws yet, so '{}' is not written", name));
  }
  const bool apart = name.find(chain_mark) != std::string::npos;
  for (std::size_t chain = 1; chain <= (apart ? std::max<std::size_t>(posterior.chains, 1) : 1); ++chain) {
    require_unread(for_chain(name, chain), arguments);
    terminal::replace_file(for_chain(name, chain), [&](std::ostream& out) {
      write_csv(out, posterior, apart ? std::optional(chain) : std::nullopt);
    });
  }
}

}  // namespace

void check_result_files(const Arguments& arguments) {
  std::vector<std::string> files;
  if (arguments.draws_file) files.push_back(for_chain(*arguments.draws_file, 1));
  if (arguments.report_file) files.push_back(*arguments.report_file);
  for (const std::string& file : files) {
    terminal::require_writable(file);
    require_unread(file, arguments);
  }
  if (files.size() == 2 && is_same_file(files[0], files[1]))
    throw Error("--draws and --report name the same file");
}

std::vector<Error> write_result_files(const Arguments& arguments, const Model& model, const Data& data,
                                      const RunOptions& options, const Posterior& posterior) {
  std::vector<Error> errors;
  const auto attempt = [&](const std::function<void()>& write) {
    try {
      write();
    } catch (const Error& error) {
      errors.push_back(error);
    }
  };
  if (arguments.draws_file) attempt([&] { write_draws(arguments, posterior); });
  if (arguments.report_file) {
    attempt([&] {
      const std::string page = model.report(posterior, data, arguments.method, options);
      terminal::replace_file(*arguments.report_file, [&](std::ostream& out) { out << page; });
    });
  }
  return errors;
}

}  // namespace hunch::cli
