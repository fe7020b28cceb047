// A plan as a function.
#pragma once

#include <algorithm>
#include <mutex>

#include "runtime/engine/lane_machine.hpp"

namespace hunch::engine {

constexpr std::size_t routine_lanes = 256;

/// A plan that any number of threads can call. Each call borrows a machine.
class Routine {
 public:
  Routine(plan::Plan plan, const Budget& budget, std::size_t lanes = routine_lanes)
      : lanes_(lanes), budget_(budget.without_stop()), code_(std::move(plan), Code::Storage::reused) {}

  /// For as many instances as it has lanes. `x` is left out if it has no data. Returns the log weight of the
  /// first.
  double call(Mode mode, stdlib::Arguments arguments, stdlib::Column x, simd::Input wanted,
              stdlib::Output out, std::size_t count) const {
    std::unique_ptr<Worker> worker = borrow();
    worker->inputs.clear();
    for (std::size_t p = 0; p < arguments.size(); ++p) worker->inputs.push_back(arguments[p]);
    if (x.data != nullptr) worker->inputs.push_back(x);
    const double* result = worker->machine.apply(mode, worker->inputs, wanted, count);
    for (std::size_t k = 0; k < out.width; ++k) std::copy_n(result + k * count, count, &out.at(0, k));
    const double log_weight = *worker->machine.log_weights();
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(worker));
    return log_weight;
  }

  const plan::Plan& plan() const { return code_.plan(); }
  const Budget& budget() const { return budget_; }

  bool reads_inputs() const {
    return std::ranges::any_of(code_.instructions(), [](const plan::Instruction& i) {
      return !std::ranges::all_of(i.operands, &plan::Operand::is_fixed);
    });
  }

 private:
  struct Worker {
    Worker(const Code& code, std::size_t lanes, const Budget& budget)
        : machine(code, code.plan().evidence, lanes, budget) {}
    LaneMachine machine;
    std::vector<stdlib::Column> inputs;
  };

  std::unique_ptr<Worker> borrow() const {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return std::make_unique<Worker>(code_, lanes_, budget_);
    std::unique_ptr<Worker> worker = std::move(idle_.back());
    idle_.pop_back();
    return worker;
  }

  std::size_t lanes_;
  Budget budget_;
  Code code_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Worker>> idle_;
};

}  // namespace hunch::engine
