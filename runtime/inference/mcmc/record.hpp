// The record of one chain.
#pragma once

#include "runtime/inference/mcmc/runner.hpp"
#include "runtime/inference/mcmc/watch.hpp"
#include "runtime/posterior/chain_draws.hpp"

namespace hunch::inference::mcmc {

/// All that the results need of one chain, so that it can go to another process.
struct Record {
  struct Moves {
    std::uint64_t proposed;
    std::uint64_t accepted;
    bool must_move;
  };

  /// Takes what the updates have seen so far.
  void close(Runner& runner);
  void transfer(Parcel& parcel);

  posterior::ChainDraws draws;
  std::vector<double> kept = {};
  /// The states for bridge sampling.
  std::vector<std::vector<double>> states = {};
  Looks looks = {};
  std::optional<std::uint32_t> barrier = {};
  /// For each update.
  std::vector<Moves> moves = {};
  Diagnostics diagnostics = {};
  /// The fault that a draw from the prior had, in words, if the posterior keeps away from it.
  std::string fault_in_prior = {};
};

/// All or some of the draws. It must come before `summarise`.
Draws draws_in(std::span<const Record> records, bool all);
/// Sets the summaries, the acceptance rates, the trajectories and the warnings. It uses their draws up,
/// unless it `keeps` them.
void summarise(std::span<Record> records, const Schedule& schedule, const Watch& watch,
               std::span<const posterior::Quantity> quantities, std::uint64_t thin, std::size_t threads,
               bool keeps, Posterior& result);

}  // namespace hunch::inference::mcmc
