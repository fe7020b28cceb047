// Simulates batches, weighs or accepts their runs, and adds them up.
#include "runtime/inference/forward/worker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/posterior/underflows.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::inference::forward {

void Accumulator::merge(Accumulator& other) {
  tally.merge(other.tally);
  kept.merge(other.kept);
  tail.merge(other.tail);
  attempts += other.attempts;
  underflows += other.underflows;
}

Worker::Worker(const Task& task)
    : accumulator(task),
      task_(task),
      machine_(task.code, task.evidence, task.lanes, task.budget),
      outputs_(task.quantities.size()),
      weights_(2 * simd::padded(task.lanes)) {
  if (task.settings.feeder) feeder_ = task.settings.feeder(task.seed, task.budget);
  for (const plan::Register input : task.code.plan().main.inputs)
    inputs_.resize(inputs_.size() + task.lanes * task.code.plan().register_sizes[input]);
}

void Worker::start(stdlib::Random& random, std::uint64_t first, std::size_t lanes) {
  if (feeder_) feeder_->fill(random, first, lanes, inputs_.data());
  machine_.start(engine::Drawing{&random}, lanes);
  const plan::Plan& plan = task_.code.plan();
  const double* next = inputs_.data();
  for (const plan::Register input : plan.main.inputs) {
    std::copy_n(next, lanes * plan.register_sizes[input], machine_.values({input}));
    next += lanes * plan.register_sizes[input];
  }
}

void Worker::simulate(stdlib::Random& random, std::uint64_t first, std::size_t lanes) {
  if (!feeder_) return machine_.simulate(random, lanes);
  start(random, first, lanes);
  for (const plan::Instruction& instruction : task_.code.instructions())
    machine_.execute(instruction, 0, instruction.count);
}

/// A plain mean is of the weight times the value, whose tail may be light where that of the weights is not.
void Worker::note_tail(std::size_t lanes) {
  if (task_.settings.normalize) return accumulator.tail.add({machine_.log_weights(), lanes});
  double* sizes = weights_.data() + simd::padded(task_.lanes);
  std::fill_n(sizes, lanes, 0.0);
  for (const posterior::Lanes& output : outputs_) {
    for (std::size_t i = 0; i < lanes; ++i)
      sizes[i] += output.given != nullptr     ? output.given[i]
                  : output.numbers != nullptr ? std::abs(output.numbers[i])
                                              : 1;
  }
  simd::apply(simd::Unary::log, {sizes, true}, sizes, lanes);
  simd::apply(simd::Binary::add, {sizes, true}, {machine_.log_weights(), true}, sizes, lanes);
  accumulator.tail.add({sizes, lanes});
}

void Worker::run_block(std::uint64_t block, std::uint64_t quota, double log_threshold) {
  accumulator.tally.clear();
  accumulator.tail.clear();
  accumulator.kept.clear(log_threshold);
  accumulator.attempts = accumulator.underflows = 0;
  stdlib::Random model(task_.seed, 2 * block);
  stdlib::Random selection(task_.seed, 2 * block + 1);
  while (accumulator.attempts < task_.block_size && accumulator.tally.draws() < quota) {
    task_.budget.poll();
    const std::uint64_t wanted = quota - accumulator.tally.draws();
    const std::size_t lanes =
        task_.settings.acceptance ? task_.lanes : std::min<std::uint64_t>(task_.lanes, wanted);
    run_batch(lanes, wanted, block * task_.block_size + accumulator.attempts, model, selection);
    accumulator.underflows = model.underflows();
  }
}

void Worker::run_batch(std::size_t lanes, std::uint64_t quota, std::uint64_t first, stdlib::Random& model,
                       stdlib::Random& selection) {
  simulate(model, first, lanes);
  if (std::exchange(last_lanes_, lanes) != lanes) point_at_outputs();
  double* weights = weights_.data();
  std::uint64_t draws = lanes;
  const double top = task_.weighs_draws() ? simd::largest(machine_.log_weights(), lanes) : 0;
  if (top == infinity) throw Fault({}, "the log weight of a run is too large for a double");
  const double log_scale = accumulator.tally.cover(top);
  if (task_.settings.acceptance) {
    draws = accept(lanes, quota, selection);
  } else if (!task_.has_weights || top == -infinity) {
    std::fill_n(weights, lanes, task_.has_weights ? 0 : 1);
  } else {
    simd::apply(simd::Binary::subtract, {machine_.log_weights(), true}, {&log_scale, false}, weights, lanes);
    simd::apply(simd::Unary::exp, {weights, true}, weights, lanes);
  }

  if (task_.settings.pareto && task_.weighs_draws()) note_tail(lanes);
  accumulator.attempts += lanes;
  accumulator.tally.add(outputs_, {weights, lanes}, draws);
  if (top > -infinity)
    accumulator.kept.offer(outputs_, {weights, lanes}, log_scale, first,
                           task_.weighs_draws() ? &selection : nullptr);
}

