// Turns the struct of each method into its name and options.
#include <hunch/methods.hpp>

#include "runtime/api/core.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/inference/methods/registry.hpp"

namespace hunch {
namespace {

struct Setting {
  template <class T>
  Setting(const char* option, const std::optional<T>& given) : name(option) {
    if (given) value = static_cast<double>(*given);
  }
  const char* name;
  std::optional<double> value;
};

Method::Options those_set(std::initializer_list<Setting> settings) {
  Method::Options options;
  for (const Setting& setting : settings) {
    if (setting.value) options.emplace(setting.name, *setting.value);
  }
  return options;
}

template <class Chains>
Method::Options chain_options(const Chains& method, std::initializer_list<Setting> more = {}) {
  Method::Options options = those_set({{"samples", method.samples},
                                       {"chains", method.chains},
                                       {"warmup", method.warmup},
                                       {"thin", method.thin},
                                       {"error", method.error}});
  if constexpr (requires { method.evidence; }) options.merge(those_set({{"evidence", method.evidence}}));
  options.merge(those_set(more));
  return options;
}

template <class Independent>
Method::Options guaranteed_options(const Independent& method, std::initializer_list<Setting> more) {
  Method::Options options = those_set({{"samples", method.samples},
                                       {"error", method.error},
                                       {"epsilon", method.epsilon},
                                       {"delta", method.delta},
                                       {"relative", method.relative}});
  options.merge(those_set(more));
  return options;
}

}  // namespace

Method::Method(const Auto& method) : Method("auto", chain_options(method)) {}
Method::Method(const Ancestral& method)
    : Method("ancestral", guaranteed_options(method, {{"quasi", method.quasi}})) {}
Method::Method(const Rejection& method)
    : Method("rejection",
             guaranteed_options(method, {{"bound", method.bound}, {"attempts", method.attempts}})) {}
Method::Method(const LikelihoodWeighting& method)
    : Method("likelihood_weighting", those_set({{"samples", method.samples},
                                                {"quasi", method.quasi},
                                                {"resample", method.resample},
                                                {"error", method.error},
                                                {"weight", method.weight}})) {}
Method::Method(const Importance& method)
    : Method("importance", those_set({{"samples", method.samples},
                                      {"normalize", method.normalize},
                                      {"adapt", method.adapt},
                                      {"quasi", method.quasi},
                                      {"resample", method.resample},
                                      {"error", method.error}})) {
  target = method.target;
}
Method::Method(const MetropolisHastings& method) : Method("metropolis_hastings", chain_options(method)) {}
Method::Method(const Gibbs& method) : Method("gibbs", chain_options(method, {{"blocks", method.blocks}})) {}
Method::Method(const Nuts& method)
    : Method("nuts", chain_options(method, {{"acceptance", method.acceptance}, {"depth", method.depth}})) {}
Method::Method(const Hmc& method)
    : Method("hmc", chain_options(method, {{"acceptance", method.acceptance}, {"steps", method.steps}})) {}
Method::Method(const SliceSampling& method) : Method("slice", chain_options(method)) {}
Method::Method(const Smc& method)
    : Method("smc", those_set({{"samples", method.samples},
                               {"threshold", method.threshold},
                               {"temper", method.temper},
                               {"resample", method.resample},
                               {"error", method.error}})) {}
Method::Method(const Tempering& method)
    : Method("tempering", chain_options(method, {{"rungs", method.rungs}})) {}
Method::Method(const LaplaceApproximation& method)
    : Method("laplace", those_set({{"samples", method.samples}})) {}
Method::Method(const Anneal& method)
    : Method("anneal", those_set({{"samples", method.samples}, {"chains", method.chains}})) {}
Method::Method(const Sgd& method)
    : Method("sgd", those_set({{"samples", method.samples},
                               {"steps", method.steps},
                               {"rate", method.rate},
                               {"pathwise", method.pathwise}})) {}
Method::Method(const Exact& method) : Method("exact", those_set({{"entries", method.entries}})) {}
Method::Method(const Decode& method) : Method("decode", those_set({{"entries", method.entries}})) {}

std::vector<MethodInfo> methods() {
  std::vector<MethodInfo> all;
  for (const inference::Backend& backend : inference::backends()) {
    all.push_back({std::string(backend.name), std::string(backend.alias), std::string(backend.summary), {}});
    for (const inference::OptionSpec& option : backend.options)
      all.back().options.push_back({std::string(option.name), std::string(option.summary)});
  }
  return all;
}

void validate(const Method& method) {
  if (method.name.empty()) return;
  api::reporting(Sources(), [&] { api::validate_given(inference::find_backend(method.name), method); });
}

}  // namespace hunch
