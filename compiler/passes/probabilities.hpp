// The logs of a computed probability and of its complement, found without computing either.
#pragma once

#include "compiler/passes/drafts.hpp"
#include "compiler/passes/polynomial.hpp"

namespace hunch::passes {

/// Drafts of log p, log(1 - p) and their difference. The log of a negative value is NaN.
struct Logs {
  Run of_p;
  Run of_rest;
  Run odds;
  /// p lies between 0 and 1 whatever is drawn.
  bool sure = true;
};

/// Reads a run as a polynomial in *atoms*, which are probabilities whose two logs have formulas of their own,
/// and in plain values. Each atom P has degree 1, so the polynomial is f(1) · P + f(0) · (1 - P). Taken apart
/// like that in all its atoms, it is a sum of products of tails, and so is its complement: 1 has cancelled on
/// paper. `g + (1 - g) * P` leaves the rest (1 - g)(1 - P), and `P - Q` becomes P (1 - Q) - (1 - P) Q.
class Probabilities {
 public:
  Probabilities(Drafts& drafts, Probabilities* outer) : drafts_(drafts), outer_(outer) {}

  /// Nothing if the run has no atom, and so is as good as it is.
  std::optional<Logs> logs(Run run);
  /// Those of 1 + x.
  std::optional<Logs> logs_of_one_plus(Run run);
  /// x, if the run is made of values exp(x).
  std::optional<Run> exponent(Run run, int depth = 0);
  Run log_inv_logit(Run odds) { return negated(drafts_.map("log1p_exp", {negated(odds)})); }

 private:
  static constexpr int deepest = 100;
  /// Each doubles the terms.
  static constexpr std::size_t most_atoms = 4;
  static constexpr std::size_t most_terms = 48;

  struct Variable {
    /// Of an atom that stands for a part of some formula, there is none.
    std::optional<Run> value;
    Interval range;
    std::optional<Logs> logs = {};

    bool is_atom() const { return logs && logs->sure; }
  };
  /// The logs of the positive and of the negative terms of a sum.
  struct Signed {
    std::optional<Run> plus, minus;
  };

  // atoms.cpp
  Polynomial read(Run run, int depth);
  std::optional<Polynomial> read_map(const plan::Instruction& source, Run run, int depth);
  std::optional<Polynomial> read_product(Polynomial a, Polynomial b);
  std::optional<Polynomial> read_ratio(std::optional<Run> above, Run below, int depth);
  std::optional<Polynomial> read_power(Run run, Run base, Run degree, int depth);
  std::optional<Polynomial> read_move(const Move& move, Run run, int depth);
  std::optional<Polynomial> read_branch(const plan::Instruction& branch, Run run, int depth);
  std::optional<Polynomial> read_fold(const plan::Instruction& product, Run run, int depth);
  Polynomial read_exp(std::optional<Run> run, Run argument, Interval range);
  Polynomial logistic(Run odds);
  Polynomial normal_cdf(Run x, double scale);
  /// The log of the size of a run that is never 0, if it has a factor exp(x) or a power.
  std::optional<Run> log_of_factors(Run run, int depth = 0);

  // probabilities.cpp
  Polynomial add(const Variable& variable);
  Polynomial atom(Run of_p, Run of_rest);
  Polynomial plain(Run run);
  std::vector<std::uint32_t> atoms_in(const Polynomial& polynomial) const;
  /// If it is one variable that has logs, or 1 less that.
  std::optional<Logs> as_it_is(const Polynomial& polynomial) const;
  bool gains(const Polynomial& polynomial) const;
  Interval range(const Polynomial& polynomial) const;
  bool is_probability(const Polynomial& polynomial) const;
  Logs logs(const Polynomial& polynomial);
  Run log_of(const Polynomial& polynomial);
  Signed signed_logs(const Polynomial& polynomial);
  Run value_of(const Polynomial& polynomial);
  Run negated(Run run) { return drafts_.map("-", {run}); }

  Drafts& drafts_;
  Probabilities* outer_;
  std::vector<Variable> variables_;
  std::map<Run, Polynomial> read_;
  std::map<Run, std::uint32_t> plain_;
  std::map<Run, std::optional<Run>> exponents_;
  std::map<Run, std::optional<Run>> factor_logs_;
};

}  // namespace hunch::passes
