// Splits instances by a constant condition.
#include <unordered_map>

#include "stdlib/symbolic/instances.hpp"

namespace hunch::stdlib::symbolic {
namespace {

/// Some elements of arrays. The choice moves inwards past elementwise operations, so that it is mostly made
/// once, on the data.
class Selection {
 public:
  explicit Selection(std::span<const std::uint32_t> elements) : elements_(elements) {}

  Symbol operator()(const Symbol& x) {
    if (x.size() == 1) return x;
    if (const auto known = done_.find(x.node()); known != done_.end()) return known->second;
    const Symbol result = select_from(x);
    return done_.emplace(x.node(), result).first->second;
  }

 private:
  Symbol select_from(const Symbol& x) {
    if (x.is_constant()) {
      std::vector<double> values(elements_.size());
      for (std::size_t i = 0; i < values.size(); ++i) values[i] = x[elements_[i]];
      return Symbol(std::move(values));
    }
    if (x->species != Species::elementwise || steps_left_-- <= 0)
      return pick(x, elements_.size(), [&](std::size_t i) { return elements_[i]; });
    std::vector<Symbol> arguments;
    for (const Symbol& argument : x->arguments) arguments.push_back((*this)(argument));
    return elementwise(x->op, arguments);
  }

  std::span<const std::uint32_t> elements_;
  std::unordered_map<const Node*, Symbol> done_;
  /// It bounds the recursion, and the work that is done twice.
  int steps_left_ = 100;
};

Symbol on_instances(const InstanceFormula& formula, std::span<const Blocks> operands,
                    std::span<const std::uint32_t> instances) {
  Selection selection(instances);
  std::vector<Blocks> own(operands.begin(), operands.end());
  for (Blocks& operand : own) {
    if (operand.count == 1) continue;
    const std::size_t width = operand.width();
    operand.count = instances.size();
    operand.values = width == 1 ? selection(operand.values)
                                : pick(operand.values, operand.count * width, [&](std::size_t i) {
                                    return instances[i / width] * width + i % width;
                                  });
  }
  return formula(own);
}

}  // namespace

Symbol by_cases(const Symbol& condition, std::span<const Blocks> operands, const InstanceFormula& if_true,
                const InstanceFormula& if_false) {
  if (condition.is(0)) return if_false(operands);
  if (!condition.range().contains(0)) return if_true(operands);
  if (!condition.is_constant()) {
    const Symbol first = if_true(operands);
    return select(condition, first, if_false(operands));
  }
  std::array<std::vector<std::uint32_t>, 2> instances;
  Sparse merge{std::vector<Sparse::Column>(condition.size())};
  for (std::uint32_t i = 0; i < condition.size(); ++i) {
    const std::uint32_t side = condition[i] != 0 ? 0 : 1;
    merge.columns[i] = {side, static_cast<std::uint32_t>(instances[side].size())};
    instances[side].push_back(i);
  }
  return linear_map(
      {on_instances(if_true, operands, instances[0]), on_instances(if_false, operands, instances[1])},
      std::move(merge));
}

}  // namespace hunch::stdlib::symbolic
