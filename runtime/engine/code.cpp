// Register allocation, and the choice of the number of lanes.
#include "runtime/engine/code.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <set>

namespace hunch::engine {
namespace {

constexpr std::size_t unplaced = ir::none;
constexpr std::size_t forever = ir::none;

/// Hands out runs of cells, and takes them back for later requests of the same size.
class Pool {
 public:
  std::size_t take(std::size_t cells) {
    std::vector<std::size_t>& spare = spare_[cells];
    if (spare.empty()) return (size_ += cells) - cells;
    const std::size_t place = spare.back();
    spare.pop_back();
    return place;
  }
  void give_back(std::size_t place, std::size_t cells) { spare_[cells].push_back(place); }
  std::size_t size() const { return size_; }

 private:
  std::map<std::size_t, std::vector<std::size_t>> spare_;
  std::size_t size_ = 0;
};

template <class F>
void for_each_register(const plan::Instruction& instruction, F f) {
  if (instruction.result.width > 0) f(instruction.result.reg);
  for (const plan::Operand& operand : instruction.operands) {
    if (!operand.is_fixed()) f(operand.reg);
  }
}

}  // namespace

Code::Code(plan::Plan plan, Storage storage) : plan_(std::move(plan)) {
  for (plan::Output& output : plan_.outputs) {
    if (!output.value.is_fixed()) continue;
    const plan::Operand copy = plan_.add_register(1);
    plan_.main.instructions.push_back(plan::copy_instruction(copy, output.value, 1, output.where));
    output.value = copy;
  }
  places_.assign(plan_.register_sizes.size(), unplaced);
  std::vector<std::size_t> last_use(places_.size(), 0);
  for (const plan::Output& output : plan_.outputs) {
    last_use[output.value.reg] = forever;
    if (output.given) last_use[output.given->reg] = forever;
  }
  // The inputs of a scan must last from step to step.
  std::set<const plan::Block*> repeated;
  for (const plan::Instruction& instruction : plan_.main.instructions) {
    if (const auto* scan = instruction.as<plan::Scan>()) repeated.insert(&scan->body);
  }
  for_each_block(plan_, [&](const plan::Block& block) {
    lay_out(block, repeated.contains(&block) ? Storage::kept : storage, last_use);
  });
}

void Code::lay_out(const plan::Block& block, Storage storage, std::vector<std::size_t>& last_use) {
  if (block.yield.width > 0) last_use[block.yield.reg] = forever;
  for (std::size_t i = 0; i < block.instructions.size(); ++i) {
    for_each_register(block.instructions[i],
                      [&](plan::Register reg) { last_use[reg] = std::max(last_use[reg], i); });
  }
  Pool reals;
  Pool states;
  std::map<plan::Register, Pool*> live;
  const auto place = [&](plan::Register reg, Pool& pool) {
    if (places_[reg] != unplaced) return;
    places_[reg] = pool.take(plan_.register_sizes[reg]);
    if (storage == Storage::reused) live.emplace(reg, &pool);
  };
  for (const plan::Register input : block.inputs) place(input, reals);
  for (std::size_t i = 0; i < block.instructions.size(); ++i) {
    const plan::Instruction& instruction = block.instructions[i];
    if (instruction.result.width > 0)
      place(instruction.result.reg, instruction.is<plan::ToState, plan::DrawState>() ? states : reals);
    if (const auto* scan = instruction.as<plan::Scan>())
      embed(scan->body, reals.take(frame_size(scan->body)));
    for_each_register(instruction, [&](plan::Register reg) {
      const auto found = last_use[reg] == i ? live.find(reg) : live.end();
      if (found == live.end()) return;
      found->second->give_back(places_[reg], plan_.register_sizes[reg]);
      live.erase(found);
    });
    std::size_t widest = std::max(instruction.result.width, 1U);
    for (const plan::Operand& operand : instruction.operands)
      widest = std::max<std::size_t>(widest, instruction.is<plan::Gather, plan::Pick>() ? 0 : operand.width);
    if (const auto* scan = instruction.as<plan::Scan>())
      widest += scan->steps * scan->body.instructions.size();
    work_ += widest * instruction.count;
    most_operands_ = std::max(most_operands_, instruction.operands.size());
  }
  frame_sizes_[&block] = reals.size();
  state_count_ += states.size();
}

void Code::embed(const plan::Block& block, std::size_t first_cell) {
  for (const plan::Register input : block.inputs) places_[input] += first_cell;
  for (const plan::Instruction& instruction : block.instructions) {
    if (instruction.result.width > 0) places_[instruction.result.reg] += first_cell;
  }
}

/// As many as keep the registers in cache. Where that is few, long arrays are better vectors than the lanes
/// are.
std::size_t Code::best_lanes() const {
  constexpr std::size_t cached_cells = std::size_t{1} << 17U;
  constexpr std::size_t most_lanes = 512;
  constexpr std::size_t fewest_lanes = 16;
  std::size_t cells = 1 + state_count_ / 8;
  for (const auto& [block, size] : frame_sizes_) cells += size;
  const std::size_t lanes = std::min(std::bit_floor(cached_cells / cells), most_lanes);
  if (lanes >= fewest_lanes) return lanes;
  const bool mostly_scalar = work_ < fewest_lanes * instructions().size();
  return mostly_scalar && cells <= 8 * cached_cells ? fewest_lanes : 1;
}

}  // namespace hunch::engine
