// Draws the bar, and clears it.
#include "runtime/terminal/progress.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/terminal/output.hpp"

namespace hunch::terminal {

ProgressBar::ProgressBar(RunOptions& options) {
  if (is_screen(stderr)) options.progress = [this](const Progress& progress) { show(progress); };
}

ProgressBar::~ProgressBar() {
  if (shown_) std::fputs("\r\x1b[K", stderr);
}

void ProgressBar::show(const Progress& progress) {
  constexpr int width = 24;
  const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  if (seconds < 0.5 || progress.total == 0) return;
  const double share =
      std::min(static_cast<double>(progress.done) / static_cast<double>(progress.total), 1.0);
  std::string line = "\r";
  for (int i = 0; i < width; ++i) line += i + 0.5 < share * width ? "█" : "░";
  line += fmt::format(" {:3.0f}%", 100 * share);
  if (const double left = seconds * (1 - share) / share; share > 0)
    line += left < 100    ? fmt::format(", {:.0f} s left", left)
            : left < 6000 ? fmt::format(", {:.0f} min left", left / 60)
                          : fmt::format(", {:.3g} h left", left / 3600);
  std::fputs((line + "\x1b[K").c_str(), stderr);
  shown_ = true;
}

}  // namespace hunch::terminal
