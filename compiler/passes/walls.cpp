// Finds the observations and the logs of computed probabilities that may saturate, and adds a test for each.
#include "compiler/passes/walls.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/passes/links.hpp"
#include "stdlib/distributions/far_tail.hpp"
#include "stdlib/functions/log_forms.hpp"

namespace hunch::passes {
namespace {

using plan::Instruction;
using plan::Operand;

bool takes_plain_probability(const Instruction& term) {
  return term.is<plan::Score>() && traits_of(term).counts && traits_of(term).linked;
}

bool takes_log(const Instruction& map) {
  return operation_of(map) == stdlib::Operation::log || operation_of(map) == stdlib::Operation::log1p;
}

/// It may take the tails of a distribution that is not the library's.
bool has_foreign_tails(const Instruction& term) {
  if (!term.is<plan::Score>()) return false;
  const stdlib::Distribution& distribution = *plan::distribution_of(term);
  return distribution.signature().foreign && stdlib::rests_on_tails(distribution);
}

bool is_source(const Instruction& instruction) {
  return can_saturate(instruction) || instruction.is<plan::Foreign>();
}

class WallFinder {
 public:
  explicit WallFinder(plan::Plan& plan) : plan_(plan), doubtful_(plan.register_sizes.size()) {}

  void run() {
    std::vector<bool> weighs(doubtful_.size());
    for (std::size_t i = plan_.main.instructions.size(); i-- > 0;) {
      const Instruction& item = plan_.main.instructions[i];
      if (!item.is<plan::Factor>() && (item.result.width == 0 || !weighs[item.result.reg] || is_site(item)))
        continue;
      for (const Operand& operand : item.operands) {
        if (!operand.is_fixed()) weighs[operand.reg] = true;
      }
    }
    for (const Instruction& item : plan_.main.instructions) {
      where_ = item.where;
      if (takes_plain_probability(item)) test_probability(item);
      if (takes_log(item) && weighs[item.result.reg] && is_doubtful(item.operands[0])) test_log(item);
      if (has_foreign_tails(item)) test_tails(item);
      if (item.result.width > 0 && !is_site(item) &&
          (std::ranges::any_of(item.operands, [&](Operand operand) { return is_doubtful(operand); }) ||
           plan::find(plan_, {&item, 1}, is_source) != nullptr))
        doubtful_[item.result.reg] = true;
    }
    plan_.outputs.clear();
    for (auto& [begin, statement] : flags_) {
      where_ = statement.first;
      std::uint32_t width = 0;
      for (const Operand& piece : statement.second) width += piece.width;
      const Operand all = emit(plan::Pack{}, 1, std::move(statement.second), width);
      const Operand any = emit(plan::Reduce{stdlib::find_reduction("any")}, 1, {all});
      plan_.outputs.push_back(
          {fmt::format("wall {}", plan_.outputs.size() + 1), {Kind::boolean}, where_, {any.reg, 0, 1, 0}});
    }
    std::ranges::move(added_, std::back_inserter(plan_.main.instructions));
  }

 private:
  bool is_doubtful(Operand operand) const { return !operand.is_fixed() && doubtful_[operand.reg]; }

  Operand emit(decltype(Instruction::op) op, std::uint32_t count, std::vector<Operand> operands,
               std::uint32_t width = 1) {
    added_.push_back({std::move(op), count, plan_.add_register(width, count), std::move(operands), where_});
    return added_.back().result;
  }
  Operand map(std::string_view name, std::uint32_t count, std::vector<Operand> operands) {
    const stdlib::ElementFunction* function = stdlib::find_element_function(name, operands.size());
    return emit(plan::Map{function}, count, std::move(operands));
  }
  Operand number(double value) {
    const auto [entry, fresh] = numbers_.try_emplace(value);
    return fresh ? entry->second = plan_.add_constants({&value, 1}) : entry->second;
  }

  void note(Operand flags, std::uint32_t count) {
    auto& [where, all] = flags_[{where_.file, where_.begin}];
    where = where_;
    all.push_back({flags.reg, 0, count, 0});
  }
  Operand is_coarse(Operand p, std::uint32_t count) {
    return emit(plan::Map{&stdlib::log_forms().is_coarse}, count, {p});
  }

  void test_probability(const Instruction& term) {
    using Outcome = stdlib::CountLikelihood::Outcome;
    const stdlib::CountLikelihood counts = *traits_of(term).counts;
    const Operand y = term.operands[0];
    const Operand p = term.operands[1 + counts.parameter];
    const std::uint32_t count = term.count;
    if (!is_doubtful(p)) return;
    const auto test = [&](Operand probability, Operand times, std::uint32_t size) {
      note(map("&&", size, {is_coarse(probability, size), map(">", size, {times, number(0)})}), size);
    };
    if (counts.outcome == Outcome::category) {
      const Operand log_p =
          emit(plan::Measure{term.as<plan::Score>()->distribution, ir::Measure::log_density}, count,
               term.operands);
      return note(is_coarse(map("exp", count, {log_p}), count), count);
    }
    if (counts.outcome == Outcome::counts) {
      for (std::uint32_t e = 0; e < count; ++e)
        test({p.reg, p.from(e).offset, 1, 1}, {y.reg, y.from(e).offset, 1, 1}, p.width);
      return;
    }
    const Operand n = counts.parameter == 0 ? number(1) : term.operands[1];
    const bool counts_successes = counts.outcome == Outcome::successes;
    test(p, counts_successes ? y : n, count);
    test(map("-", count, {number(1), p}), counts_successes ? map("-", count, {n, y}) : y, count);
  }

  void test_log(const Instruction& log) {
    const bool is_plain = operation_of(log) == stdlib::Operation::log;
    const Operand x = log.operands[0];
    note(is_coarse(is_plain ? x : map("+", log.count, {number(1), x}), log.count), log.count);
  }

  void test_tails(const Instruction& term) {
    const stdlib::DistributionPtr watched = stdlib::coarse_tails_of(term.as<plan::Score>()->distribution);
    note(emit(plan::Measure{watched, ir::Measure::log_density}, term.count, term.operands), term.count);
  }

  plan::Plan& plan_;
  /// For each register: it follows from something that can saturate.
  std::vector<bool> doubtful_;
  Span where_;
  std::vector<Instruction> added_;
  std::map<double, Operand> numbers_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::pair<Span, std::vector<Operand>>> flags_;
};

}  // namespace

bool may_have_walls(const plan::Plan& plan) {
  const auto has = [&](bool (*test)(const Instruction&)) {
    return std::ranges::any_of(plan.main.instructions, test);
  };
  const bool has_factor = has([](const Instruction& i) { return i.is<plan::Factor>(); });
  return has(has_foreign_tails) || ((has(takes_plain_probability) || (has_factor && has(takes_log))) &&
                                    plan::find(plan, is_source) != nullptr);
}

void report_walls(plan::Plan& plan) { WallFinder(plan).run(); }

}  // namespace hunch::passes
