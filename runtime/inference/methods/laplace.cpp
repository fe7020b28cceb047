// Laplace's approximation alone, with an estimate of how far it is off.
#include <fmt/core.h>

#include <cmath>

#include "compiler/passes/pipeline.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/nested_laplace.hpp"
#include "runtime/inference/hamiltonian/planner.hpp"
#include "runtime/inference/learning/relay.hpp"
#include "runtime/inference/mcmc/modes.hpp"

namespace hunch::inference::laplace {
namespace {

constexpr std::string_view name = "laplace";

struct Tuning {
  std::uint64_t samples = 4000;
  /// The reals that are not latent normals have a dense covariance, from differences of the gradient.
  std::size_t most_outer = 1000;
  /// The search for modes takes so many gradients, or so many operations.
  double search_gradients = 20'000;
  double search_cost = 1e9;
  int starts = 4;
  /// The errors are estimated from so many draws.
  std::uint64_t trial_draws = 400;
  /// A larger step of a draw, in deviations, shows a poor fit as well, and might leave the doubles.
  double longest_step = 3;
  /// It warns of a mean that is off by more deviations, or a deviation that is off by a larger share.
  double mean_error = 0.1;
  double spread_error = 0.15;
};
constexpr Tuning tuning;

std::optional<Fault> refusal(const Plan& plan, const Options& /*options*/) {
  if (std::optional<Fault> fault = hamiltonian::refusal(plan, name)) return fault;
  const analysis::Graph graph(passes::for_chains(plan));
  std::vector<analysis::Site> reals;
  for (const analysis::Site site : graph.sites()) {
    const stdlib::Signature& signature = graph.distribution(site).signature();
    if (signature.periodic || (signature.discrete() && !analysis::finite_range(graph, site)))
      return Fault(graph.instruction(site.instruction).where,
                   fmt::format("laplace fits a normal, and '{}' is {}", graph.name(site),
                               signature.periodic ? "an angle" : "a count that cannot be summed out"));
    if (!signature.discrete()) reals.push_back(site);
  }
  if (reals.empty() || !density::is_continuous(graph, reals))
    return Fault(reals.empty() ? Span() : graph.instruction(reals[0].instruction).where,
                 "laplace needs real variables whose density has no jump");
  return std::nullopt;
}

/// With q a standard normal, the step u → u + ∇ log(p / q) changes a mean by its error under q, to first
/// order. That is exact for what is linear in u, and twice too large for what is quadratic. Unlike importance
/// weights, it does not get worse with the dimension.
class Appraisal {
 public:
  Appraisal(learning::PointRunner& runner, const density::NestedLaplace& fit, std::uint64_t seed)
      : sums_(runner.chain.graph.code().plan().outputs.size()) {
    mcmc::Chain& chain = runner.chain;
    chain.random = stdlib::Random(seed, ~std::uint64_t{4});
    std::vector<double> standard(runner.density.dimension());
    std::vector<double> gradient(standard.size());
    std::vector<double> before(sums_.size());
    for (std::uint64_t draw = 0; draw < tuning.trial_draws; ++draw) {
      chain.machine.poll();
      chain.random.normal(standard.data(), standard.size());
      const stdlib::Random shared = chain.random;
      const std::vector<double> point = fit.point_at(standard);
      if (!std::isfinite(runner.density.log_density(point.data(), gradient.data())) ||
          !simd::all_within(gradient.data(), gradient.size(), -largest_real, largest_real) ||
          runner.complete(point.data()) == -infinity) {
        ++lost_;
        continue;
      }
      for (std::size_t q = 0; q < before.size(); ++q) before[q] = value_of(chain, q);
      const std::vector<double> slope = fit.standard_gradient(gradient);
      for (std::size_t k = 0; k < standard.size(); ++k)
        standard[k] += std::clamp(slope[k] + standard[k], -tuning.longest_step, tuning.longest_step);
      chain.random = shared;
      const std::vector<double> moved = fit.point_at(standard);
      if (!std::isfinite(runner.density.log_density(moved.data(), gradient.data())) ||
          runner.complete(moved.data()) == -infinity) {
        ++lost_;
        continue;
      }
      for (std::size_t q = 0; q < before.size(); ++q) sums_[q].add(before[q], value_of(chain, q));
    }
  }

