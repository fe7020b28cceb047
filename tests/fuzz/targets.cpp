// Takes the bytes of each format through its reader and a short inference.
#include "tests/fuzz/targets.hpp"

#include <hunch/model.hpp>
#include <hunch/tooling.hpp>
#include <sstream>

namespace hunch::fuzz {
namespace {

/// The input picks the method, so that a finding repeats.
void run_briefly(const Model& model, const Data& data, std::size_t choice) {
  static const std::vector<MethodInfo> all = methods();
  const MethodInfo& picked = all[choice % all.size()];
  Method method(picked.name);
  for (const MethodInfo::Option& option : picked.options) {
    if (option.name == "samples" || option.name == "warmup" || option.name == "attempts")
      method.options[option.name] = 16;
    if (option.name == "chains" || option.name == "steps" || option.name == "rungs" || option.name == "depth")
      method.options[option.name] = 2;
  }
  const RunOptions options{
      .seed = 1, .threads = 1, .time_limit = std::chrono::milliseconds(30), .keep_some_draws = true};
  const Posterior posterior = model.infer(data, method, options);
  std::ostringstream out;
  out << to_table(posterior) << to_json(posterior);
  if (posterior.draws) write_csv(out, posterior);
  if (choice % 7 == 0) out << model.report(posterior, data, method, options);
}

void feed_table(std::string_view bytes) {
  Data data;
  data.load_csv(bytes);
  for (const std::string& name : data.names()) {
    for (const char* type : {"real[N]", "int[N]", "bool[N]", "Level[N]", "real[N, K]"}) {
      try {
        Model::compile("data " + tooling::quoted(name) + ": " + type).literals(data);
      } catch (const Error&) {
        continue;
      }
    }
    break;
  }
  static const Model model = Model::compile(
      "data group: Group[N]; data y: real[N]; mu: real[Group] ~ normal(0, 1); observe y ~ normal(mu[group], "
      "1)");
  model.check(data);
}

}  // namespace

bool feed(std::string_view format, std::string_view bytes) {
  try {
    if (format == "csv") {
      feed_table(bytes);
      return true;
    }
    if (format == "hunch" && !tooling::is_unfinished(bytes)) tooling::outline(bytes);
    const CompileOptions options{
        .name = "input." + std::string(format),
        .allow_import = false,
        .limits = {.passes = 2000, .call_depth = 200, .memory = std::size_t{1} << 23U}};
    run_briefly(Model::compile(bytes, options), {}, bytes.size());
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace hunch::fuzz
