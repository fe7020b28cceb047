// Draws a block of finite sites from their tables, which compiled code or the machine fills.
#include <algorithm>
#include <cmath>
#include "compiler/autodiff/evaluator.hpp"
#include "runtime/elimination/finite_block.hpp"
#include "runtime/inference/gibbs/updates.hpp"

namespace hunch::inference::gibbs {
namespace {

class FiniteDraw final : public Copyable<FiniteDraw> {
 public:
  FiniteDraw(elimination::FiniteBlock block, const Graph& graph)
      : block_(std::make_shared<elimination::FiniteBlock>(std::move(block))), old_(block_->cells.size()) {
    if (is_worth_compiling(graph)) compile(graph);
  }

  void step(Chain& chain) override {
    const std::span<double> registers = chain.machine.registers();
    const elimination::FiniteBlock& block = *block_;
    for (std::size_t s = 0; s < old_.size(); ++s) old_[s] = registers[block.cells[s]];
    const auto takes = [&](bool drawn) {
      for (std::size_t s = 0; s < old_.size(); ++s)
        registers[block.cells[s]] = drawn ? block.lowest[s] + work_.states[s] : old_[s];
      return chain.attempt(met_faults_ ? block.all : block.derived, Extremes::faulty) > -infinity;
    };
    if (takes(draw(chain)) || (met_faults_ && takes(draw_without_faults(chain)))) return;
    for (std::size_t s = 0; s < old_.size(); ++s) registers[block.cells[s]] = old_[s];
    chain.machine.evaluate(block.derived);
  }

 private:
  bool is_worth_compiling(const Graph& graph) const {
    constexpr std::size_t fewest_entries = 48;
    const auto is_plain = [&](const Slice& slice) {
      const plan::Instruction& instruction = graph.instruction(slice.instruction);
      return instruction.is<plan::Map, plan::Pick, plan::Gather, plan::Factor>() ||
             is_library_term(instruction);
    };
    return block_->resampler->size() >= fewest_entries &&
           !std::ranges::all_of(block_->probes, &elimination::Probe::steady) &&
           std::ranges::all_of(block_->probes, [&](const elimination::Probe& probe) {
             return !probe.may_divide && std::ranges::all_of(probe.slices, is_plain);
           });
  }

  static std::pair<double, double> range_of(const Graph& graph, plan::Operand scalar) {
    const std::optional<Site> site = graph.site_of(scalar);
    if (!site) return {-infinity, infinity};
    const Interval support =
        plan::fixed_support(graph.code().plan(), graph.instruction(site->instruction), site->element);
    return {std::fmax(support.lower, -largest_real), std::fmin(support.upper, largest_real)};
  }

  /// The tables, as an expression in the cells that the block reads and does not set.
  void compile(const Graph& graph) {
    const Budget unlimited;
    engine::Tracer tracer(graph.code().plan(), unlimited);
    for (const plan::Operand& outcome : block_->outcomes) tracer.set(outcome, 0);
    std::map<std::pair<double, double>, std::vector<plan::Operand>> outside;  // by their range
    for (const elimination::Probe& probe : block_->probes) {
      for (const Slice& slice : probe.slices) {
        graph.for_each_read(slice, [&](plan::Operand scalar) {
          if (!tracer.knows(scalar)) tracer.set(outside[range_of(graph, scalar)].emplace_back(scalar), 0);
        });
        const plan::Operand result = graph.outcome({slice.instruction, slice.first});
        if (result.width > 0) tracer.bind({result.reg, result.offset, result.width * slice.count}, 0);
      }
    }
    std::vector<stdlib::Symbol> inputs;
    for (const auto& [range, scalars] : outside) {
      tracer.bind(scalars, inputs.emplace_back(
                               stdlib::Symbol::input(scalars.size(), false, {range.first, range.second})));
      for (const plan::Operand& scalar : scalars) read_.push_back(graph.cell(scalar));
    }
    const elimination::TracedTables tables = block_->trace(tracer, graph);
    const auto chains = block_->as_chains(tables);
    if (chains) chains_ = std::make_shared<elimination::HiddenChain>(chains->first);
    compiled_.emplace(inputs, std::array{chains ? chains->second : expanded(tables.joined(), tables.size)});
  }

  /// What the expression cannot give is left to the machine, which knows the faults.
  bool draw(Chain& chain) {
    if (compiled_) {
      std::ranges::transform(
          read_, compiled_->inputs(),
          [registers = chain.machine.registers()](std::uint32_t cell) { return registers[cell]; });
      compiled_->run();
      const std::span weights(compiled_->output(0), chains_ ? chains_->size() : block_->resampler->size());
      if (simd::all_within(weights.data(), weights.size(), -infinity, largest_real))
        return chains_ ? chains_->draw(weights, chain.random, work_)
                       : block_->resampler->draw(weights, chain.random, work_);
    }
    if (steady_.empty()) {
      steady_.resize(block_->resampler->size() + 1);
      fill(chain, true, steady_, 0);
    }
    fill(chain, false, tables_ = steady_, 0);
    return block_->resampler->draw(tables_, chain.random, work_);
  }

