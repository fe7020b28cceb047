// Makes factors of draws and evidence, and helper variables where a table would grow too large.
#include "runtime/elimination/translate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>

#include "compiler/plan/arithmetic.hpp"
#include "runtime/elimination/paths.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::elimination {
using plan::Instruction;
using plan::Operand;

Translator::Translator(const engine::Code& code, double most_entries, const Budget& budget, Combination how)
    : code_(code),
      most_entries_(most_entries),
      budget_(budget),
      how_(how),
      machine_(code, code.plan().evidence, budget),
      registers_(machine_.registers()),
      cells_(registers_.size()) {}

void Translator::run(std::span<const engine::Slice> slices) {
  for (const engine::Slice& slice : slices) {
    const Instruction& instruction = code_.instructions()[slice.instruction];
    where_ = instruction.where;
    const bool has_paths = plan::is_control(instruction) &&
                           plan::find(code_.plan(), {&instruction, 1}, plan::is_site) != nullptr;
    for (std::uint32_t e = slice.first; e < slice.first + slice.count && !instruction.is<plan::Propose>();
         ++e) {
      budget_.poll();
      if (plan::is_site(instruction))
        translate_draw(instruction, e);
      else if (has_paths)
        translate_paths(instruction, slice);
      else if (instruction.is<plan::Pick>())
        plan::for_each_input(instruction, e, [&](Operand source) {
          set(code_.cell(instruction.result.from(e)), value_of(source));
        });
      else if (instruction.is<plan::Reduce>())
        translate_reduce(instruction, e);
      else
        translate_other(instruction, {slice.instruction, e, 1});
    }
  }
}

Table Translator::value_of(Operand scalar) const {
  return scalar.is_fixed() || cells_[code_.cell(scalar)].scope.empty() ? Table{{}, {*machine_.read(scalar)}}
                                                                       : cells_[code_.cell(scalar)];
}

std::size_t Translator::room_for(const Scope& scope, double times) {
  const double size = joint_size(scope, graph.sizes) * times;
  entries_ += size;
  if (entries_ > most_entries_)
    throw Intractable(
        where_, fmt::format("the tables up to here need {:.3g} entries, and the limit is {:.3g}", entries_,
                            most_entries_));
  return static_cast<std::size_t>(size);
}

std::uint32_t Translator::add_variable(std::size_t states) {
  graph.sizes.push_back(static_cast<std::uint32_t>(states));
  return static_cast<std::uint32_t>(graph.sizes.size() - 1);
}

void Translator::add_factor(Table factor) {
  graph.factors.push_back(std::move(factor));
  graph.places.push_back(where_);
}

void Translator::set(std::size_t cell, Table function) {
  registers_[cell] = function.values[0];
  const bool constant =
      std::ranges::all_of(function.values, [&](double value) { return value == function.values[0]; });
  cells_[cell] = constant ? Table() : std::move(function);
}

void Translator::compress(std::span<Table> functions) {
  Scope scope;
  for (const Table& function : functions) {
    extend(scope, function.scope);
    if (joint_size(scope, graph.sizes) > most_entries_) return;
  }
  const auto rows = static_cast<std::size_t>(joint_size(scope, graph.sizes));
  if (scope.size() < 2 ||
      (functions.size() > 1 && static_cast<double>(rows * functions.size()) > most_entries_ / 16))
    return;
  std::vector<std::vector<std::uint64_t>> tuples(rows);
  std::vector<std::uint32_t> positions;
  for (const Table& function : functions) {
    project(scope, function.scope, graph.sizes, positions);
    for (std::size_t r = 0; r < rows && !function.scope.empty(); ++r)
      tuples[r].push_back(std::bit_cast<std::uint64_t>(function.values[positions[r]] + 0.0));
  }
  std::map<std::vector<std::uint64_t>, std::size_t> states;
  for (const auto& tuple : tuples) states.try_emplace(tuple, states.size());
  if (4 * states.size() > 3 * rows) return;

  const std::uint32_t helper = add_variable(states.size());
  scope.push_back(helper);
  Table link{scope, std::vector<double>(room_for(scope), -infinity)};
  for (std::size_t r = 0; r < rows; ++r) link.values[r * states.size() + states[tuples[r]]] = 0;
  add_factor(std::move(link));
  std::size_t component = 0;
  for (Table& function : functions) {
    if (function.scope.empty()) continue;
    function = {{helper}, std::vector<double>(states.size())};
    for (const auto& [tuple, state] : states)
      function.values[state] = std::bit_cast<double>(tuple[component]);
    ++component;
  }
}

