// Runs a method again on the tests that `report_walls` makes.
#include "runtime/inference/methods/walls.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/passes/pipeline.hpp"
#include "compiler/passes/walls.hpp"

namespace hunch::inference {
namespace {

struct WallTuning {
  /// The second run takes this part of the draws of the first, within these bounds for each chain or in all.
  std::uint64_t part = 16;
  std::uint64_t fewest = 100;
  std::uint64_t fewest_independent = 2000;
  double warmup = 300;
  /// A wall that matters has the posterior leaning on it.
  double least_share = 0.005;
};

constexpr WallTuning wall_tuning;

class WallWatch final : public Sampler {
 public:
  WallWatch(SamplerPtr sampler, SamplerPtr tests, std::vector<std::size_t> lines)
      : sampler_(std::move(sampler)), tests_(std::move(tests)), lines_(std::move(lines)) {}

  Posterior run(const Job& job) const override {
    Posterior result = sampler_->run(job);
    if (result.partial) return result;
    Stopwatch clock;
    const std::optional<std::size_t> line = leaning_line(job, result);
    result.seconds.sample += clock.lap();
    if (!line) return result;
    result.warnings.push_back(
        {"rounding",
         fmt::format(
             "on line {} a probability comes so close to 0 or 1 that rounding rules out values which the "
             "posterior needs; give its log odds as 'logit = …', or work in logs with log_cdf and "
             "log_ccdf, which a distribution of your own can define too",
             *line)});
    return result;
  }

  std::string explain() const override { return sampler_->explain(); }

 private:
  std::optional<std::size_t> leaning_line(const Job& job, const Posterior& first) const {
    Job second = job;
    second.keep_draws = second.keep_some_draws = second.one_mode = false;
    second.progress = nullptr;
    const std::uint64_t each = first.samples / std::max<std::size_t>(first.chains, 1);
    if (each > 0) {
      const std::uint64_t fewest = first.chains > 0 ? wall_tuning.fewest : wall_tuning.fewest_independent;
      second.samples = std::max(each / wall_tuning.part, std::min(each, fewest));
    }
    try {
      const Posterior tests = tests_->run(second);
      for (std::size_t k = 0; k < tests.summaries.size(); ++k) {
        if (tests.summaries[k].mean > wall_tuning.least_share) return lines_[k];
      }
    } catch (const Fault&) {
      return std::nullopt;  // so few draws may all be impossible
    } catch (const Stopped&) {
      return std::nullopt;
    }
    return std::nullopt;
  }

  SamplerPtr sampler_;
  SamplerPtr tests_;
  std::vector<std::size_t> lines_;
};

}  // namespace

SamplerPtr watching_walls(const Backend& backend, Plan plan, const Options& options, const Budget& budget,
                          const std::function<SamplerPtr(Plan)>& prepare) {
  if (backend.optimises || !passes::may_have_walls(plan)) return prepare(std::move(plan));
  Plan tests = plan;
  SamplerPtr sampler = prepare(std::move(plan));
  if (std::ranges::count(backend.options, "links", &OptionSpec::name) > 0 && options.is_on("links"))
    passes::run(tests, {passes::Pass::stabilise_scores});
  passes::report_walls(tests);
  if (tests.outputs.empty()) return sampler;
  std::vector<std::size_t> lines;
  for (const plan::Output& output : tests.outputs)
    lines.push_back(tests.bound->program->sources.position(output.where).line);
  Options brief{options.values};
  for (const char* name : {"evidence", "resample", "normalize"}) brief.values.erase(name);
  if (std::ranges::count(backend.options, "warmup", &OptionSpec::name) > 0)
    brief.values["warmup"] = std::min(options.find("warmup").value_or(infinity), wall_tuning.warmup);
  if (backend.refusal(tests, brief)) return sampler;
  return std::make_shared<WallWatch>(std::move(sampler), backend.prepare(std::move(tests), brief, budget),
                                     std::move(lines));
}

}  // namespace hunch::inference
