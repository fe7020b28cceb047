// Metropolis–Hastings over the runs of a model whose set of variables is random.
#include <algorithm>
#include <unordered_map>
#include "runtime/inference/mcmc/tuning.hpp"
#include "runtime/inference/metropolis/tuning.hpp"
#include "runtime/inference/metropolis/updates.hpp"

namespace hunch::inference::metropolis {
namespace {

/// The draws of one run. The address of a draw is its statement, and how often that has run before.
struct Run {
  struct Choice {
    std::uint32_t statement;
    std::size_t start;
    double log_density;
  };

  std::vector<Choice> choices;
  std::vector<std::vector<std::size_t>> by_statement;
  std::vector<double> values;
  /// Of the cells of the top level, in `values`.
  std::unordered_map<std::uint32_t, std::size_t> places;
  /// Of the draws and the evidence together.
  double log_density = -infinity;

  void clear() {
    for (const Choice& choice : choices) by_statement[choice.statement].clear();
    choices.clear();
    values.clear();
  }
};

/// Changes one draw and runs the model again (Wingate, Stuhlmüller and Goodman, 2011). A draw whose address
/// was in the old run keeps its value and is weighed afresh; any other comes from its prior. With n draws in
/// a run, the ratio of the ways back and there is
///
///     n / n' · p(old draws that are dropped) / p(draws that are new).
///
/// Some steps keep nothing after the changed draw: a kept value may lie outside every other support that it
/// could get.
class ReversibleJump final : public Copyable<ReversibleJump>, engine::Chooser {
 public:
  ReversibleJump(const Graph& graph, std::vector<Move> moves) : moves_(std::move(moves)) {
    needs_start = false;
    plan::find(graph.code().plan(), [&](const plan::Instruction& i) {
      if (i.is<plan::Draw>()) statements_.try_emplace(&i, statements_.size());
      return false;
    });
    scales_.assign(statements_.size(), 1);
    old_.by_statement.resize(statements_.size());
    new_ = old_;
  }

  void step(Chain& chain) override {
    chain_ = &chain;
    if (steps_ == 0) start();
    // The number of steps must not depend on the state, so warm-up alone sets it.
    if (chain.adaptation > 0)
      steps_ += (static_cast<double>(old_.choices.size()) + 1 - steps_) /
                (1 + static_cast<double>(chain.adaptation));
    for (int i = 0; i < std::min(steps_, jump_tuning.most_steps); ++i) change_one();
    for (const Move& move : moves_) follow(move);
  }

 private:
  enum class Change { none, walk, redraw, redraw_rest };

  double run(Change change) {
    return new_.log_density = chain_->attempt({}, Extremes::impossible, [&] { return replay(change); });
  }

  double replay(Change change) {
    change_ = change;
    new_.clear();
    log_ratio_ = 0;
    return new_.log_density = chain_->machine.replay(*this, chain_->graph.forward(), Extremes::impossible);
  }

  void start() {
    const std::size_t each = chain_->graph.code().work() + mcmc::repair_tuning.work_of_element;
    std::uint32_t furthest = 0;
    std::optional<Fault> fault;
    for (std::size_t attempt = 1, work = 0;; ++attempt) {
      chain_->machine.poll();
      std::optional<Fault> met;
      const auto fails = [&](const Fault& one) {
        met = one;
        return -infinity;
      };
      if (mcmc::unless_faulty([&] { return replay(Change::none); }, fails) > -infinity) break;
      const std::uint32_t at = chain_->machine.fatal_slice().instruction;
      if (at > furthest || (at == furthest && !fault)) fault = met;
      furthest = std::max(furthest, at);
      work += each + (met ? mcmc::repair_tuning.work_of_fault : 0);
      if (work > mcmc::start_work(each)) throw mcmc::no_start(*chain_, furthest, attempt, fault);
    }
    finish(true);
    steps_ = static_cast<double>(old_.choices.size()) + 1;
  }

  void finish(bool taken) {
    const std::span<double> registers = chain_->machine.registers();
    if (!taken) {
      std::ranges::copy(registers_, registers.begin());
      return;
    }
    std::swap(old_, new_);
    chain_->log_density = old_.log_density;
    registers_.assign(registers.begin(), registers.end());
  }

  /// All old draws count as dropped here; `log_ratio_` takes those that are kept out again.
  double log_acceptance() const {
    if (new_.log_density == -infinity) return -infinity;
    double dropped = 0;
    for (const Run::Choice& choice : old_.choices) dropped += choice.log_density;
    return chain_->sharpness * (new_.log_density - old_.log_density) + dropped + log_ratio_;
  }

