// The progress bar.
#pragma once

#include <chrono>
#include <hunch/run.hpp>

namespace hunch::terminal {

/// Shows the progress of a long run on standard error, if that is a screen, and leaves nothing behind.
class ProgressBar {
 public:
  /// Sets `options.progress`, which it must outlive.
  explicit ProgressBar(RunOptions& options);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

 private:
  void show(const Progress& progress);

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool shown_ = false;
};

}  // namespace hunch::terminal
