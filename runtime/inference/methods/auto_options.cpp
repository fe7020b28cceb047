// Collects the options of the methods that `auto` picks, and says which of those given had no use.
#include "runtime/inference/methods/auto_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/inference/mcmc/options.hpp"
#include "runtime/inference/methods/registry.hpp"
#include "runtime/inference/stopping.hpp"

namespace hunch::inference {
// `backends()` is not made yet when it asks for that of `auto`.
#define HUNCH_PICKED(X) X(nuts) X(gibbs) X(importance) X(tempering) X(exact) X(sgd)
#define HUNCH_DECLARE_PICKED(name) \
  namespace name {                 \
  Backend backend();               \
  }
HUNCH_PICKED(HUNCH_DECLARE_PICKED)
}  // namespace hunch::inference

namespace hunch::inference::automatic {
namespace {

/// They say how long to run, and go without a note where they do not apply.
constexpr std::array<OptionSpec, 5> length_options{
    {{"samples", "As for the method it picks; without it, chains go on until R-hat and ESS pass."},
     {"chains", "If it picks Markov chains.", OptionSpec::Type::count, {1, 4096}},
     {"warmup", "If it picks Markov chains.", OptionSpec::Type::count, {0, largest_int}},
     mcmc::thin_option,
     error_option}};

bool is_listed(std::span<const OptionSpec> options, std::string_view name) {
  return std::ranges::count(options, name, &OptionSpec::name) > 0;
}

class NotingUnused final : public Sampler {
 public:
  NotingUnused(SamplerPtr sampler, std::vector<std::string> names)
      : sampler_(std::move(sampler)), names_(std::move(names)) {}

  Posterior run(const Job& job) const override {
    Posterior result = sampler_->run(job);
    for (const std::string& name : names_) {
      if (!has_option(find_backend(result.method), name) && !(name == "evidence" && result.log_evidence))
        result.notes.push_back(fmt::format("{} has no use for the option '{}'", result.method, name));
    }
    return result;
  }
  std::string explain() const override { return sampler_->explain(); }

 private:
  SamplerPtr sampler_;
  std::vector<std::string> names_;
};

}  // namespace

/// The other methods that it picks add only rules for stopping, whose guarantees would not hold under chains.
std::vector<OptionSpec> all_options() {
  std::vector<OptionSpec> options(length_options.begin(), length_options.end());
#define HUNCH_LIST_PICKED(name) name::backend(),
  for (const Backend& picked : {HUNCH_PICKED(HUNCH_LIST_PICKED)}) {
    for (const OptionSpec& option : picked.options) {
      if (!is_listed(options, option.name)) options.push_back(option);
    }
  }
  return options;
}

bool has_option(const Backend& backend, std::string_view name) { return is_listed(backend.options, name); }

SamplerPtr noting_unused(SamplerPtr sampler, const Options& options) {
  std::vector<std::string> names;
  for (const auto& [name, value] : options.values) {
    if (!is_listed(length_options, name)) names.push_back(name);
  }
  if (!options.target.empty()) names.emplace_back("target");
  if (names.empty()) return sampler;
  return std::make_shared<NotingUnused>(std::move(sampler), std::move(names));
}

}  // namespace hunch::inference::automatic