std::uint64_t Worker::accept(std::size_t& lanes, std::uint64_t quota, stdlib::Random& random) {
  const double bound = task_.settings.acceptance->bound.value_or(1);
  const double log_bound = std::log(bound);
  const double top = simd::largest(machine_.log_weights(), lanes);
  if (top > log_bound + 1e-9) {
    const std::optional<ir::MethodChoice>& choice = task_.code.plan().bound->program->method;
    const plan::Instruction* weighs = plan::find(task_.code.plan(), [](const plan::Instruction& i) {
      return i.is<plan::Score, plan::Factor, plan::Complete>();
    });
    throw Fault(weighs != nullptr ? weighs->where
                : choice          ? choice->where
                                  : Span(),
                fmt::format("a run has the weight {:.6g}, which is above the bound {}", std::exp(top), bound),
                "raise 'bound' to the largest weight that a run can have, or use importance");
  }
  double* weights = weights_.data();
  double* uniforms = weights + simd::padded(task_.lanes);
  random.uniform(uniforms, lanes);
  simd::apply(simd::Binary::subtract, {machine_.log_weights(), true}, {&log_bound, false}, weights, lanes);
  simd::apply(simd::Unary::exp, {weights, true}, weights, lanes);
  simd::apply(simd::Binary::less, {uniforms, true}, {weights, true}, weights, lanes);
  const auto accepted = static_cast<std::uint64_t>(simd::sum(weights, lanes));
  if (accepted < quota) return accepted;
  lanes = 0;
  for (std::uint64_t taken = 0; taken < quota; ++lanes) taken += weights[lanes] > 0 ? 1 : 0;
  return quota;
}

void Worker::point_at_outputs() {
  for (std::size_t q = 0; q < outputs_.size(); ++q) {
    const plan::Output& output = task_.code.plan().outputs[q];
    if (task_.quantities[q].is_narrow())
      outputs_[q].states = machine_.states(output.value);
    else
      outputs_[q].numbers = machine_.values(output.value);
    if (output.given) outputs_[q].given = machine_.values(*output.given);
  }
}

Span Worker::find_fatal() {
  stdlib::Random random(task_.seed, 0);
  return feeder_ ? Span() : machine_.find_fatal(random, task_.lanes);
}

std::vector<double> Worker::lanes_at_edge(const plan::Instruction& instruction) const {
  std::vector<double> marks(task_.lanes);
  for (std::uint32_t e = 0; e < instruction.count && instruction.result.width > 0; ++e) {
    const Interval support = posterior::open_support(task_.code.plan(), instruction, e);
    const double* values = machine_.values(instruction.result.from(e));
    for (std::size_t i = 0; i < instruction.result.width * task_.lanes; ++i) {
      if (posterior::is_at_edge(values[i], support)) marks[i % task_.lanes] = 1;
    }
  }
  return marks;
}

std::vector<double> Worker::weigh_underflows(std::uint64_t attempts) {
  const std::vector<plan::Instruction>& instructions = task_.code.instructions();
  const std::size_t lanes = task_.lanes;
  std::vector<double> log_shares(instructions.size(), -infinity);
  double log_total = -infinity;
  stdlib::Random random(task_.seed, 0);
  for (std::uint64_t first = 0; first < std::min(attempts, task_.block_size); first += lanes) {
    std::vector<std::pair<std::size_t, std::vector<double>>> marked;
    try {
      start(random, first, lanes);
      for (std::size_t i = 0; i < instructions.size(); ++i) {
        const std::uint64_t before = random.underflows();
        machine_.execute(instructions[i], 0, instructions[i].count);
        if (random.underflows() == before) continue;
        std::vector<double>& marks = marked.emplace_back(i, lanes_at_edge(instructions[i])).second;
        // The draw may be a step on the way to the result, and any lane may then have had it.
        if (simd::largest(marks.data(), lanes) == 0)
          marks.assign(lanes, static_cast<double>(random.underflows() - before) / static_cast<double>(lanes));
      }
    } catch (const Fault&) {
      break;  // in a lane beyond those that the run itself took
    }
    const double log_mean = posterior::to_weights({machine_.log_weights(), lanes}, weights_.data()).log_mean;
    if (!std::isfinite(log_mean)) continue;
    log_total = stdlib::log_add_exp(log_total, log_mean);
    for (const auto& [i, marks] : marked) {
      const double share =
          simd::dot(marks.data(), weights_.data(), lanes) / simd::sum(weights_.data(), lanes);
      if (share > 0) log_shares[i] = stdlib::log_add_exp(log_shares[i], log_mean + std::log(share));
    }
  }
  for (double& share : log_shares) share = share == -infinity ? 0 : std::exp(share - log_total);
  return log_shares;
}

}  // namespace hunch::inference::forward
