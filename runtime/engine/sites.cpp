// The instructions that draw values or change the weight.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/plan/arithmetic.hpp"
#include "runtime/engine/machine.hpp"

namespace hunch::engine {
namespace {

using plan::Instruction;
using stdlib::Arguments;
using stdlib::Distribution;

constexpr Interval log_densities{-infinity, largest_real};

}  // namespace

Arguments Machine::loaded_arguments(const Instruction& instruction) const {
  const std::size_t skipped = instruction.is<plan::Draw>() ? 0 : 1;
  return Arguments({columns_.data() + skipped, instruction.operands.size() - skipped});
}

template <class F>
void Machine::for_valid(const Distribution& distribution, const Instruction& instruction, const Run& run,
                        F f) {
  const Arguments arguments = loaded_arguments(instruction);
  const bool hides_dead =
      distribution.signature().foreign &&
      !simd::all_within(frames_.top().weights, frames_.top().lanes, -largest_real, infinity);
  if (!hides_dead && distribution.valid(arguments, run.instances)) return f(0, run.instances, arguments);
  for (std::size_t i = 0; i < run.instances; ++i) {
    if (!frames_.alive(i)) continue;
    if (distribution.valid(arguments.from(i), 1)) {
      f(i, 1, arguments.from(i));
      continue;
    }
    const stdlib::Violation violation = distribution.violation(arguments.from(i));
    if (extremes_ == Extremes::faulty || !violation.at_limit) throw fault(instruction, i, violation.message);
    frames_.kill(i);
  }
}

void Machine::add_to_weights(const double* terms, std::size_t instances, const Instruction& instruction) {
  const std::size_t lanes = frames_.top().lanes;
  double* weights = frames_.top().weights;
  const double power = powers_[plan::is_site(instruction) ? 0 : 1];
  const auto tempered = [power](double term) { return term == -infinity ? term : power * term; };
  auto* const recording = std::get_if<Recording>(&mode_);
  if (recording != nullptr && simd::all_within(terms, instances, log_densities.lower, log_densities.upper)) {
    recording->next = power == 1 ? std::copy_n(terms, instances, recording->next)
                                 : std::transform(terms, terms + instances, recording->next, tempered);
    return;
  }
  if (recording != nullptr) throw Fault(instruction.where, "this term is not a log density");
  if (lanes == 1) {
    const double total = instances == 1 ? *terms : simd::sum(terms, instances);
    if (log_densities.contains(total)) {
      *weights += tempered(total);
      return;
    }
  } else if (simd::all_within(terms, instances, log_densities.lower, log_densities.upper)) {
    for (std::size_t i = 0; i < instances; i += lanes)
      simd::apply(simd::Binary::add, {weights, true}, {terms + i, true}, weights, lanes);
    return;
  }
  for (std::size_t i = 0; i < instances; ++i) {
    if (!frames_.alive(i)) continue;
    weights[i % lanes] += terms[i];
    if (log_densities.contains(weights[i % lanes])) continue;
    const Distribution* distribution = plan::distribution_of(instruction);
    throw fault(
        instruction, i,
        fmt::format("{} is {}",
                    distribution != nullptr ? "the density of " + distribution->signature().name + " here"
                                            : "this factor",
                    std::isnan(terms[i]) ? "not a number (NaN)" : "infinite"));
  }
}

void Machine::score(const Distribution& distribution, const Instruction& instruction, const Run& run,
                    stdlib::Column x, bool subtract) {
  double* terms = terms_.data();
  for_valid(distribution, instruction, run, [&](std::size_t first, std::size_t count, Arguments arguments) {
    distribution.log_density(x.from(first), arguments, terms + first, count);
  });
  if (subtract) simd::apply(simd::Unary::negate, {terms, true}, terms, run.instances);
  // An instance that was passed over is in a dead lane, where its stale term does nothing.
  add_to_weights(terms, run.instances, instruction);
}

void Machine::run(const plan::Draw& op, const Instruction& instruction, Slice slice) {
  const Distribution& distribution = *op.distribution;
  if (const auto* choosing = std::get_if<Choosing>(&mode_)) {
    for (std::uint32_t e = slice.first; e < slice.first + slice.count && frames_.alive(0); ++e) {
      const Run run = load(instruction, e, 1);
      for_valid(distribution, instruction, run,
                [&](std::size_t /*first*/, std::size_t /*count*/, Arguments arguments) {
                  const double term = choosing->chooser->choose(instruction, e, arguments, run.out);
                  add_to_weights(&term, 1, instruction);
                });
    }
    return;
  }
  for_runs(instruction, slice, [&](const Run& run) {
    if (random() == nullptr) return score(distribution, instruction, run, run.out.column());
    for_valid(distribution, instruction, run, [&](std::size_t first, std::size_t count, Arguments arguments) {
      distribution.draw(*random(), arguments, run.out.from(first), count);
    });
    if (distribution.signature().outcome != Kind::integer) return;
    require_ints(run.out.data, run.instances * run.out.width, distribution.signature().name, instruction);
  });
}

void Machine::run(const plan::Complete& op, const Instruction& instruction, Slice slice) {
  for_runs(instruction, slice, [&](const Run& run) {
    if (random() == nullptr) return score(*op.distribution, instruction, run, run.out.column());
    frames_.copy(columns_[0], run.out.data);
    for_valid(*op.distribution, instruction, run,
              [&](std::size_t first, std::size_t count, Arguments arguments) {
                for (std::size_t i = 0; i < count; ++i)
                  terms_.data()[first + i] =
                      op.distribution->complete(*random(), arguments.from(i), run.out.from(first + i));
              });
    add_to_weights(terms_.data(), run.instances, instruction);
  });
}

void Machine::run(const plan::Score& op, const Instruction& instruction, Slice slice) {
  for_runs(instruction, slice, [&](const Run& run) {
    score(*op.distribution, instruction, run, columns_[0], op.of == plan::Score::Of::proposal);
  });
}

void Machine::run(const plan::Measure& op, const Instruction& instruction, Slice slice) {
  for_runs(instruction, slice, [&](const Run& run) {
    const stdlib::Column x = columns_[0];
    const bool in_bulk =
        op.what != ir::Measure::quantile && first_outside(x.input(), run.instances, {}) == run.instances;
    for_valid(
        *op.distribution, instruction, run, [&](std::size_t first, std::size_t count, Arguments arguments) {
          if (in_bulk)
            return plan::measure(*op.distribution, op.what, x.from(first), arguments, run.out.data + first,
                                 count);
          for (std::size_t i = first; i < first + count; ++i) {
            if (frames_.alive(i))
              run.out.at(i) = plan::measure(*op.distribution, op.what, x.from(i), arguments.from(i - first));
          }
        });
  });
}

void Machine::run(const plan::Factor& /*op*/, const Instruction& instruction, Slice slice) {
  for_runs(instruction, slice, [&](const Run& run) {
    const bool in_place = columns_[0].varies || run.instances == 1;
    if (!in_place) simd::apply(simd::Unary::copy, columns_[0].input(), terms_.data(), run.instances);
    add_to_weights(in_place ? columns_[0].data : terms_.data(), run.instances, instruction);
  });
}

void Machine::run(const plan::Condition& /*op*/, const Instruction& instruction, Slice slice) {
  static constexpr double never = -infinity;
  const std::size_t lanes = frames_.top().lanes;
  for (std::uint32_t element = slice.first; element < slice.first + slice.count; ++element) {
    const simd::Input holds = frames_.column(instruction.operands[0], element).input();
    if (lanes > 1)
      simd::select(holds, {frames_.top().weights, true}, {&never, false}, frames_.top().weights, lanes);
    else if (auto* const recording = std::get_if<Recording>(&mode_))
      *recording->next++ = *holds.data == 0 ? never : 0;
    else if (*holds.data == 0)
      frames_.kill(0);
  }
}

void Machine::run(const plan::DrawState& op, const Instruction& instruction, Slice /*slice*/) {
  HUNCH_ASSERT(random() != nullptr);
  states_.draw(*op.table, instruction.operands, instruction.result, frames_.top().lanes, *random(),
               terms_.data());
}

void Machine::run(const plan::ScoreState& op, const Instruction& instruction, Slice /*slice*/) {
  states_.score(*op.table, std::span(instruction.operands).subspan(1),
                *frames_.column(instruction.operands[0]).data, frames_.top().lanes, frames_.top().weights);
}

}  // namespace hunch::engine
