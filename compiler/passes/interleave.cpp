// The pass `interleave`: the order in which a particle filter meets draws and observations.
#include <algorithm>
#include <utility>

#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

class Interleaver {
 public:
  explicit Interleaver(Plan& plan)
      : plan_(plan),
        old_(std::exchange(plan.main.instructions, {})),
        definitions_(old_),
        starts_(plan.register_starts()) {
    places_.resize(starts_.back());
    for (const plan::Register input : plan.main.inputs)
      settle({input, 0, plan.register_sizes[input]}, {input});
  }

  void run() {
    for (const plan::Instruction& instruction : old_) {
      Stoppable::count();
      if (plan::find(plan_, {&instruction, 1}, plan::has_effect) == nullptr) continue;
      for (std::uint32_t e = 0; e < instruction.count; ++e) emit({&instruction, e});
    }
    for (plan::Output& output : plan_.outputs) {
      for (plan::Operand* operand : {&output.value, output.given ? &*output.given : nullptr}) {
        if (operand == nullptr) continue;
        emit_producers(*operand);
        *operand = moved(*operand, output.where);
      }
    }
  }

 private:
  /// Of a Pack, `element` counts its scalars, which are moved one by one.
  struct Element {
    const plan::Instruction* instruction;
    std::uint32_t element;
  };

  plan::Operand& place(plan::Operand scalar, std::uint32_t k = 0) {
    return places_[starts_[scalar.reg] + scalar.offset + k];
  }
  bool is_placed(plan::Operand scalar, std::uint32_t k = 0) {
    return scalar.is_fixed() || place(scalar, k).width > 0;
  }

  void settle(plan::Operand old, plan::Operand now) {
    for (std::uint32_t k = 0; k < old.width; ++k) place(old, k) = {now.reg, now.offset + k, 1, 0};
  }

  /// Asks for the element that makes this scalar.
  void push_producer(plan::Operand scalar) {
    const plan::Instruction& source = old_[definitions_.of(scalar.reg, scalar.offset)];
    const std::uint32_t offset = scalar.offset - source.result.offset;
    if (!source.is<plan::Pack>()) return pending_.push_back({&source, offset / source.result.width});
    std::vector<std::uint32_t>& ends = piece_ends_[&source];
    for (std::size_t p = ends.size(); p < source.operands.size(); ++p)
      ends.push_back((p > 0 ? ends.back() : 0) + source.operands[p].width);
    pending_.push_back({&source, offset});
  }

  plan::Operand packed_scalar(Element element) {
    const std::vector<std::uint32_t>& ends = piece_ends_[element.instruction];
    const auto piece =
        static_cast<std::size_t>(std::ranges::upper_bound(ends, element.element) - ends.begin());
    const plan::Operand source = element.instruction->operands[piece];
    return {source.reg, source.offset + element.element - (ends[piece] - source.width), 1, 0};
  }

  /// False if it had to ask for something.
  bool require(plan::Operand operand) {
    const std::size_t before = pending_.size();
    if (operand.width > 1 && packs_.contains(operand)) return true;
    for (std::uint32_t k = operand.width; k-- > 0;) {
      if (!is_placed(operand, k)) push_producer({operand.reg, operand.offset + k});
    }
    return pending_.size() == before;
  }

  void emit_producers(plan::Operand operand) {
    require(operand);
    drain();
  }

  void emit(Element element) {
    pending_.push_back(element);
    drain();
  }

  void drain() {
    while (!pending_.empty()) {
      Stoppable::count();
      const auto [instruction, element] = pending_.back();
      const bool packs = instruction->is<plan::Pack>();
      const plan::Operand result =
          packs ? plan::Operand{instruction->result.reg, instruction->result.offset + element, 1}
                : instruction->result.from(element);
      bool ready = true;
      if (result.width == 0 || !is_placed(result)) {
        if (packs) ready = require(packed_scalar({instruction, element}));
        for (std::size_t p = instruction->operands.size(); !packs && p-- > 0;)
          ready = require(instruction->operands[p].from(element)) && ready;
        if (ready)
          packs ? settle(result, moved(packed_scalar({instruction, element}), {}))
                : append(*instruction, element);
      }
      if (ready) pending_.pop_back();
    }
  }

  void append(const plan::Instruction& instruction, std::uint32_t element) {
    plan::Instruction one = part_of(instruction, element, 1);
    for (plan::Operand& operand : one.operands) operand = moved(operand, one.where);
    if (one.result.width > 0) {
      const plan::Operand fresh = plan_.add_register(one.result.width);
      settle(std::exchange(one.result, fresh), fresh);
    }
    plan_.main.instructions.push_back(std::move(one));
  }

  plan::Operand moved(plan::Operand old, Span where) {
    if (old.is_fixed() || old.width == 0)
      return {old.is_fixed() ? old.reg : plan::constants, old.is_fixed() ? old.offset : 0, old.width, 0};
    if (old.width == 1) return place(old);
    const auto [entry, fresh] = packs_.try_emplace(old);
    if (!fresh) return entry->second;
    std::vector<plan::Operand> pieces;
    for (std::uint32_t k = 0; k < old.width; ++k) {
      const plan::Operand next = place(old, k);
      if (!pieces.empty() && pieces.back().reg == next.reg &&
          pieces.back().offset + pieces.back().width == next.offset)
        ++pieces.back().width;
      else
        pieces.push_back(next);
    }
    if (pieces.size() == 1) return entry->second = pieces[0];
    const plan::Operand whole = plan_.add_register(old.width);
    plan_.main.instructions.push_back({plan::Pack{}, 1, whole, std::move(pieces), where});
    return entry->second = {whole.reg, 0, whole.width, 0};
  }

  Plan& plan_;
  std::vector<plan::Instruction> old_;
  Definitions definitions_;
  std::vector<std::size_t> starts_;
  /// Where each old scalar is now; of width 0 until it is computed.
  std::vector<plan::Operand> places_;
  std::map<plan::Operand, plan::Operand> packs_;
  std::map<const plan::Instruction*, std::vector<std::uint32_t>> piece_ends_;
  std::vector<Element> pending_;
};

}  // namespace

void interleave(Plan& plan) { Interleaver(plan).run(); }

}  // namespace hunch::passes
