// Streaming sums over independent draws.
#pragma once

#include <cmath>
#include "runtime/posterior/angles.hpp"
#include "runtime/posterior/parcel.hpp"
#include "runtime/posterior/quantity.hpp"

namespace hunch::posterior {

/// One quantity in the lanes of a batch: bytes if it `is_narrow`, and else numbers.
struct Lanes {
  const double* numbers = nullptr;
  const simd::State* states = nullptr;
  const double* given = nullptr;

  /// As `Draws` holds it.
  double at(std::size_t lane) const {
    return given != nullptr && given[lane] == 0 ? not_a_number
           : states != nullptr                  ? states[lane] + 1
                                                : numbers[lane];
  }
};

/// Streaming sums over independent, weighted draws. Weights are held relative to the largest so far.
class Tally {
 public:
  explicit Tally(std::span<const Quantity> quantities);

  void clear();
  /// Raises the scale to `log_weight`, if that is larger. Returns the log of the weight that counts as 1.
  double cover(double log_weight);
  /// `weights` are on the present scale. They stand for `draws` draws, some perhaps of
  /// weight 0.
  void add(std::span<const Lanes> lanes, std::span<const double> weights, std::uint64_t draws);
  /// May rescale `other`.
  void merge(Tally& other);
  void transfer(Parcel& parcel) { parcel(draws_, log_scale_, all_, moments_, state_sums_, circles_); }

  std::uint64_t draws() const { return draws_; }
  bool has_weight() const { return all_.w > 0; }
  /// Kish's (Σw)² / Σw².
  double effective_size() const { return all_.w * all_.w / all_.ww; }
  /// The log of the weight of the draws in which a quantity counts.
  double log_weight(std::size_t quantity) const { return log_scale_ + std::log(moments_[quantity].w); }
  /// The log of the mean weight.
  Estimate log_mean_weight() const;

  /// The estimate is Σwx / Σw if `normalize` holds or the quantity is conditional, and else Σwx / N.
  Summary summary(std::size_t quantity, bool normalize) const;
  /// The same, but never circular.
  Summary plain_summary(std::size_t quantity, bool normalize) const;
  /// Of an angle: the direction of Σw (cos x, sin x).
  Estimate direction(std::size_t quantity) const;
  /// How many draws, in effect, the estimate rests on: (Σw|x|)² / Σw²x² where it is not normalised.
  double support(std::size_t quantity, bool normalize) const;

 private:
  /// With d = x - mean.
  struct Moments : simd::WeightedSums {
    double w = 0;
    double ww = 0;

    void scale(double factor);
    void merge(Moments other);
    void recentre(double centre);
    double ww_xx() const { return ww_dd + 2 * mean * ww_d + mean * mean * ww; }
  };

  /// Of an angle, with s = sin x and c = cos x.
  struct Circle {
    double w_s = 0;
    double w_c = 0;
    double ww_ss = 0;
    double ww_sc = 0;
    double ww_cc = 0;
    Arc arc;

    void add(double angle, double weight);
    void scale(double factor);
    void merge(const Circle& other);
  };

  /// Narrow quantities without a condition are tallied in groups, by their joint state.
  struct Place {
    std::size_t first_cell = 0;
    std::size_t cells = 0;
    std::size_t stride = 1;
  };

  void add_groups(std::span<const Lanes> lanes, std::span<const double> weights);
  /// Σw and Σw² of the draws in one state.
  std::pair<double, double> state_sums(std::size_t quantity, std::size_t state) const;

  std::span<const Quantity> quantities_;
  std::uint64_t draws_ = 0;
  double log_scale_ = -infinity;
  Moments all_;
  std::vector<Moments> moments_;
  /// For each quantity, if any is an angle.
  std::vector<Circle> circles_;
  std::vector<Place> places_;
  std::vector<double> state_sums_;  // Σw and Σw² of each cell
  std::vector<simd::RowTerm> members_;
  std::vector<simd::State> joint_states_;
  std::vector<simd::StateTally> groups_;
  std::vector<double> conditional_weights_;
};

}  // namespace hunch::posterior
