// Slice sampling along a line.
#pragma once

#include "runtime/inference/mcmc/line_update.hpp"
#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {

/// Slice sampling, by stepping out and shrinking (Neal, 2003).
class SliceSearch {
 public:
  static constexpr bool as_is = false;

  void begin(const Line& line) {
    point = line.start();
    done = false;
    stage_ = Stage::level;
  }

  void take(double log_density, const Line& line, Chain& chain, Update& /*update*/) {
    const double width = std::max(width_, line.is_discrete() ? slice_tuning.least_discrete_width : 0.0);
    if (stage_ == Stage::level) {
      level_ = log_density + std::log(chain.random.uniform());
      left_ = line.start() - width * chain.random.uniform();
      right_ = left_ + width;
      steps_left_ = static_cast<int>(slice_tuning.most_steps_out * chain.random.uniform());
      steps_right_ = slice_tuning.most_steps_out - 1 - steps_left_;
      shrinks_ = 0;
    } else if (stage_ != Stage::shrink) {
      int& steps = stage_ == Stage::left ? steps_left_ : steps_right_;
      steps = log_density > level_ ? steps - 1 : 0;
      if (log_density > level_) stage_ == Stage::left ? left_ -= width : right_ += width;
    } else if (log_density >= level_ || ++shrinks_ == slice_tuning.most_shrinks) {
      if (shrinks_ == slice_tuning.most_shrinks) point = line.start();
      adapt_width(width_, slice_tuning.widths_per_jump * std::abs(point - line.start()), chain);
      done = true;
      return;
    } else {
      (point < line.start() ? left_ : right_) = point;
    }
    stage_ = steps_left_ > 0 ? Stage::left : steps_right_ > 0 ? Stage::right : Stage::shrink;
    point = stage_ == Stage::left    ? left_
            : stage_ == Stage::right ? right_
                                     : left_ + (right_ - left_) * chain.random.uniform();
  }

  double point = 0;
  bool done = false;

 private:
  enum class Stage { level, left, right, shrink };

  Stage stage_ = Stage::level;
  double width_ = 1;
  double level_ = 0;
  double left_ = 0;
  double right_ = 0;
  int steps_left_ = 0;
  int steps_right_ = 0;
  int shrinks_ = 0;
};

}  // namespace hunch::inference::mcmc
