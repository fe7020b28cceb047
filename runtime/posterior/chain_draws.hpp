// The draws of a Markov chain.
#pragma once

#include "runtime/posterior/angles.hpp"
#include "runtime/posterior/parcel.hpp"
#include "runtime/posterior/quantity.hpp"
#include "runtime/posterior/tails.hpp"

namespace hunch::posterior {

/// What is kept of one Markov chain, in bounded memory: sums over batches of draws, for means and their
/// errors, and evenly spaced draws, for ranks and quantiles. When either store is full, its spacing doubles.
class ChainDraws {
 public:
  /// Room for `expected` draws is made at once. Each store of all the chains holds at most `most_values`.
  ChainDraws(std::span<const Quantity> quantities, std::uint64_t expected, std::size_t most_values);

  /// What it takes, however few values it is told to hold.
  static std::size_t least_bytes(std::span<const Quantity> quantities, std::uint64_t expected);

  /// A value for each quantity, as `Draws` holds it.
  void add(std::span<const double> draw);
  std::uint64_t size() const { return size_; }
  void transfer(Parcel& parcel) {
    parcel(size_, running_, batches_.spacing, batches_.values, thinned_.spacing, thinned_.values);
  }
  /// Evenly spaced draws, row by row, until `summarise` uses them up.
  const std::vector<double>& thinned() const { return thinned_.values; }
  std::size_t thinned_rows() const { return (size_ + thinned_.spacing - 1) / thinned_.spacing; }

  /// Of all chains together. `tails` has a place for each quantity. If it `keeps` the draws, more can follow.
  static std::vector<Summary> summarise(std::span<ChainDraws> chains, std::span<Tails> tails,
                                        std::size_t threads = 1, bool keeps = false);

 private:
  /// Rows of equal width, each for `spacing` draws.
  struct Store {
    std::size_t width = 0;
    std::size_t most_rows = 0;
    std::uint64_t spacing = 1;
    std::vector<double> values;

    /// Merges each pair of rows: into their sum, or into the first.
    void coarsen(bool add_up);
    /// The row of the next draw if it is the first of its row; it is then appended.
    bool opens_row(std::uint64_t draw, bool add_up);
  };
  /// The columns of a quantity in `batches_` are its sum, or the count of each state, and then, if it is
  /// conditional, the count of draws that meet the condition. Sums are of x - origin, which keeps their
  /// digits. An angle then has the sums of its sine and its cosine.
  struct Running {
    std::size_t column = 0;
    double origin = not_a_number;
    double squares = 0;
    Arc arc = {};
  };
  class Summariser;

  std::span<const Quantity> quantities_;
  std::uint64_t size_ = 0;
  std::vector<Running> running_;
  Store batches_;
  Store thinned_;
};

}  // namespace hunch::posterior