  bool has_lost_draws() const { return lost_ > 0; }
  /// Adds its errors to those of the means, and says how large they are.
  void report(Posterior& result) const {
    std::pair<double, std::string> mean{0, ""};
    std::pair<double, std::string> spread{0, ""};
    for (std::size_t q = 0; q < sums_.size(); ++q) {
      Summary& summary = result.summaries[q];
      const Sums& own = sums_[q];
      if (own.count < 2) continue;
      const double changed = own.changed / own.count;
      for (Summary::State& state : summary.states) state.mcse = std::hypot(state.mcse, changed);
      if (!summary.states.empty()) mean = std::max(mean, {2 * changed, summary.name});
      if (!summary.states.empty() || !(summary.sd > 0)) continue;
      const double error = std::abs(own.step) / own.count;
      summary.mcse = std::hypot(summary.mcse, error);
      mean = std::max(mean, {error / summary.sd, summary.name});
      if (summary.type == Summary::Type::real) spread = std::max(spread, {own.spread_error(), summary.name});
    }
    const auto about = [](const std::pair<double, std::string>& worst) {
      return worst.first < 0.005 ? "" : fmt::format(" ('{}')", worst.second);
    };
    std::string text = fmt::format(
        "by its own estimate, the approximation is off by up to {:.2f} deviations in a mean{}, which the "
        "errors "
        "include, and by {:.0f}% in a deviation{}",
        mean.first, about(mean), 100 * spread.first, about(spread));
    if (lost_ > 0) text += fmt::format("; {} of {} trial draws were impossible", lost_, tuning.trial_draws);
    if (mean.first > tuning.mean_error || spread.first > tuning.spread_error || lost_ > 0)
      result.warnings.push_back({"approximate", text + "; nuts has no such error"});
    else
      result.notes.push_back(std::move(text));
  }

 private:
  /// Of one quantity, about its first value.
  struct Sums {
    void add(double before, double after) {
      if (!std::isfinite(before) || !std::isfinite(after)) return;
      if (count++ == 0) origin = before;
      const double x = before - origin;
      step += after - before;
      changed += after != before ? 1 : 0;
      value += x;
      squares += x * x;
      joint += x * (after - before);
    }
    /// The step stretches a deviation by twice its error.
    double spread_error() const {
      const double variance = squares - value * value / count;
      return variance > 0 ? std::abs(joint - value * step / count) / variance / 2 : 0;
    }

    double count = 0;
    double origin = 0;
    double step = 0;
    double changed = 0;
    double value = 0;
    double squares = 0;
    double joint = 0;
  };

  /// NaN where its condition does not hold.
  static double value_of(mcmc::Chain& chain, std::size_t q) {
    const plan::Output& output = chain.graph.code().plan().outputs[q];
    return output.given && *chain.machine.read(*output.given) == 0 ? not_a_number
                                                                   : *chain.machine.read(output.value);
  }

  std::vector<Sums> sums_;
  std::uint64_t lost_ = 0;
};

class Approximation final : public Sampler {
 public:
  Approximation(Plan plan, const Options& options, const Budget& budget)
      : plan_(std::move(plan)),
        budget_(budget.without_stop()),
        samples_(options.count("samples", tuning.samples)) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    Plan plan = plan_;
    plan.evidence = job.evidence_for(plan_);
    plan.evidence_copies.clear();
    const std::shared_ptr<learning::WholeDensity> whole = density_of(plan, job.budget);
    forward::Settings settings{
        .method = name, .samples = samples_, .evidence = forward::Settings::Evidence::unreported};
    const auto fit = std::make_shared<const density::NestedLaplace>(fitted(whole, job, settings));
    learning::PointRunner runner(whole, job.budget);
    const Appraisal appraisal(runner, *fit, job.seed);

