// Islands of particles.
#pragma once

#include "runtime/engine/machine.hpp"
#include "runtime/inference/backend.hpp"
#include "runtime/posterior/quantity.hpp"

/// Sequential Monte Carlo. The particles live on islands that never mix, so the spread of the islands shows
/// the error, whatever resampling has done.
namespace hunch::inference::particles {

constexpr std::uint64_t default_particles = 20'000;

struct Island {
  /// Copies the outputs of the plan, and the log weights, from the machine.
  void take_results(const engine::Machine& machine, const plan::Plan& plan);

  std::size_t size = 0;
  stdlib::Random random;
  /// The evidence is this factor times the mean weight.
  double log_scale = 0;
  std::vector<double> log_weights = std::vector<double>(size);
  /// For each output, its values; and its condition, if it has one.
  std::vector<std::vector<double>> values = {};
  std::vector<std::vector<double>> givens = {};
  /// Where the last particle died, if it did.
  Span fatal = {};
  /// For each instruction, the share of its weight that lies on underflows; empty if that is not known.
  std::vector<double> underflows = {};
};

std::vector<Island> make_islands(std::uint64_t particles, std::uint64_t seed);

/// Calls `work` for each island, on the job's threads. Returns how many were finished, from the first, when
/// the job was stopped.
std::size_t for_each_island(std::span<Island> islands, const Job& job,
                            const std::function<void(Island&)>& work);

/// Of the first outputs, those of the quantities.
Posterior summarise(std::span<const Island> islands, std::span<const posterior::Quantity> quantities,
                    bool keep_draws, std::size_t threads = 1);

}  // namespace hunch::inference::particles
