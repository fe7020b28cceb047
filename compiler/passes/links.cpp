// The pass `stabilise_links`: a distribution takes its parameter on the scale of its link function.
#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

using plan::Instruction;
using plan::Operand;

class Linker {
 public:
  Linker(Plan& plan, plan::Block& block) : plan_(plan), block_(block), definitions_(block.instructions) {}

  std::size_t run() && {
    std::size_t changed = 0;
    for (Instruction& instruction : block_.instructions) changed += stabilise(instruction) ? 1 : 0;
    if (packs_.empty()) return changed;
    std::vector<Instruction> all;
    for (Instruction& instruction : block_.instructions) {
      Stoppable::count();
      if (const auto pack = packs_.find(&instruction); pack != packs_.end())
        all.push_back(std::move(pack->second));
      all.push_back(std::move(instruction));
    }
    block_.instructions = std::move(all);
    return changed;
  }

 private:
  bool stabilise(Instruction& site) {
    auto* draw = std::get_if<plan::Draw>(&site.op);
    auto* score = std::get_if<plan::Score>(&site.op);
    if (draw == nullptr && score == nullptr) return false;
    stdlib::DistributionPtr& distribution = draw != nullptr ? draw->distribution : score->distribution;
    const std::optional<stdlib::LinkedForm> linked = distribution->signature().traits.linked;
    if (!linked) return false;
    inverse_ = linked->link == stdlib::LinkedForm::Link::logit ? stdlib::Operation::inv_logit
                                                               : stdlib::Operation::exp;
    Operand& argument = site.operands.back();
    std::optional<Operand> source = argument_of(argument, argument.extent(site.count));
    if (!source) source = through_pack(site);
    if (!source) return false;
    argument = {source->reg, source->offset, source->width, argument.step == 0 ? 0 : source->step};
    distribution = linked->distribution();
    return true;
  }

  /// If the inverse link computes so many scalars from `first` on.
  std::optional<Operand> argument_of(Operand first, std::uint32_t count) const {
    const Instruction* source = definitions_.as<plan::Map>(first);
    if (source == nullptr || operation_of(*source) != inverse_) return std::nullopt;
    const std::uint32_t element = first.offset - source->result.offset;
    if (element + count > source->count) return std::nullopt;
    return source->operands[0].from(element);
  }

  std::optional<Operand> through_pack(const Instruction& site) {
    const Operand argument = site.operands.back();
    const Instruction* pack = definitions_.as<plan::Pack>(argument);
    if (pack == nullptr || pack->result.width != argument.extent(site.count)) return std::nullopt;
    std::vector<Operand> pieces;
    for (const Operand& piece : pack->operands) {
      const std::optional<Operand> source = argument_of(piece, piece.width);
      if (!source) return std::nullopt;
      const std::uint32_t width = source->extent(piece.width);
      pieces.insert(pieces.end(), piece.width / width, {source->reg, source->offset, width, 0});
    }
    const Operand result = plan_.add_register(pack->result.width);
    packs_[&site] = {plan::Pack{}, 1, result, std::move(pieces), pack->where, pack->origin};
    return Operand{result.reg, 0, 1, 1};
  }

  Plan& plan_;
  plan::Block& block_;
  Definitions definitions_;
  stdlib::Operation inverse_ = stdlib::Operation::other;
  /// To stand before these sites.
  std::map<const Instruction*, Instruction> packs_;
};

}  // namespace

std::size_t stabilise_links(Plan& plan) {
  std::size_t changed = 0;
  for_each_block(plan, [&](plan::Block& block) { changed += Linker(plan, block).run(); });
  return changed;
}

}  // namespace hunch::passes
