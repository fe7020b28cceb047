// The work of one thread in a forward run.
#pragma once

#include "runtime/engine/lane_machine.hpp"
#include "runtime/inference/forward/sampler.hpp"
#include "runtime/posterior/reservoir.hpp"
#include "runtime/posterior/weights.hpp"

namespace hunch::inference::forward {

/// What the threads of one run share, and only read.
struct Task {
  const engine::Code& code;
  const Settings& settings;
  std::span<const posterior::Quantity> quantities;
  bool has_weights;
  std::size_t lanes;
  std::uint64_t block_size;
  std::uint64_t seed;
  std::vector<double> evidence;
  Budget budget;
  /// The quantities whose draws are kept, and how many draws.
  std::vector<std::size_t> kept_columns;
  std::size_t kept_rows;
  std::uint64_t samples;

  bool weighs_draws() const { return has_weights && !settings.acceptance; }
};

/// The draws of one or more blocks.
struct Accumulator {
  explicit Accumulator(const Task& task)
      : tally(task.quantities), kept(task.kept_columns, task.kept_rows), tail(task.samples) {}
  void merge(Accumulator& other);
  void transfer(Parcel& parcel) { parcel(tally, kept, tail, attempts, underflows); }

  posterior::Tally tally;
  posterior::Reservoir kept;
  posterior::WeightTail tail;
  std::uint64_t attempts = 0;
  std::uint64_t underflows = 0;
};

/// Runs blocks on one thread. A block has its own random streams, so its draws do not depend on who runs it.
class Worker {
 public:
  explicit Worker(const Task& task);

  /// Ends early once it has `quota` draws. If it is stopped, `accumulator` holds the batches that were
  /// finished.
  void run_block(std::uint64_t block, std::uint64_t quota, double log_threshold);
  /// Where the first batch of all dies out.
  Span find_fatal();
  /// For each instruction, the share of the weight that lies on the runs in which it underflows. It makes the
  /// first of the `attempts` again, since those leave no trace of where that was.
  std::vector<double> weigh_underflows(std::uint64_t attempts);

  Accumulator accumulator;

 private:
  void run_batch(std::size_t lanes, std::uint64_t quota, std::uint64_t first, stdlib::Random& model,
                 stdlib::Random& selection);
  /// Sets the weights to 1 or 0. Cuts `lanes` short at the quota, and returns how many were accepted.
  std::uint64_t accept(std::size_t& lanes, std::uint64_t quota, stdlib::Random& random);
  void point_at_outputs();
  /// Starts a batch, and fills its inputs.
  void start(stdlib::Random& random, std::uint64_t first, std::size_t lanes);
  void simulate(stdlib::Random& random, std::uint64_t first, std::size_t lanes);
  void note_tail(std::size_t lanes);
  /// Which lanes of the instruction that has just run hold an underflow, as 0 or 1.
  std::vector<double> lanes_at_edge(const plan::Instruction& instruction) const;

  const Task& task_;
  engine::LaneMachine machine_;
  std::vector<posterior::Lanes> outputs_;
  std::size_t last_lanes_ = 0;
  engine::Aligned<double> weights_;
  std::unique_ptr<Feeder> feeder_;
  std::vector<double> inputs_;
};

}  // namespace hunch::inference::forward