Translator::Inputs Translator::inputs_of(const Instruction& instruction, std::uint32_t element) {
  const auto for_each_operand = [&](auto visit) {
    for (const Operand& operand : instruction.operands) {
      if (!operand.is_fixed() && operand.width > 0) visit(code_.cell(operand.from(element)), operand.width);
    }
  };
  const auto collect = [&] {
    Inputs inputs;
    for_each_operand([&](std::size_t first, std::size_t width) {
      for (std::size_t cell = first;
           cell < first + width && joint_size(inputs.scope, graph.sizes) <= most_entries_; ++cell) {
        if (!cells_[cell].scope.empty()) inputs.cells.push_back(cell);
        extend(inputs.scope, cells_[cell].scope);
      }
    });
    return inputs;
  };
  Inputs inputs = collect();
  if (joint_size(inputs.scope, graph.sizes) <= small_table || inputs.cells.size() == 1) return inputs;
  for_each_operand(
      [&](std::size_t first, std::size_t width) { compress(std::span(cells_).subspan(first, width)); });
  return collect();
}

template <class Visit>
void Translator::for_each_state(const Inputs& inputs, Visit visit) {
  const std::size_t rows = room_for(inputs.scope);
  std::vector<std::vector<std::uint32_t>> positions(inputs.cells.size());
  for (std::size_t i = 0; i < positions.size(); ++i)
    project(inputs.scope, cells_[inputs.cells[i]].scope, graph.sizes, positions[i]);
  Table all_failures{inputs.scope, {}};
  for (std::size_t row = 0; row < rows; ++row) {
    if (row % 4096 == 4095) budget_.poll();
    for (std::size_t i = 0; i < positions.size(); ++i)
      registers_[inputs.cells[i]] = cells_[inputs.cells[i]].values[positions[i][row]];
    try {
      visit(row);
    } catch (const Intractable&) {
      throw;
    } catch (const Fault&) {
      all_failures.values.resize(rows, -infinity);
      all_failures.values[row] = 0;
    }
  }
  if (all_failures.values.empty() ||
      graph.log_total(graph.factors.size(), &all_failures, most_entries_, budget_) == -infinity)
    return;
  // A run can fail here. Halve the failing states until one is left that it can reach, and fail there again.
  std::size_t first = 0;
  for (std::size_t end = rows; first + 1 < end;) {
    const std::size_t middle = (first + end) / 2;
    Table earlier = all_failures;
    std::fill(earlier.values.begin() + static_cast<std::ptrdiff_t>(middle), earlier.values.end(), -infinity);
    (graph.log_total(graph.factors.size(), &earlier, most_entries_, budget_) == -infinity ? first : end) =
        middle;
  }
  for (std::size_t i = 0; i < positions.size(); ++i)
    registers_[inputs.cells[i]] = cells_[inputs.cells[i]].values[positions[i][first]];
  visit(first);
}

void Translator::translate_draw(const Instruction& instruction, std::uint32_t element) {
  const stdlib::Distribution& distribution = *plan::distribution_of(instruction);
  const stdlib::Signature& signature = distribution.signature();
  if (!signature.discrete() || signature.rank > 0)
    throw Intractable(where_, fmt::format("{} is {}", signature.name,
                                          signature.discrete() ? "a distribution of arrays" : "continuous"));
  const Inputs inputs = inputs_of(instruction, element);
  const auto arguments = [&] {
    const stdlib::Arguments given = machine_.arguments(instruction, element);
    if (!distribution.valid(given, 1)) throw Fault(where_, distribution.violation(given).message);
    return given;
  };
  Interval range{infinity, -infinity};
  for_each_state(inputs, [&](std::size_t /*row*/) {
    const Interval support = distribution.support(arguments());
    range = {std::min(range.lower, std::ceil(support.lower)),
             std::max(range.upper, std::floor(support.upper))};
  });
  if (range.lower > range.upper) range = {0, 0};  // no run gets here
  if (std::isinf(range.upper - range.lower))
    throw Intractable(where_, fmt::format("{} has infinitely many values", signature.name));

  std::vector<double> log_masses(room_for(inputs.scope, range.upper - range.lower + 1), -infinity);
  std::vector<double> values(static_cast<std::size_t>(range.upper - range.lower + 1));
  std::iota(values.begin(), values.end(), range.lower);
  for_each_state(inputs, [&](std::size_t row) {
    distribution.log_density({values.data(), true}, arguments(), &log_masses[row * values.size()],
                             values.size());
  });

  // Values that are impossible in every row get no state.
  std::vector<char> possible(values.size());
  for (std::size_t i = 0; i < log_masses.size(); ++i)
    possible[i % values.size()] |= log_masses[i] > -infinity ? 1 : 0;
  if (std::ranges::count(possible, 1) == 0) possible[0] = 1;
  Table factor{inputs.scope, {}};
  Table value;
  for (std::size_t i = 0; i < log_masses.size(); ++i) {
    if (possible[i % values.size()] == 0) continue;
    factor.values.push_back(log_masses[i]);
    if (i < values.size()) value.values.push_back(values[i]);
  }
  if (value.values.size() > 1)
    factor.scope.push_back(value.scope.emplace_back(add_variable(value.values.size())));
  add_factor(std::move(factor));
  const Operand outcome = instruction.result.from(element);
  graph.drawn.push_back({outcome, value});
  set(code_.cell(outcome), std::move(value));
}

