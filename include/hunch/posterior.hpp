// The results of an inference, and their forms as text.
#pragma once

#include <cstddef>
#include <cstdint>
#include <hunch/error.hpp>
#include <iosfwd>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hunch {

/// The value of a figure that does not apply.
constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// What is known of one scalar query.
struct Summary {
  enum class Type { boolean, integer, real, state };

  struct State {
    std::string name;
    double probability = 0;
    double mcse = 0;
  };
  struct Quantile {
    double level;
    double value;
  };
  /// Bins of equal width between `lower` and `upper`, which leave out the farthest tails.
  struct Histogram {
    double lower = 0;
    double upper = 0;
    std::vector<double> probabilities;
  };

  std::string name;
  Type type = Type::real;

  /// Of a bool, its probability. Undefined for a state.
  double mean = undefined;
  double sd = undefined;
  /// The Monte Carlo standard error of the mean.
  double mcse = undefined;
  /// The effective sample size.
  double ess = undefined;
  /// Rank-normalised split R-hat. Only Markov chains have it, and only for a quantity that varies.
  double rhat = undefined;
  /// Of an int or a real: at 0.05, 0.5 and 0.95.
  std::vector<Quantile> quantiles;
  Histogram histogram;
  /// Of an enum or a network's variable, in the order of their declaration.
  std::vector<State> states;

  /// The data and the evidence decide it.
  bool constant = false;
  /// From an optimiser, in place of all other figures. A state is its position, from 1.
  std::optional<double> value;
  /// Of a replicate: the value that was observed in its place.
  std::optional<double> observed;
  /// Of an angle: `mean` is its mean direction, from -π to π. All other figures are of the angle as it lies
  /// within π of that, so a quantile may be beyond ±π.
  bool circular = false;
  /// The R-hat above which the chains disagree. It is higher where chance alone would often pass 1.01: among
  /// very many results, or few draws.
  double rhat_limit = 1.01;

  /// These throw an Error if there is no such state or level.
  double probability(std::string_view state) const;
  double quantile(double level) const;
};

struct Estimate {
  double value = undefined;
  double mcse = undefined;
};

/// A reason to distrust the results. `code` is stable; the wording of `message` is not.
struct Warning {
  std::string code;
  std::string message;
  /// Of one about the program or its data: its place, and a text like that of an Error, with a caret.
  /// `message` has the place and the fix too, in one line.
  Location location = {};
  std::string report = {};
};

/// The share of proposals that Metropolis–Hastings took after warm-up.
struct Acceptance {
  std::string name;
  double rate = 0;
};

/// What the trajectories of `nuts` and `hmc` met after warm-up.
struct Trajectories {
  /// Transitions whose energy ran away.
  std::uint64_t divergences = 0;
  /// Those that reached the limit on depth.
  std::uint64_t cut_short = 0;
  std::uint64_t gradients = 0;
  /// For each chain.
  std::vector<double> step_sizes;
  std::vector<double> energy_bfmi;
};

/// The accuracy at which a run stopped.
struct Guarantee {
  /// "standard_error", "hoeffding", "chernoff" or "total_weight"
  std::string rule;
  std::string text;
};

/// A row for each draw, and a column for each summary. Chains follow one another.
struct Draws {
  std::size_t rows = 0;
  /// Row by row. A state is its position, from 1. NaN stands where the `given` of a query does not hold.
  std::vector<double> values;
  /// One for each row; they sum to 1.
  std::vector<double> weights;
  /// The rows of each Markov chain. They differ only in a partial run.
  std::vector<std::size_t> chain_rows = {};
};

/// The result of an inference: a plain value, which owns all it holds and may outlive its model.
struct Posterior {
  struct Seconds {
    double compile = 0;
    double warmup = 0;
    double sample = 0;
  };

  std::string method;
  std::uint64_t seed = 0;
  /// Kept draws, over all chains. 0 for a method that makes none.
  std::uint64_t samples = 0;
  /// 0 if the draws are independent.
  std::size_t chains = 0;
  /// The run was stopped before it had all the draws it was asked for.
  bool partial = false;
  std::vector<Summary> summaries;
  std::optional<Estimate> log_evidence;
  std::vector<Warning> warnings;
  /// Choices made on the user's behalf.
  std::vector<std::string> notes;
  Seconds seconds;
  /// Only with `RunOptions::keep_draws` or `keep_some_draws`.
  std::optional<Draws> draws;
  /// For each variable or block.
  std::vector<Acceptance> acceptance;
  std::optional<Trajectories> trajectories;
  /// Of the weights of importance sampling, if they have a tail. Above 0.7 they cannot be trusted, or above
  /// 1 - 1 / log10(samples) if that is less.
  std::optional<double> pareto_k;
  std::optional<Guarantee> guarantee;

  /// By the name in the results: "mu", "theta[2]". Throws an Error if there is none.
  const Summary& operator[](std::string_view name) const;
  /// Null if there is none.
  const Summary* find(std::string_view name) const;
};

struct TableStyle {
  /// By ANSI escape codes.
  bool colour = false;
  /// Or else only the ends of a long array.
  bool all_rows = false;
};

/// The results as a table for people, without the warnings and notes.
std::string to_table(const Posterior& posterior, const TableStyle& style = {});
/// A bar chart for a terminal, with a line for each state or bin.
std::string to_plot(const Summary& summary);
/// One object, as `--format json` prints it.
std::string to_json(const Posterior& posterior);
/// The draws, in Stan's CSV convention: those of all chains, or of the one with this number, from 1.
/// Throws an Error if none were kept. A failure to write shows in the state of the stream.
void write_csv(std::ostream& out, const Posterior& posterior, std::optional<std::size_t> chain = {});

}  // namespace hunch