  bool draw_without_faults(Chain& chain) {
    tables_.assign(block_->resampler->size() + 1, 0);
    for (const bool steady : {true, false}) fill(chain, steady, tables_, -infinity);
    return block_->resampler->draw(tables_, chain.random, work_);
  }

  void fill(Chain& chain, bool steady, std::vector<double>& tables, double log_weight_of_fault) {
    const std::span<double> registers = chain.machine.registers();
    for (const elimination::Probe& probe : block_->probes) {
      if (probe.steady != steady) continue;
      terms_.resize(std::max(terms_.size(), probe.elements));
      states_.assign(probe.colour_sizes.size(), 0);
      const std::uint32_t* places = probe.places.data();
      do {
        for (const auto& [s, colour] : probe.sites)
          registers[block_->cells[s]] = block_->lowest[s] + std::min(states_[colour], block_->sizes[s] - 1);
        if (!record(chain, probe)) record_singly(chain, probe, log_weight_of_fault);
        if (probe.may_divide && !simd::all_within(terms_.data(), probe.elements, -largest_real, infinity))
          chain.barrier = probe.instruction;
        for (std::size_t e = 0; e < probe.elements; ++e) tables[*places++] += terms_[e];
      } while (elimination::next_setting(states_, probe.colour_sizes));
    }
  }

  /// Branches that feed the terms record a weight too, ahead of them.
  bool record(Chain& chain, const elimination::Probe& probe) {
    std::size_t feeders = 0;
    for (const Slice& slice : probe.slices) {
      if (slice.instruction != probe.instruction &&
          plan::is_control(chain.graph.instruction(slice.instruction)))
        feeders += slice.count;
    }
    terms_.resize(std::max(terms_.size(), feeders + probe.elements));
    if (!chain.machine.record(probe.slices, terms_.data())) return false;
    if (feeders > 0) std::copy_n(terms_.data() + feeders, probe.elements, terms_.data());
    return true;
  }

  /// A term that meets a fault first gets the weight 1. Either another term rules its state out, or the state
  /// is drawn in time, which shows that the fault matters; a second draw then avoids it.
  void record_singly(Chain& chain, const elimination::Probe& probe, double log_weight_of_fault) {
    met_faults_ = true;
    failed_.assign(chain.graph.cells(), false);
    double* term = terms_.data();
    for (const Slice& slice : probe.slices) {
      const plan::Instruction& instruction = chain.graph.instruction(slice.instruction);
      for (Slice one{slice.instruction, slice.first, 1}; one.first < slice.first + slice.count; ++one.first) {
        bool failed = false;
        plan::for_each_input(instruction, one.first, [&](plan::Operand input) {
          for (std::uint32_t k = 0; !input.is_fixed() && k < input.width; ++k)
            failed = failed || failed_[chain.graph.cell(input) + k];
        });
        double weight = 0;
        failed = failed || !chain.machine.record({&one, 1}, &weight);
        if (slice.instruction == probe.instruction) *term++ = failed ? log_weight_of_fault : weight;
        for (std::uint32_t k = 0; !is_site(instruction) && k < instruction.result.width; ++k)
          failed_[chain.graph.cell(instruction.result.from(one.first)) + k] = failed;
      }
    }
  }

  std::shared_ptr<const elimination::FiniteBlock> block_;
  std::optional<autodiff::Evaluator> compiled_;
  std::shared_ptr<const elimination::HiddenChain> chains_;
  std::vector<std::uint32_t> read_;
  std::vector<double> old_;
  std::vector<double> steady_;
  std::vector<double> tables_;
  std::vector<double> terms_;
  std::vector<std::uint32_t> states_;
  std::vector<bool> failed_;
  elimination::Resampler::Work work_;
  bool met_faults_ = false;
};

}  // namespace

UpdatePtr finite_draw(Dependence& dependence, bool only_reals_outside) {
  std::optional<elimination::FiniteBlock> block =
      elimination::FiniteBlock::of(dependence, only_reals_outside);
  return block ? finite_draw(*std::move(block), dependence.graph) : nullptr;
}

UpdatePtr finite_draw(elimination::FiniteBlock block, const Graph& graph) {
  return std::make_unique<FiniteDraw>(std::move(block), graph);
}

}  // namespace hunch::inference::gibbs
