// Metropolis–Hastings with the proposal of a `move` statement.
#include "runtime/inference/metropolis/updates.hpp"

namespace hunch::inference::metropolis {
namespace {

class UserMove final : public Copyable<UserMove> {
 public:
  UserMove(Move move, std::shared_ptr<const Blanket> blanket)
      : move_(std::move(move)), blanket_(std::move(blanket)) {}

  /// The blanket holds the arguments of the proposal, so after the swap they are those of the way back.
  void step(Chain& chain) override {
    const bool discrete = chain.graph.distribution(move_.statement).signature().discrete();
    const double here = chain.machine.evaluate(blanket_->all);
    const double log_there = move_.propose(chain, other_);
    swap(chain);
    double log_ratio =
        chain.attempt(blanket_->all, discrete ? Extremes::faulty : Extremes::impossible) - here;
    if (log_ratio > -infinity)
      log_ratio += move_.log_density(chain, other_) - log_there;
    else if (discrete)
      chain.note_impossible();
    if (accepts(*this, chain, log_ratio)) return;
    swap(chain);
    chain.machine.evaluate(blanket_->derived);
  }

 private:
  void swap(Chain& chain) {
    for (std::size_t k = 0; k < other_.size(); ++k)
      std::swap(*chain.machine.values(move_.targets[k]), other_[k]);
  }

  Move move_;
  std::shared_ptr<const Blanket> blanket_;
  std::vector<double> other_;
};

}  // namespace

double Move::propose(Chain& chain, std::vector<double>& values) const {
  const plan::Instruction& instruction = chain.graph.instruction(statement.instruction);
  const stdlib::Distribution& proposal = *plan::distribution_of(instruction);
  const stdlib::Arguments given = chain.machine.arguments(instruction, statement.element);
  if (!proposal.valid(given, 1)) throw Fault(instruction.where, proposal.violation(given).message);
  values.resize(targets.size());
  proposal.draw(chain.random, given, {values.data(), values.size()}, 1);
  return log_density(chain, values);
}

double Move::log_density(Chain& chain, std::span<const double> values) const {
  const plan::Instruction& instruction = chain.graph.instruction(statement.instruction);
  const stdlib::Distribution& proposal = *plan::distribution_of(instruction);
  const stdlib::Arguments given = chain.machine.arguments(instruction, statement.element);
  double result = -infinity;
  if (proposal.valid(given, 1))
    proposal.log_density({values.data(), false, values.size()}, given, &result, 1);
  else if (!proposal.violation(given).at_limit)
    throw Fault(instruction.where, proposal.violation(given).message);
  return result;
}

UpdatePtr user_move(Move move, std::shared_ptr<const Blanket> blanket) {
  return std::make_unique<UserMove>(std::move(move), std::move(blanket));
}

}  // namespace hunch::inference::metropolis
