// Shares blocks of draws among threads and processes, and merges them in their order.
#include "runtime/inference/forward/blocks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "runtime/engine/team.hpp"

namespace hunch::inference::forward {
namespace {

/// In scalar operations: about how long rejection tries before it judges its prospects, and how long it may
/// take in all.
constexpr std::uint64_t trial_work = 2'000'000'000;
constexpr std::uint64_t most_work = 2'000'000'000'000;
/// Blocks under way or parked, for each thread.
constexpr std::size_t lead_of_a_thread = 3;

class Gatherer {
 public:
  Gatherer(Task& task, const Job& job) : task_(task), job_(job), wanted_(task.samples), total_(task) {}

  Accumulator run() && {
    job_.ranks->size() > 1 ? run_in_rounds() : run_in_turns();
    return std::move(total_);
  }

 private:
  /// Threads take the next block as they come free. One that ends before its turn is parked until then.
  void run_in_turns() {
    const std::uint64_t blocks = (wanted_ + task_.block_size - 1) / task_.block_size;
    const std::size_t threads = task_.settings.acceptance && task_.has_weights
                                    ? job_.threads
                                    : std::min<std::uint64_t>(job_.threads, blocks);
    parked_.resize(lead_of_a_thread * threads);
    if (threads > 1)
      task_.budget.should_stop = [this] {
        return over_ || (job_.budget.should_stop && job_.budget.should_stop());
      };
    engine::run_team(threads, over_, [this](std::size_t member) {
      try {
        work(member);
      } catch (...) {
        const std::lock_guard lock(mutex_);
        over_ = true;
        turn_changed_.notify_all();
        throw;
      }
    });
    task_.budget.should_stop = nullptr;
  }

  /// The processes run some blocks each and share them, and then each adds them all.
  void run_in_rounds() {
    constexpr std::size_t most_for_a_thread = 32;
    std::uint64_t threads = job_.threads;  // all take the first one's, so that their rounds are equally long

    job_.ranks->share(1, [&](Parcel& parcel, std::size_t /*unit*/) { parcel(threads); });
    std::vector<std::optional<Worker>> workers(job_.threads);
    Worker& adder = workers[0].emplace(task_);
    for (std::size_t each = 1; !over_; each = std::min(2 * each, most_for_a_thread)) {
      std::size_t count = each * threads * job_.ranks->size();
      if (!task_.settings.acceptance)
        count = std::min<std::uint64_t>(count, (wanted_ - 1) / task_.block_size + 1 - turn_);
      std::vector<Shipment> shipments = ship(workers, count);
      try {
        job_.ranks->share(count, [&](Parcel& parcel, std::size_t k) {
          parcel(shipments[k].quota, shipments[k].stopped, shipments[k].accumulator);
        });
      } catch (const Stopped&) {
        return;
      }
      for (std::size_t k = 0; k < count && !over_; ++k) {
        Ending ending{shipments[k].stopped};
        if (shipments[k].accumulator.empty())
          ending =
              attempt(adder, turn_, shipments[k].quota, total_.kept.log_threshold());  // to have its fault
        else
          Parcel(std::move(shipments[k].accumulator))(adder.accumulator);
        add_block(adder, shipments[k].quota, ending);
      }
      if (job_.progress) job_.progress({total_.tally.draws(), wanted_});
    }
  }

  /// A block on its way to the other processes. After a fault it has no accumulator.
  struct Shipment {
    std::uint64_t quota = 0;
    bool stopped = false;
    std::string accumulator;
  };

  /// Of the next `count` blocks, it runs those that fall to this process.
  std::vector<Shipment> ship(std::span<std::optional<Worker>> workers, std::size_t count) {
    const std::vector<std::size_t> own = job_.ranks->own(count);
    std::vector<Shipment> shipments(count);
    engine::share_jobs(workers.size(), own.size(), [&](std::size_t member, std::size_t k) {
      Worker& worker = workers[member] ? *workers[member] : workers[member].emplace(task_);

      Shipment& shipment = shipments[own[k]];
      shipment.quota = quota_of(turn_ + own[k]);
      const Ending ending = attempt(worker, turn_ + own[k], shipment.quota, total_.kept.log_threshold());
      Parcel packed;
      if (!ending.fault) packed(worker.accumulator);
      shipment = {shipment.quota, ending.stopped, std::move(packed.bytes)};
    });
    return shipments;
  }

  std::uint64_t quota_of(std::uint64_t block) const {
    return wanted_ - (task_.settings.acceptance ? total_.tally.draws() : block * task_.block_size);
  }

  /// How a block ended.
  struct Ending {
    bool stopped = false;
    std::exception_ptr fault;
  };

  /// Without an ending it is free, and its accumulator is spare.
  struct Parked {
    std::optional<Accumulator> accumulator;
    std::uint64_t quota = 0;
    std::optional<Ending> ending;
  };

