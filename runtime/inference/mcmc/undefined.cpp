// Finds the edge of the values at which a model has a fault, by bisection.
#include "runtime/inference/mcmc/undefined.hpp"

#include <cmath>
#include <numeric>

#include "runtime/analysis/sites.hpp"
#include "runtime/inference/mcmc/chain.hpp"
#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {

bool Undefined::is_curious(const Chain& chain) const {
  return chain.adaptation == 0 && !near && !met_ && followed_ < warning_tuning.most_faults;
}

void Undefined::meet(const Chain& chain, std::span<const Slice> slices, Extremes extremes,
                     const Fault& fault) {
  if (!is_curious(chain)) return;
  met_ = fault;
  slices_.assign(slices.begin(), slices.end());
  extremes_ = extremes;
  changes_.clear();
  for (const Slice& slice : slices) {
    const plan::Instruction& instruction = chain.graph.instruction(slice.instruction);
    for (std::uint32_t e = slice.first; is_site(instruction) && e < slice.first + slice.count; ++e) {
      const std::uint32_t first = chain.graph.cell(instruction.result.from(e));
      for (std::uint32_t cell = first; cell < first + instruction.result.width; ++cell)
        changes_.push_back({cell, {slice.instruction, e}, chain.machine.registers()[cell]});
    }
  }
}

void Undefined::follow(Chain& chain) {
  const std::span<double> registers = chain.machine.registers();
  const std::vector<double> saved(registers.begin(), registers.end());
  ++followed_;
  if (analysis::hidden_site(chain.graph) != nullptr || matters(chain)) near = met_;
  met_.reset();
  std::ranges::copy(saved, registers.begin());
}

bool Undefined::matters(Chain& chain) {
  const std::span<double> registers = chain.machine.registers();
  for (Change& change : changes_) change.here = registers[change.cell];
  std::erase_if(changes_, [](const Change& change) { return change.here == change.there; });
  const auto log_density = [&](double share, std::span<const Slice> slices) {
    for (const auto& [cell, site, there, here] : changes_) {
      const double x = std::lerp(here, there, share);
      registers[cell] = chain.graph.distribution(site).signature().discrete() ? std::round(x) : x;
    }
    return unless_faulty([&] { return chain.machine.evaluate(slices, extremes_); },
                         [](const Fault&) { return not_a_number; });
  };
  log_density(0, chain.graph.core());
  const double lowest = log_density(0, slices_) - warning_tuning.fall_before_fault;
  if (!std::isnan(log_density(1, slices_))) return false;  // the evidence rules it out anyway
  // Few values need not have an order, and so have no edge.
  if (std::ranges::any_of(changes_, [&](const Change& change) {
        return chain.graph.distribution(change.site).signature().discrete() &&
               analysis::finite_range(chain.graph, change.site);
      }))
    return true;
  Interval edge{0, 1};
  for (int round = 0; round < 100 && edge.upper - edge.lower > 1e-6 * edge.upper; ++round) {
    const double share = edge.lower == 0 ? edge.upper / 16 : std::midpoint(edge.lower, edge.upper);
    const double there = log_density(share, slices_);
    if (there < lowest) return false;
    (std::isnan(there) ? edge.upper : edge.lower) = share;
  }
  return edge.upper < 1;  // or else the fault is at one point, to which a value was rounded
}

}  // namespace hunch::inference::mcmc