  void change_one() {
    if (old_.choices.empty()) return;
    target_ = chain_->random.below(old_.choices.size());
    const std::uint32_t statement = old_.choices[target_].statement;
    const double u = chain_->random.uniform();
    run(u < jump_tuning.walks              ? Change::walk
        : u < jump_tuning.walks_or_redraws ? Change::redraw
                                           : Change::redraw_rest);
    const double log_ratio =
        log_acceptance() + std::log(static_cast<double>(old_.choices.size()) /
                                    static_cast<double>(std::max<std::size_t>(new_.choices.size(), 1)));
    if (change_ == Change::walk) adapt_scale(scales_[statement], log_ratio, walk_tuning.acceptance, *chain_);
    finish(accepts(*this, *chain_, log_ratio));
  }

  /// Its targets are at the top level, so that every run has them.
  void follow(const Move& move) {
    const auto swap = [&] {
      for (std::size_t k = 0; k < move.targets.size(); ++k)
        std::swap(old_.values[old_.places.at(chain_->graph.cell(move.targets[k]))], other_[k]);
    };
    const double log_there = move.propose(*chain_, other_);
    swap();
    run(Change::none);
    double log_ratio = log_acceptance();
    if (log_ratio > -infinity) log_ratio += move.log_density(*chain_, other_) - log_there;
    swap();
    finish(accepts(*this, *chain_, log_ratio));
  }

  double choose(const plan::Instruction& draw, std::uint32_t element, stdlib::Arguments arguments,
                stdlib::Output out) override;

  std::unordered_map<const plan::Instruction*, std::uint32_t> statements_;
  std::vector<Move> moves_;
  std::vector<double> scales_;
  double steps_ = 0;
  Run old_;
  Run new_;
  std::vector<double> registers_;
  std::vector<double> other_;
  // Of the run in progress.
  Chain* chain_ = nullptr;
  Change change_ = Change::none;
  std::size_t target_ = 0;
  double log_ratio_ = 0;
};

double ReversibleJump::choose(const plan::Instruction& draw, std::uint32_t element,
                              stdlib::Arguments arguments, stdlib::Output out) {
  const stdlib::Distribution& distribution = *plan::distribution_of(draw);
  const stdlib::Signature& signature = distribution.signature();
  const std::uint32_t statement = statements_.at(&draw);
  const std::size_t occurrence = new_.by_statement[statement].size();
  const Run::Choice* before = occurrence < old_.by_statement[statement].size()
                                  ? &old_.choices[old_.by_statement[statement][occurrence]]
                                  : nullptr;
  const bool is_target = change_ != Change::none && new_.choices.size() == target_;
  const bool walks = is_target && (!signature.proper ||
                                   (change_ == Change::walk && !signature.tied() &&
                                    signature.outcome != Kind::boolean && signature.outcome != Kind::state));
  const bool renewed = signature.proper && !walks &&
                       (is_target || (change_ == Change::redraw_rest && new_.choices.size() > target_));
  const bool kept = before != nullptr && !renewed;
  stdlib::Random& random = chain_->random;
  if (kept)
    std::copy_n(&old_.values[before->start], out.width, out.data);
  else if (signature.proper)
    distribution.draw(random, arguments, out, 1);
  else
    out.at(0) =
        density::IntervalTransform(distribution.support(arguments)).constrain(mcmc::near_origin(random));
  const bool on_top =
      &draw >= &chain_->graph.instruction(0) && &draw <= &chain_->graph.code().instructions().back();
  if (steps_ == 0 && on_top) {
    const std::uint32_t first = chain_->graph.cell(draw.result.from(element));
    for (const auto& [cell, value] : chain_->start.among(first, draw.result.width))
      out.data[cell - first] = value;
  }
  if (walks) {
    const double z = std::max(scales_[statement], signature.discrete() ? 1.0 : 0.0) * random.normal();
    out.data[random.below(out.width)] += signature.discrete() ? std::copysign(std::ceil(std::abs(z)), z) : z;
  }
  double log_density = 0;
  distribution.log_density(out.column(), arguments, &log_density, 1);
  log_ratio_ -= kept ? before->log_density : log_density;
  new_.by_statement[statement].push_back(new_.choices.size());
  new_.choices.push_back({statement, new_.values.size(), log_density});
  for (std::uint32_t k = 0; k < out.width; ++k) {
    if (on_top && !moves_.empty())
      new_.places[chain_->graph.cell(draw.result.from(element)) + k] = new_.values.size();
    new_.values.push_back(out.data[k]);
  }
  return log_density;
}

}  // namespace

UpdatePtr reversible_jump(const Graph& graph, std::vector<Move> moves) {
  return std::make_unique<ReversibleJump>(graph, std::move(moves));
}

}  // namespace hunch::inference::metropolis