/// One element at a time, so that a helper can stand for the result so far.
void Translator::translate_reduce(const Instruction& instruction, std::uint32_t element) {
  const plan::Reduce& op = *instruction.as<plan::Reduce>();
  const Operand array = instruction.operands[0].from(element);
  const auto function = [&](std::size_t k) {
    return value_of({array.reg, array.offset + static_cast<std::uint32_t>(k), 1, 0});
  };
  Table total = function(0);
  std::array<std::vector<std::uint32_t>, 2> positions;
  for (std::size_t k = 1; k < array.width; ++k) {
    const Table next = function(k);
    Scope scope = total.scope;
    extend(scope, next.scope);
    if (scope.size() > total.scope.size()) compress({&total, 1});
    Table combined{total.scope, {}};
    extend(combined.scope, next.scope);
    combined.values.resize(room_for(combined.scope));
    project(combined.scope, total.scope, graph.sizes, positions[0]);
    project(combined.scope, next.scope, graph.sizes, positions[1]);
    for (std::size_t r = 0; r < combined.values.size(); ++r) {
      combined.values[r] = op.reduction->combine->scalar(
          std::array{total.values[positions[0][r]], next.values[positions[1][r]]}.data());
      if (op.int_result && !plan::ints.contains(combined.values[r]))
        throw Intractable(where_, plan::int_complaint(op.reduction->name, combined.values[r]));
    }
    total = std::move(combined);
  }
  set(code_.cell(instruction.result.from(element)), std::move(total));
}

/// A helper variable stands for the result.
void Translator::translate_paths(const Instruction& instruction, engine::Slice slice) {
  const Inputs inputs = inputs_of(instruction, 0);
  const std::span<const double> result(
      instruction.result.width > 0 ? machine_.values(instruction.result) : nullptr, instruction.result.width);
  std::map<std::vector<std::uint64_t>, std::size_t> states;
  std::map<std::pair<std::size_t, std::size_t>, double> log_weights;
  Paths paths(most_entries_);
  std::vector<std::uint64_t> bits(result.size());
  for_each_state(inputs, [&](std::size_t row) {
    paths.restart();
    do {
      budget_.poll();
      const double log_weight = machine_.replay(paths, {&slice, 1});
      if (log_weight == -infinity) continue;
      std::ranges::transform(result, bits.begin(),
                             [](double x) { return std::bit_cast<std::uint64_t>(x + 0.0); });
      double& total =
          log_weights.try_emplace({row, states.try_emplace(bits, states.size()).first->second}, -infinity)
              .first->second;
      total = how_ == Combination::sum ? stdlib::log_add_exp(total, log_weight) : std::max(total, log_weight);
    } while (paths.next());
  });
  states.try_emplace(states.empty() ? bits : states.begin()->first, 0);
  Table link{inputs.scope, {}};
  const std::uint32_t helper = link.scope.emplace_back(add_variable(states.size()));
  link.values.resize(room_for(link.scope), -infinity);
  for (const auto& [place, log_weight] : log_weights)
    link.values[place.first * states.size() + place.second] = log_weight;
  add_factor(std::move(link));
  for (std::size_t k = 0; k < result.size(); ++k) {
    Table value{{helper}, std::vector<double>(room_for({helper}))};
    for (const auto& [tuple, state] : states) value.values[state] = std::bit_cast<double>(tuple[k]);
    set(code_.cell(instruction.result) + k, std::move(value));
  }
}

void Translator::translate_other(const Instruction& instruction, engine::Slice slice) {
  const Inputs inputs = inputs_of(instruction, slice.first);
  const std::size_t width = instruction.result.width;
  const std::size_t first = width > 0 ? code_.cell(instruction.result.from(slice.first)) : 0;
  const std::size_t rows = room_for(inputs.scope, static_cast<double>(width + 1)) / (width + 1);
  Table factor{inputs.scope, std::vector<double>(rows)};
  std::vector<Table> results(width, factor);
  for_each_state(inputs, [&](std::size_t row) {
    factor.values[row] = machine_.evaluate({&slice, 1});
    for (std::size_t k = 0; k < width; ++k) results[k].values[row] = registers_[first + k];
  });
  if (!simd::all_within(factor.values.data(), rows, 0, 0)) add_factor(std::move(factor));
  for (std::size_t k = 0; k < width; ++k) set(first + k, std::move(results[k]));
}

}  // namespace hunch::elimination