  static Ending attempt(Worker& worker, std::uint64_t block, std::uint64_t quota, double log_threshold) {
    try {
      worker.run_block(block, quota, log_threshold);
    } catch (const Stopped&) {
      return {true, nullptr};
    } catch (const Fault&) {
      return {false, std::current_exception()};
    }
    return {};
  }

  void work(std::size_t member) {
    Worker worker(task_);
    std::unique_lock lock(mutex_);
    while (true) {
      turn_changed_.wait(lock, [&] { return over_ || next_block_ < turn_ + parked_.size(); });
      if (over_ || (!task_.settings.acceptance && next_block_ * task_.block_size >= wanted_)) return;
      const std::uint64_t block = next_block_++;
      const std::uint64_t quota = quota_of(block);
      const double log_threshold = total_.kept.log_threshold();
      lock.unlock();
      const Ending ending = attempt(worker, block, quota, log_threshold);
      lock.lock();
      if (over_) return;
      if (block == turn_) {
        add_block(worker, quota, ending);
        add_parked(worker);
        turn_changed_.notify_all();
      } else {
        Parked& place = parked_[block % parked_.size()];
        std::swap(place.accumulator ? *place.accumulator : place.accumulator.emplace(task_),
                  worker.accumulator);
        place.quota = quota;
        place.ending = ending;
      }
      if (member != 0 || !job_.progress) continue;
      const Progress progress{total_.tally.draws(), wanted_};
      lock.unlock();
      job_.progress(progress);
      lock.lock();
    }
  }

  void add_parked(Worker& worker) {
    while (!over_) {
      Parked& place = parked_[turn_ % parked_.size()];
      if (!place.ending) return;
      std::swap(*place.accumulator, worker.accumulator);
      add_block(worker, place.quota, *std::exchange(place.ending, std::nullopt));
    }
  }

  /// The worker holds the block whose turn it is.
  void add_block(Worker& worker, std::uint64_t quota, Ending ending) {
    // Under rejection, only now is it known how many draws the block may add.
    const std::uint64_t missing = wanted_ - total_.tally.draws();
    if (quota != missing && (ending.fault || worker.accumulator.tally.draws() >= missing))
      ending = attempt(worker, turn_, missing, total_.kept.log_threshold());
    if (ending.fault) std::rethrow_exception(ending.fault);
    total_.merge(worker.accumulator);
    if (job_.keep_draws && total_.kept.bytes() > task_.budget.memory)
      throw Fault({}, task_.budget.too_much_memory({}).message, "keep fewer draws");
    over_ = ending.stopped || total_.tally.draws() == wanted_;
    if (!over_ && task_.settings.acceptance) judge_prospects(worker);
    if (total_.tally.draws() == wanted_ && !total_.tally.has_weight() && !task_.settings.quasi) {
      throw Fault(
          worker.find_fatal(),
          fmt::format("all {} runs have weight 0: the evidence is impossible, or too unlikely for this many",
                      wanted_));
    }
    ++turn_;
  }

  void judge_prospects(Worker& worker) const {
    const std::uint64_t cost = std::max<std::uint64_t>(task_.code.work(), 20);
    const std::optional<std::uint64_t> given = task_.settings.acceptance->most_attempts;
    const std::uint64_t accepted = total_.tally.draws();
    const std::uint64_t attempts = total_.attempts;
    if (attempts < given.value_or(trial_work / cost)) return;
    if (accepted == 0) {
      throw Fault(worker.find_fatal(),
                  fmt::format("rejection accepted none of {} runs: the evidence is impossible, or too "
                              "unlikely for this method",
                              attempts),
                  "if it is possible, use likelihood_weighting or gibbs, or raise the option 'attempts'");
    }
    const double more_needed = static_cast<double>(attempts) / static_cast<double>(accepted) *
                               static_cast<double>(wanted_ - accepted);
    if (!given && (accepted > attempts / 100 || more_needed * static_cast<double>(cost) < most_work)) return;
    throw Fault(
        {},
        fmt::format("rejection accepted {} of {} runs, and would need about {:.2g} more for {} samples",
                    accepted, attempts, more_needed, wanted_),
        "use likelihood_weighting or gibbs, ask for fewer samples, or raise the option 'attempts'");
  }

  Task& task_;
  const Job& job_;
  std::uint64_t wanted_;
  std::atomic<bool> over_ = false;

  std::mutex mutex_;
  std::condition_variable turn_changed_;
  std::uint64_t next_block_ = 0;
  std::uint64_t turn_ = 0;
  /// A ring, by the number of the block.
  std::vector<Parked> parked_;
  Accumulator total_;
};

}  // namespace

Accumulator gather(Task& task, const Job& job) { return Gatherer(task, job).run(); }

}  // namespace hunch::inference::forward
