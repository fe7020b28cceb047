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
