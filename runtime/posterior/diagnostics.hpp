// Errors and convergence of Markov chains.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

/// Diagnostics of Markov chains, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
namespace hunch::posterior {

/// Sequences of one length, one after another. These are halves of chains, so that a drift within one shows.
struct Sequences {
  std::vector<double> values;
  std::size_t length = 0;

  std::size_t count() const { return length == 0 ? 0 : values.size() / length; }
  std::span<double> operator[](std::size_t sequence) {
    return std::span(values).subspan(sequence * length, length);
  }
};

/// The variance of the overall mean, by Geyer's initial monotone sequence. NaN if they are too short. Centres
/// them.
double variance_of_mean(Sequences& sequences);

/// R-hat of the values as they are. NaN if they are all the same. Centres them.
double plain_rhat(Sequences& sequences);

/// Of Vehtari et al., for one quantity with an effective size of at least `least_chain_ess`.
constexpr double usual_rhat_limit = 1.01;
/// Below this effective size, R-hat and the errors are themselves unreliable.
constexpr double least_chain_ess = 400;

/// The R-hat above which so many sequences of this length disagree, when it is one of so many tests. It is
/// the usual limit, raised by what chance adds through short sequences and through the number of tests.
class RhatLimit {
 public:
  RhatLimit(std::size_t sequences, std::size_t length, std::size_t tests);
  /// For a quantity with this effective size in the whole chains.
  double operator()(double ess) const;

 private:
  double sequences_;
  double length_;
  /// How far the variance of the means of sequences can exceed its expectation, as a factor.
  double in_one_test_;
  double in_all_tests_;
};

/// The larger R-hat of the normal scores of the ranks of the values, and of their distances from the median.
class RankRhat {
 public:
  double operator()(const Sequences& sequences);

 private:
  struct Ranked {
    double value;
    std::size_t position;
  };
  double of_sorted(std::span<const Ranked> sorted);

  std::vector<double> scores_;  // by twice the rank, since ties share their mean rank
  std::vector<Ranked> by_value_;
  std::vector<Ranked> by_distance_;
  Sequences normalised_;
};

}  // namespace hunch::posterior
