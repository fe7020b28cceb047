// Distances from supports, from the domains of parameters, and from the truth of comparisons.
#include "runtime/inference/mcmc/obstacles.hpp"

#include <cmath>

#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {
namespace {

/// Gaps come in ranks: a distance from a support, one from valid arguments, and a failure of no known size.
constexpr double per_invalid_argument = 1e100;
constexpr double unknown_gap = 1e300;

double distance(double x, Interval allowed) { return std::max({allowed.lower - x, x - allowed.upper, 0.0}); }

double as_gap(double distance) { return distance > 0 && distance < unknown_gap ? distance : unknown_gap; }

}  // namespace

Obstacles::Obstacles(Chain& chain)
    : chain_(chain), producers_(chain.graph.cells()), turns_(chain.graph.cells()), seen_(turns_.size()) {
  std::uint32_t turn = 0;
  for (const Slice& slice : chain.graph.forward()) {
    const plan::Operand result = chain.graph.instruction(slice.instruction).result;
    for (std::uint32_t e = slice.first; result.width > 0 && e < slice.first + slice.count; ++e) {
      const std::uint32_t first = chain.graph.cell(result.from(e));
      std::fill_n(&producers_[first], result.width, Site{slice.instruction, e});
      std::fill_n(&turns_[first], result.width, ++turn);
    }
  }
}

std::vector<plan::Operand> Obstacles::inputs_of(Site element) const {
  std::vector<plan::Operand> scalars;
  plan::for_each_input(chain_.graph.instruction(element.instruction), element.element,
                       [&](plan::Operand input) {
                         for (std::uint32_t k = 0; k < input.width && !input.is_fixed(); ++k)
                           scalars.push_back({input.reg, input.offset + k, 1, 0});
                       });
  return scalars;
}

void Obstacles::split(Site failure, std::vector<Obstacle>& out) {
  using stdlib::Operation;
  const std::size_t before = out.size();
  std::vector<std::pair<plan::Operand, bool>> open;
  const auto want = [&](Site of, bool wanted, bool all) {
    std::vector<plan::Operand> lacking = inputs_of(of);
    work += lacking.size();
    std::erase_if(lacking, [&](plan::Operand x) { return (*chain_.machine.read(x) != 0) == wanted; });
    if (!all && !lacking.empty()) lacking = {lacking[chain_.random.below(lacking.size())]};
    for (auto scalar = lacking.rbegin(); scalar != lacking.rend(); ++scalar)
      open.emplace_back(*scalar, wanted);
  };
  // `a && b` on scalars is `a ? b : false`. True if that has added something to do.
  const auto want_arm = [&](plan::Operand test, std::array<plan::Operand, 2> arms, bool wanted,
                            bool sees_arms) {
    const auto lacks = [&](plan::Operand x, bool value) { return (*chain_.machine.read(x) != 0) != value; };
    const auto is_barred = [&](plan::Operand arm) { return arm.is_fixed() && lacks(arm, wanted); };
    const bool first = is_barred(arms[1]) || (!is_barred(arms[0]) && chain_.random.uniform() < 0.5);
    const std::size_t known = open.size();
    const plan::Operand arm = arms.at(first ? 0 : 1);
    if (sees_arms && !arm.is_fixed() && lacks(arm, wanted)) open.emplace_back(arm, wanted);
    if (!test.is_fixed() && lacks(test, first)) open.emplace_back(test, first);
    return open.size() > known;
  };
  if (chain_.graph.instruction(failure.instruction).is<plan::Condition>()) want(failure, true, true);
  for (++search_; !open.empty();) {
    const auto [scalar, wanted] = open.back();
    open.pop_back();
    if (std::exchange(seen_[chain_.graph.cell(scalar)], search_) == search_) continue;
    const Site source = producer(scalar);
    const plan::Instruction& instruction = chain_.graph.instruction(source.instruction);
    const Operation operation =
        instruction.is<plan::Reduce>() ? fold_of(instruction) : operation_of(instruction);
    const auto operand = [&](std::size_t k) { return instruction.operands[k].from(source.element); };
    const auto* branch = instruction.as<plan::Branch>();
    if (operation == Operation::select && want_arm(operand(0), {operand(1), operand(2)}, wanted, true))
      continue;
    if (branch != nullptr && instruction.result.width == 1 &&
        want_arm(operand(0), {branch->arms[0].yield, branch->arms[1].yield}, wanted, false))
      continue;
    if (operation == Operation::logical_and || operation == Operation::logical_or)
      want(source, wanted, wanted == (operation == Operation::logical_and));
    else if (operation == Operation::logical_not || operation == Operation::copy ||
             instruction.is<plan::Pick>())
      want(source, wanted != (operation == Operation::logical_not), true);
    else if (instruction.is<plan::Map>())
      out.push_back({source, wanted});
    else if (out.size() == before || out.back().wanted)
      out.push_back({failure});
  }
  if (out.size() == before) out.push_back({failure});
}

