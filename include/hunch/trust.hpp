// The results of testing a method on a model.
#pragma once

#include <hunch/posterior.hpp>

/// What `Model::compare` and `Model::calibrate` find. These are plain values.
namespace hunch {

/// One model under every method that estimates a posterior.
struct Comparison {
  struct Refusal {
    std::string method;
    /// With its line, if it has one.
    std::string reason;
  };
  /// The two methods that are farthest apart on one figure, by more than their errors explain.
  struct Disagreement {
    struct Side {
      std::string method;
      Estimate estimate;
      /// It warned of its own results.
      bool warned = false;
    };
    /// "mu", "sky = clear", "log evidence"
    std::string name;
    Side lower;
    Side upper;
    double standard_errors = 0;
  };

  std::uint64_t seed = 0;
  /// It was stopped before all methods had run.
  bool partial = false;
  std::vector<Posterior> runs;
  std::vector<Refusal> refusals;
  /// The largest first.
  std::vector<Disagreement> disagreements;
  /// About the program and its data. The runs have only those of their methods.
  std::vector<Warning> warnings = {};
};

/// Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman, 2018): for data that the
/// model has simulated, the rank of the true value among the draws of a right method is uniform.
struct Calibration {
  struct Ranks {
    std::string name;
    /// How many ranks fell into each of some equal bins.
    std::vector<std::size_t> counts;
    /// The chance that uniform ranks look as uneven. Undefined if there are too few.
    double p_value = undefined;
    /// Empty if they pass. Else what the posterior is: "too high", "too low", "too narrow", "too wide" or
    /// "misshapen".
    std::string fault;
  };

  std::string method;
  std::uint64_t seed = 0;
  /// Data sets that were simulated and fitted.
  std::size_t replicates = 0;
  bool partial = false;
  /// Some result was tested, and none has a fault.
  bool passed = false;
  std::vector<Ranks> results;
  std::vector<Warning> warnings;
  std::vector<std::string> notes;
};

std::string to_table(const Comparison& comparison, const TableStyle& style = {});
std::string to_json(const Comparison& comparison);
std::string to_table(const Calibration& calibration, const TableStyle& style = {});
std::string to_json(const Calibration& calibration);

}  // namespace hunch
