// Checks that all processes have the same model and data, and ends them together.
#include "runtime/api/sharing.hpp"

#include <fmt/format.h>
#include <array>

namespace hunch::api {
namespace {

std::size_t fingerprint(const ir::Program& program, const bind::Inputs& inputs,
                        const bind::Inputs& observations, const Method& method, const RunOptions& options) {
  std::size_t hash = 0;
  const auto add = [&](std::string_view bytes) { hash = 31 * hash + std::hash<std::string_view>()(bytes); };
  for (std::uint32_t file = 0; file < program.sources.count(); ++file) add(program.sources.text(file));
  for (const bind::Inputs* given : {&inputs, &observations}) {
    for (const auto& [name, input] : *given) {
      if (input->is_file) continue;  // its path may differ
      add(name + to_string(input->shape));
      add({reinterpret_cast<const char*>(input->numbers.data()), input->numbers.size() * sizeof(double)});
      for (const std::string& text : input->texts) add(text);
    }
  }
  for (const auto& [name, value] : method.options) add(fmt::format("{} {}", name, value));
  add(fmt::format("{} {} {} {}", version(), method.name, method.target,
                  fmt::join(std::array{options.prior, options.predict, options.log_likelihood,
                                       options.keep_draws, options.keep_some_draws},
                            " ")));
  return hash;
}

}  // namespace

void join_ranks(inference::Job& job, const ir::Program& program, const bind::Inputs& inputs,
                const bind::Inputs& observations, const Method& method, const RunOptions& options) {
  inference::Ranks& ranks = *job.ranks;
  if (ranks.size() == 1) return;
  std::vector<std::size_t> prints(ranks.size(), fingerprint(program, inputs, observations, method, options));
  ranks.share(ranks.size(), [&](inference::Parcel& parcel, std::size_t rank) {
    rank == 0 ? parcel(prints[rank], job.seed) : parcel(prints[rank]);
  });
  const auto odd = std::ranges::find_if(prints, [&](std::size_t print) { return print != prints[0]; });
  if (odd != prints.end())
    throw Fault({}, fmt::format("rank {} does not have the program, the data or the options of rank 0",
                                odd - prints.begin()));
  job.budget.should_stop = [&ranks, own = job.budget.should_stop] {
    return ranks.is_alarmed() || (own && own());
  };
}

void run_to_common_end(inference::Ranks& ranks, const std::function<void()>& work) {
  if (ranks.size() == 1) return work();
  try {
    work();
  } catch (const Fault& fault) {
    ranks.fail(fault);
  } catch (const std::bad_alloc&) {
    ranks.fail({{}, "the system is out of memory"});
  } catch (const std::exception& error) {
    ranks.fail({{}, error.what()});
  }
  ranks.finish();
}

}  // namespace hunch::api