    const auto draw = [fit, has_walls = appraisal.has_lost_draws()](learning::PointRunner& own) {
      constexpr int most_attempts = 100;
      std::vector<double> standard(own.density.dimension());
      std::vector<double> gradient(standard.size());
      for (int attempt = 0; attempt < most_attempts; ++attempt) {
        own.chain.random.normal(standard.data(), standard.size());
        const std::vector<double> point = fit->point_at(standard);
        if ((!has_walls || std::isfinite(own.density.log_density(point.data(), gradient.data()))) &&
            own.complete(point.data()) > -infinity)
          return 0.0;
      }
      throw Fault({}, "nearly all draws of Laplace's approximation are impossible", "use nuts");
    };
    Plan relaying = learning::relay(whole, draw, false, settings);
    const SamplerPtr sampler = forward::make_sampler(std::move(relaying), std::move(settings));
    const double seconds = clock.lap();
    Job rest = job;
    rest.evidence = {};
    Posterior result = sampler->run(rest);
    result.seconds.warmup += seconds;
    appraisal.report(result);
    if (plan::find(plan, analysis::draws_improperly) == nullptr)
      result.notes.push_back(fmt::format("it puts the log evidence at {:.6g}", fit->log_mass()));
    return result;
  }

  std::string explain() const override {
    const std::shared_ptr<const learning::WholeDensity> whole = density_of(plan_, budget_);
    return fmt::format(
        "method: {}\n  {} draws, from a normal on {} of the {} coordinates, and standard "
        "normals\n{}\nplan:\n{}",
        name, samples_, density::NestedLaplace::outer_dimension(*whole->target.density),
        whole->target.density->dimension(), whole->schedule.explain(),
        plan::to_string(whole->schedule.graph().code().plan()));
  }

 private:
  static std::shared_ptr<learning::WholeDensity> density_of(const Plan& plan, const Budget& budget) {
    auto whole = std::make_shared<learning::WholeDensity>(plan, budget);
    const analysis::Graph& graph = whole->schedule.graph();
    if (!whole->is_whole()) {
      const analysis::Site site = (whole->target.rest.empty() ? graph.sites() : whole->target.rest)[0];
      throw Fault(graph.instruction(site.instruction).where,
                  fmt::format("laplace can neither fit '{}' nor sum it out", graph.name(site)),
                  "use nuts or gibbs");
    }
    if (const std::size_t outer = density::NestedLaplace::outer_dimension(*whole->target.density);
        outer > tuning.most_outer)
      throw Fault({},
                  fmt::format("laplace takes {} reals beside the latent normals, and this model has {}",
                              tuning.most_outer, outer),
                  "use nuts");
    return whole;
  }

  /// From the heaviest mode, if a search finds any; or else from the origin, and then from starts of chains.
  static density::NestedLaplace fitted(const std::shared_ptr<learning::WholeDensity>& whole, const Job& job,
                                       forward::Settings& settings) {
    density::ModelDensity& density = *whole->target.density;
    const std::unique_ptr<const mcmc::Modes> modes = mcmc::Modes::find(
        density, whole->schedule.graph(), job.budget, job.seed,
        static_cast<std::size_t>(std::min(tuning.search_gradients, tuning.search_cost / density.cost())));
    if (modes && modes->notable() > 1)
      settings.warnings.push_back(
          {"several_modes",
           fmt::format("the posterior has separate modes, such as {}, and laplace fits only one; use "
                       "importance, tempering or smc",
                       modes->whereabouts())});
    std::vector<double> point = modes ? modes->peaks()[0].centre : std::vector<double>(density.dimension());
    for (std::uint64_t start = 0; start < tuning.starts; ++start) {
      density::ModelDensity copy = density;
      if (std::optional<density::NestedLaplace> fit = density::NestedLaplace::fit(copy, point, job.budget)) {
        density = copy;
        return *std::move(fit);
      }
      mcmc::Chain chain(whole->schedule.graph(), job.budget, job.seed, start);
      mcmc::initialise(chain);
      density.read(chain.machine.registers(), point.data());
    }
    throw Fault({}, "laplace found no peak of the posterior: it may have a ridge, a kink or an edge there",
                "use nuts");
  }

  Plan plan_;
  Budget budget_;
  std::uint64_t samples_;
};

}  // namespace

Backend backend() {
  return {name,
          "",
          "Laplace's approximation, for latent normal fields too large to sample. It says how far it is off.",
          {{"samples", "How many draws to make from it (4000)."}},
          refusal,
          [](Plan plan, const Options& options, const Budget& budget) -> SamplerPtr {
            return std::make_shared<Approximation>(std::move(plan), options, budget);
          }};
}

}  // namespace hunch::inference::laplace
