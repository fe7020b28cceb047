// Results as JSON. Released keys keep their names and meanings.
#include <hunch/trust.hpp>

#include "runtime/io/json_writer.hpp"

namespace hunch {
namespace {

using io::JsonWriter;

void write_summary(JsonWriter& out, const Summary& summary, bool has_draws) {
  if (summary.value && summary.type == Summary::Type::state)
    return out.text("value", summary.states[static_cast<std::size_t>(*summary.value) - 1].name);
  if (summary.value)
    return summary.type == Summary::Type::boolean ? out.flag("value", *summary.value != 0)
                                                  : out.number("value", *summary.value);
  if (summary.type == Summary::Type::state) {
    out.object("probabilities", [&] {
      for (const Summary::State& state : summary.states) out.number(state.name, state.probability);
    });
    out.object("probability_mcse", [&] {
      for (const Summary::State& state : summary.states) out.number(state.name, state.mcse);
    });
  } else {
    out.number("mean", summary.mean);
    out.number("sd", summary.sd);
    out.number("mcse", summary.mcse);
  }
  if (summary.circular) out.flag("circular");
  if (summary.observed) out.number("observed", *summary.observed);
  if (has_draws) out.number("ess", summary.ess);
  if (!std::isnan(summary.rhat)) out.number("rhat", summary.rhat);
  if (summary.quantiles.empty()) return;
  out.object("quantiles", [&] {
    for (const auto& [level, value] : summary.quantiles) out.number(fmt::format("{}", level), value);
  });
}

void write_remarks(JsonWriter& out, const std::vector<Warning>& warnings,
                   const std::vector<std::string>& notes) {
  out.array("warnings", warnings, [&](const Warning& warning) {
    out.object(std::nullopt, [&] {
      out.text("code", warning.code);
      out.text("message", warning.message);
    });
  });
  if (!notes.empty())
    out.array("notes", notes, [&](const std::string& note) { out.text(std::nullopt, note); });
}

void write_posterior(JsonWriter& out, const Posterior& posterior) {
  out.object(std::nullopt, [&] {
    out.count("format", 1);
    out.text("method", posterior.method);
    out.count("seed", posterior.seed);
    const bool has_draws = posterior.samples > 0 || posterior.partial;
    if (has_draws) out.count("samples", posterior.samples);
    if (posterior.chains > 0) out.count("chains", posterior.chains);
    if (posterior.partial) out.flag("partial");
    out.object("results", [&] {
      for (const Summary& summary : posterior.summaries)
        out.object(summary.name, [&] { write_summary(out, summary, has_draws); });
    });
    if (posterior.log_evidence) {
      out.object("log_evidence", [&] {
        out.number("value", posterior.log_evidence->value);
        out.number("mcse", posterior.log_evidence->mcse);
      });
    }
    if (!posterior.acceptance.empty()) {
      out.object("acceptance", [&] {
        for (const Acceptance& update : posterior.acceptance) out.number(update.name, update.rate);
      });
    }
    if (posterior.pareto_k) out.number("pareto_k", *posterior.pareto_k);
    if (const auto& guarantee = posterior.guarantee) {
      out.object("guarantee", [&] {
        out.text("rule", guarantee->rule);
        out.text("text", guarantee->text);
      });
    }
    if (const auto& seen = posterior.trajectories) {
      const auto write = [&](double value) { out.number(std::nullopt, value); };
      out.object("trajectories", [&] {
        out.count("divergences", seen->divergences);
        out.count("cut_short", seen->cut_short);
        out.count("gradients", seen->gradients);
        out.array("step_sizes", seen->step_sizes, write);
        out.array("energy_bfmi", seen->energy_bfmi, write);
      });
    }
    write_remarks(out, posterior.warnings, posterior.notes);
    out.object("seconds", [&] {
      out.number("compile", posterior.seconds.compile);
      out.number("warmup", posterior.seconds.warmup);
      out.number("sample", posterior.seconds.sample);
    });
  });
}

}  // namespace

std::string to_json(const Posterior& posterior) {
  JsonWriter out;
  write_posterior(out, posterior);
  return out.finish();
}

std::string to_json(const Comparison& comparison) {
  JsonWriter out;
  const auto write_side = [&](std::string_view name, const Comparison::Disagreement::Side& side) {
    out.object(name, [&] {
      out.text("method", side.method);
      out.number("value", side.estimate.value);
      out.number("mcse", side.estimate.mcse);
      out.flag("warned", side.warned);
    });
  };
  out.object(std::nullopt, [&] {
    out.count("format", 1);
    out.count("seed", comparison.seed);
    if (comparison.partial) out.flag("partial");
    out.array("runs", comparison.runs, [&](const Posterior& run) { write_posterior(out, run); });
    out.object("refusals", [&] {
      for (const auto& [method, reason] : comparison.refusals) out.text(method, reason);
    });
    out.array("disagreements", comparison.disagreements, [&](const Comparison::Disagreement& disagreement) {
      out.object(std::nullopt, [&] {
        out.text("name", disagreement.name);
        write_side("lower", disagreement.lower);
        write_side("upper", disagreement.upper);
        out.number("standard_errors", disagreement.standard_errors);
      });
    });
    if (!comparison.warnings.empty()) write_remarks(out, comparison.warnings, {});
  });
  return out.finish();
}

std::string to_json(const Calibration& calibration) {
  JsonWriter out;
  out.object(std::nullopt, [&] {
    out.count("format", 1);
    out.text("method", calibration.method);
    out.count("seed", calibration.seed);
    out.count("replicates", calibration.replicates);
    if (calibration.partial) out.flag("partial");
    out.flag("passed", calibration.passed);
    out.object("results", [&] {
      for (const Calibration::Ranks& ranks : calibration.results) {
        out.object(ranks.name, [&] {
          out.array("counts", ranks.counts,
                    [&](std::size_t count) { out.number(std::nullopt, static_cast<double>(count)); });
          out.number("p_value", ranks.p_value);
          if (!ranks.fault.empty()) out.text("fault", ranks.fault);
        });
      }
    });
    write_remarks(out, calibration.warnings, calibration.notes);
  });
  return out.finish();
}

}  // namespace hunch