std::span<const Obstacles::Lever> Obstacles::focus(const Obstacle& obstacle) {
  const Graph& graph = chain_.graph;
  focus_ = obstacle;
  std::vector<plan::Operand> open = inputs_of(obstacle.element);
  std::vector<std::pair<std::uint32_t, std::uint32_t>> found;  // turns and cells
  path_work_ = repair_tuning.work_of_element + open.size();
  for (++search_; !open.empty();) {
    const std::uint32_t cell = graph.cell(open.back());
    const Site source = producer(open.back());
    open.pop_back();
    if (std::exchange(seen_[cell], search_) == search_) continue;
    found.emplace_back(turns_[cell], cell);
    if (is_site(graph.instruction(source.instruction))) continue;
    const plan::Operand result = graph.outcome(source);
    std::fill_n(&seen_[graph.cell(result)], result.width, search_);
    const std::vector<plan::Operand> inputs = inputs_of(source);
    open.insert(open.end(), inputs.begin(), inputs.end());
    path_work_ += repair_tuning.work_of_element + inputs.size() + result.width;
  }
  work += 2 * path_work_;
  std::ranges::sort(found);
  path_.clear();
  levers_.clear();
  for (const auto& [turn, cell] : found) {
    const Site source = producers_[cell];
    if (is_site(graph.instruction(source.instruction)))
      levers_.push_back({source, cell - graph.cell(graph.outcome(source))});
    else
      path_.push_back({source.instruction, source.element, 1});
  }
  return levers_;
}

double Obstacles::gap_of_term(const plan::Instruction& term) const {
  const stdlib::Distribution& distribution = *plan::distribution_of(term);
  const stdlib::Arguments arguments = chain_.machine.arguments(term, focus_.element.element);
  double total = 0;
  if (!distribution.valid(arguments, 1)) {
    const std::vector<stdlib::Parameter>& parameters = distribution.signature().parameters;
    for (std::size_t p = 0; p < std::min(parameters.size(), arguments.size()); ++p) {
      for (std::size_t k = 0; k < arguments[p].width; ++k)
        total += distance(arguments[p].at(0, k), parameters[p].domain.values);
    }
    return as_gap(per_invalid_argument * total);
  }
  const Interval support = distribution.support(arguments);
  const plan::Operand outcome = plan::outcome_of(term);
  for (std::uint32_t k = 0; k < outcome.width; ++k)
    total += distance(chain_.read(outcome, focus_.element.element, k), support);
  return as_gap(total);
}

double Obstacles::gap() {
  const auto passes = [&](std::span<const Slice> slices) {
    return unless_faulty([&] { return chain_.machine.weigh(slices, Extremes::impossible) > -infinity; },
                         [&](const Fault&) {
                           work += repair_tuning.work_of_fault;
                           return false;
                         });
  };
  work += path_work_;
  if (!passes(path_)) return infinity;
  const auto [position, element] = focus_.element;
  const plan::Instruction& instruction = chain_.graph.instruction(position);
  const auto operand = [&](std::size_t k) {
    return chain_.read(instruction.operands[k], focus_.element.element);
  };
  const bool passed = passes(std::array{Slice{position, element, 1}});
  if (focus_.wanted && passed && (*chain_.outcome(focus_.element) != 0) != *focus_.wanted)
    return instruction.operands.size() == 2
               ? std::max(std::fmin(std::abs(operand(0) - operand(1)), unknown_gap), 1e-300)
               : unknown_gap;
  if (passed) return 0;
  if (const auto* required = instruction.as<plan::Require>())
    return as_gap(distance(operand(0), required->domain.values));
  if (!instruction.is<plan::Draw, plan::Score>()) return unknown_gap;
  try {
    return gap_of_term(instruction);
  } catch (const stdlib::Refusal&) {
    return unknown_gap;
  } catch (const Fault&) {  // of a distribution that the program defines
    return unknown_gap;
  }
}

}  // namespace hunch::inference::mcmc
