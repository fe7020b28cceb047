// The draws of chains that have warmed up.
#pragma once

#include "runtime/inference/mcmc/bridge.hpp"
#include "runtime/inference/mcmc/ensemble.hpp"
#include "runtime/inference/mcmc/record.hpp"

namespace hunch::inference::mcmc {

/// Takes draws, in as many stages as are wanted, and makes results of them.
class Sampling {
 public:
  /// For about so many samples of each chain. With a density, the results have the evidence.
  Sampling(Ensemble& of, std::uint64_t samples, std::uint64_t thin,
           const density::ModelDensity* for_evidence);

  /// Of each chain, unless it was stopped.
  std::uint64_t size() const { return size_; }
  std::uint64_t sweeps_for(std::uint64_t samples) const { return sweeps_of(samples, thin_); }
  /// No run gets as far as the cap.
  static std::uint64_t sweeps_of(std::uint64_t samples, std::uint64_t thin) {
    return std::min(samples, (std::uint64_t{1} << 62U) / thin) * thin;
  }

  void draw_until(std::uint64_t samples);
  /// Drops the draws so far.
  void clear();
  /// It uses the draws up, unless more may follow.
  Posterior results(bool may_go_on);

  Ensemble& chains;

 private:
  void add_evidence(Posterior& result);

  std::uint64_t expected_;
  std::uint64_t thin_;
  const density::ModelDensity* for_evidence_;
  std::vector<posterior::Quantity> quantities_;
  Watch watch_;
  std::optional<Bridge> bridge_;
  std::vector<Record> records_;
  std::uint64_t size_ = 0;
  /// The draws for which `Ensemble::planned` has room.
  std::uint64_t announced_;
};

}  // namespace hunch::inference::mcmc
