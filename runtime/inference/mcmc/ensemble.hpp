// The chains of one run, on the threads and processes of its job.
#pragma once

#include <atomic>
#include <chrono>

#include "runtime/engine/team.hpp"
#include "runtime/inference/mcmc/modes.hpp"
#include "runtime/inference/mcmc/runner.hpp"

namespace hunch::inference::mcmc {

/// A chain has its own stream, so threads change nothing. What decides the course of a run must come from
/// `gather`, so that all processes decide alike.
class Ensemble {
 public:
  Ensemble(const Job& of, const Schedule& by, std::size_t chains, std::span<const Start::Given> given)
      : job(of), schedule(by), runners_(chains), own_(of.ranks->own(chains)), given_(given) {}

  std::size_t size() const { return runners_.size(); }
  bool has_given_start() const { return !given_.empty(); }
  /// Null for a chain of another process, or one that has made no sweep.
  std::unique_ptr<Runner>& operator[](std::size_t c) { return runners_[c]; }

  Start usual_start(std::size_t c) const { return {given_, modes.get(), modes ? c % modes->notable() : 0}; }
  /// Chain c, or its nth replacement.
  std::unique_ptr<Runner> new_runner(std::size_t c, std::uint64_t nth, const Start& start) const {
    const Stoppable stoppable(job.budget.should_stop);
    auto runner = std::make_unique<Runner>(schedule, job.budget, job.seed, c + nth * size(), start);
    if (modes && !schedule.follows_gradients) modes->improve_start(runner->chain);
    return runner;
  }

  /// Calls `step(chain, sweep)` for each sweep of each chain of this process, in turns.
  template <class Step>
  void advance(std::uint64_t sweeps, Step step) {
    const std::uint64_t stride = std::max<std::size_t>(stride_work / schedule.graph().code().work(), 1);
    const auto turn = [&](std::size_t member, std::size_t k, std::uint64_t first) {
      const std::size_t c = own_[k];
      const auto deadline = std::chrono::steady_clock::now() + longest_turn;
      const std::uint64_t end = std::min(first + std::max(sweeps, planned) / fewest_turns + 1, sweeps);
      std::uint64_t sweep = first;
      try {
        do {
          job.budget.poll();
          if (!runners_[c]) runners_[c] = new_runner(c, 0, usual_start(c));
          for (const std::uint64_t pause = std::min(sweep + stride, end); sweep < pause; ++sweep)
            step(c, sweep);
        } while (sweep < end && std::chrono::steady_clock::now() < deadline);
      } catch (const Stopped&) {
        over_ = true;
      }
      done_ += sweep - first;
      if (member == 0 && job.progress && !over_) job.progress({done_, own_.size() * planned});
      return sweep;
    };
    engine::share_turns(job.threads, own_.size(), sweeps, over_, turn);
  }

  /// Calls `work(chain)` for each of these that belongs to this process.
  template <class Work>
  void for_own(std::vector<std::size_t> chains, Work work) {
    std::erase_if(chains, [&](std::size_t c) { return !runners_[c]; });
    if (chains.empty() || over_) return;
    over_ = !engine::share_jobs_until_stopped(
        job.threads, chains.size(), [&](std::size_t /*member*/, std::size_t k) { work(chains[k]); });
  }

  /// Gives all processes `transfer(parcel, chain)` of each chain.
  void share(const std::function<void(Parcel&, std::size_t)>& transfer) {
    if (over_) job.ranks->raise_alarm();
    job.ranks->share(size(), transfer);
  }

  /// `of(runner)` for each chain. Empty if any has been stopped.
  template <class Of>
  auto gather(Of of) {
    std::vector<std::invoke_result_t<Of, Runner&>> values(size());
    std::vector<char> stopped(size());
    for (const std::size_t c : own_) {
      stopped[c] = over_ || !runners_[c] ? 1 : 0;
      if (stopped[c] == 0) values[c] = of(*runners_[c]);
    }
    share([&](Parcel& parcel, std::size_t c) { parcel(values[c], stopped[c]); });
    if (std::ranges::count(stopped, 1) > 0) values.clear();
    return values;
  }

  const Job& job;
  const Schedule& schedule;
  std::unique_ptr<const Modes> modes;
  /// The sweeps that each chain is now meant to make in all, for the job's progress.
  std::uint64_t planned = 0;

 private:
  /// A chain looks at the clock, and for a stop, after about this many scalar operations.
  static constexpr std::size_t stride_work = std::size_t{1} << 14U;
  /// Turns are long enough to repay a cold cache, and short enough that a stop finds all chains equally far.
  static constexpr std::chrono::milliseconds longest_turn{2};
  static constexpr std::uint64_t fewest_turns = 32;

  std::vector<std::unique_ptr<Runner>> runners_;
  std::vector<std::size_t> own_;
  std::span<const Start::Given> given_;
  std::atomic<bool> over_ = false;
  std::atomic<std::uint64_t> done_ = 0;
};

}  // namespace hunch::inference::mcmc
