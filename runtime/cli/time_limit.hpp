// `--time-limit`, which counts from the start of the command.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

namespace hunch::cli {

class TimeLimit {
 public:
  using Seconds = std::chrono::duration<double>;

  explicit TimeLimit(std::optional<Seconds> limit) : limit_(limit) {
    if (!limit || *limit > std::chrono::years(1)) return;
    timer_ = std::jthread([this](const std::stop_token& dismissed) {
      std::mutex mutex;
      std::unique_lock lock(mutex);
      std::condition_variable_any().wait_for(lock, dismissed, *limit_, [] { return false; });
      source_.request_stop();
    });
  }

  /// For reading and compiling, which take no time limit of their own.
  std::stop_token token() const { return source_.get_token(); }
  Seconds spent() const { return Clock::now() - start_; }
  std::optional<Seconds> left() const {
    return limit_ ? std::optional(std::max(*limit_ - spent(), Seconds::zero())) : std::nullopt;
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::optional<Seconds> limit_;
  Clock::time_point start_ = Clock::now();
  std::stop_source source_;
  std::jthread timer_;
};

}  // namespace hunch::cli
