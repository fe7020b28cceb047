// A depth-first search over the elements of the instructions.
#include "compiler/passes/forward_order.hpp"

#include <algorithm>

#include "compiler/passes/definitions.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

using plan::Operand;
using plan::Slice;

class Search {
 public:
  explicit Search(const plan::Plan& plan)
      : instructions_(plan.main.instructions),
        definitions_(instructions_),
        starts_(plan.register_starts()),
        written_(starts_.back()),
        begun_(instructions_.size()) {}

  std::vector<Slice> run(std::span<const Slice> slices) && {
    for (const Slice& slice : slices) {
      Stoppable::count();
      for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) {
        for (open_.push_back({slice.instruction, e, 1}); !open_.empty();) visit(open_.back());
      }
    }
    return std::move(order_);
  }

 private:
  std::span<char> marks(Operand operand) {
    if (operand.is_fixed() || operand.width == 0) return {};
    return std::span(written_).subspan(starts_[operand.reg] + operand.offset, operand.width);
  }

  /// It stays open beneath whatever it has yet to wait for.
  void visit(Slice element) {
    const plan::Instruction& instruction = instructions_[element.instruction];
    const std::span<char> result = marks(instruction.result.from(element.first));
    if (!result.empty() && result[0] != 0) return open_.pop_back();
    const std::size_t before = open_.size();
    plan::for_each_input(instruction, element.first, [&](Operand input) {
      if (input.step != 0 || !begun_[element.instruction]) wait_for(input);
    });
    if (open_.size() > before) return;
    open_.pop_back();
    begun_[element.instruction] = true;
    std::ranges::fill(result, 1);
    const bool follows = !order_.empty() && order_.back().instruction == element.instruction &&
                         order_.back().first + order_.back().count == element.first;
    follows ? void(++order_.back().count) : order_.push_back(element);
  }

  void wait_for(Operand input) {
    const std::span<char> own = marks(input);
    for (auto k = static_cast<std::uint32_t>(own.size()); k-- > 0;) {
      if (own[k] != 0) continue;
      const auto position = static_cast<std::uint32_t>(definitions_.of(input.reg, input.offset + k));
      const Operand result = instructions_.at(position).result;
      open_.push_back({position, (input.offset + k - result.offset) / result.width, 1});
    }
  }

  const std::vector<plan::Instruction>& instructions_;
  Definitions definitions_;
  std::vector<std::size_t> starts_;
  std::vector<char> written_;
  /// What all its elements share has been written.
  std::vector<bool> begun_;
  std::vector<Slice> open_;
  std::vector<Slice> order_;
};

}  // namespace

std::vector<Slice> forward_order(const plan::Plan& plan, std::span<const Slice> slices) {
  return Search(plan).run(slices);
}

}  // namespace hunch::passes
