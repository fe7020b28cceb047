// Sweeps and draws of one chain.
#pragma once

#include <cmath>

#include "runtime/inference/mcmc/schedule.hpp"
#include "runtime/posterior/quantity.hpp"

namespace hunch::inference::mcmc {

/// A chain with its updates.
class Runner {
 public:
  Runner(const Schedule& schedule, const Budget& budget, std::uint64_t seed, std::uint64_t number,
         const Start& start = {})
      : chain(schedule.graph(), budget, seed, number) {
    chain.start = start;
    for (const Schedule::Entry& entry : schedule.entries()) updates.push_back(entry.update->copy());
    if (start.kind == Start::Kind::copied)
      std::ranges::copy(std::exchange(chain.start.state, {}), chain.machine.registers().begin());
    else if (updates.empty() || updates[0]->needs_start)
      initialise(chain);
  }

  void sweep() {
    for (std::size_t u = chain.lone_sweeps > 0 ? updates.size() - 1 : 0; u < updates.size(); ++u) {
      updates[u]->step(chain);
      chain.undefined.judge(chain);
      if (u % 256 == 255) chain.machine.poll();
    }
  }

  std::span<const double> draw(std::span<const posterior::Quantity> quantities) {
    chain.machine.simulate(chain.random, chain.graph.tail());
    draw_.resize(quantities.size());
    for (std::size_t q = 0; q < quantities.size(); ++q) {
      const plan::Output& output = chain.graph.code().plan().outputs[q];
      const bool counts = !output.given || *chain.machine.values(*output.given) != 0;
      draw_[q] = counts ? *chain.machine.values(output.value) : not_a_number;
      if (counts && std::isnan(draw_[q])) throw quantities[q].not_a_number_fault();
    }
    return draw_;
  }

  Chain chain;
  std::vector<std::unique_ptr<Update>> updates;

 private:
  std::vector<double> draw_;
};

}  // namespace hunch::inference::mcmc
