// The pass `stabilise_links`: a distribution takes its parameter on the scale of its link function.
#include <fmt/core.h>

#include "compiler/passes/links.hpp"
#include "compiler/passes/passes.hpp"
#include "compiler/passes/probabilities.hpp"
#include "stdlib/base/stop.hpp"
#include "stdlib/distributions/composite.hpp"

namespace hunch::passes {
namespace {

using plan::Instruction;
using plan::Operand;

class Linker {
 public:
  Linker(Plan& plan, plan::Block& block, bool draws_too, Linker* outer = nullptr,
         Instruction* owner = nullptr)
      : plan_(plan),
        block_(block),
        draws_too_(draws_too),
        drafts_(plan, block, outer != nullptr ? &outer->drafts_ : nullptr, owner),
        probabilities_(drafts_, outer != nullptr ? &outer->probabilities_ : nullptr) {}

  std::size_t run() && {
    std::size_t changed = 0;
    for (Instruction& instruction : block_.instructions) {
      Stoppable::count();
      for (plan::Block& inner : plan::blocks_of(instruction))
        changed += Linker(plan_, inner, draws_too_, this, &instruction).run();
      changed += stabilise_term(instruction) || stabilise_log(instruction) ? 1 : 0;
      ++drafts_.position;
    }
    drafts_.finish();
    return changed;
  }

 private:
  stdlib::DistributionPtr* weighing(Instruction& term) const {
    if (auto* score = std::get_if<plan::Score>(&term.op)) return &score->distribution;
    if (auto* draw = std::get_if<plan::Draw>(&term.op)) return draws_too_ ? &draw->distribution : nullptr;
    auto* measure = std::get_if<plan::Measure>(&term.op);
    return measure != nullptr && measure->what == ir::Measure::log_density ? &measure->distribution : nullptr;
  }

  bool stabilise_term(Instruction& term) {
    stdlib::DistributionPtr* distribution = weighing(term);
    stdlib::DistributionPtr other = distribution != nullptr
                                        ? relinked(term, **distribution, term.is<plan::Draw>() ? 0 : 1, false)
                                        : nullptr;
    if (!other) return false;
    *distribution = std::move(other);
    return true;
  }

  /// Changes the arguments of a distribution, which start at the operand `first`, and returns the form that
  /// takes them; or null. A part of another keeps its tails, so only log odds will do for it.
  stdlib::DistributionPtr relinked(Instruction& term, const stdlib::Distribution& distribution,
                                   std::size_t first, bool is_part) {
    using Link = stdlib::LinkedForm::Link;
    if (const stdlib::Composite* whole = stdlib::as_composite(distribution)) {
      std::vector<stdlib::DistributionPtr> parts;
      for (const stdlib::DistributionPtr& part : whole->parts()) {
        const stdlib::DistributionPtr other = relinked(term, *part, first, true);
        parts.push_back(other ? other : part);
        first += part->signature().parameters.size();
      }
      if (std::ranges::equal(parts, whole->parts())) return nullptr;
      stdlib::DistributionPtr& made = composites_[{distribution.signature().name, parts}];
      return made ? made : made = whole->of_parts(parts);
    }
    const stdlib::Signature& signature = distribution.signature();
    if (!signature.traits.linked || (is_part && signature.traits.linked->link != Link::logit)) return nullptr;
    const stdlib::LinkedForm linked = *signature.traits.linked;
    const std::size_t parameter =
        signature.traits.counts ? signature.traits.counts->parameter : signature.parameters.size() - 1;
    Operand& argument = term.operands[first + parameter];
    const Run given = run_of(argument, term.count);
    std::optional<Run> taken;
    if (linked.link == Link::log) {
      taken = probabilities_.exponent(given);
    } else if (const std::optional<Logs> logs = probabilities_.logs(given)) {
      taken = linked.link == Link::logit ? logs->odds : logs->of_p;
      if (linked.link == Link::logit && !logs->sure) {
        if (term.is<plan::Draw>()) return nullptr;  // its check would run even where nothing needs the draw
        require_valid(term, given, logs->odds, signature, parameter);
      }
    }
    if (!taken) return nullptr;
    const Run real = drafts_.realise(argument.width > 1 ? drafts_.spread(*taken, given.width) : *taken);
    argument = {real.reg, real.offset, argument.width, real.width < given.width ? 0 : argument.step};
    return linked.distribution();
  }

  /// The log odds is NaN just where the probability is invalid, and the fault should be about that.
  void require_valid(const Instruction& term, Run p, Run odds, const stdlib::Signature& signature,
                     std::size_t parameter) {
    const Run checked = drafts_.map("select", {drafts_.map("==", {odds, odds}), drafts_.number(1), p});
    const Run real = drafts_.realise(checked);
    drafts_.insert(
        {plan::Require{signature.parameters[parameter].domain,
                       fmt::format("'{}' of {}", signature.parameters[parameter].name, signature.name)},
         real.width,
         {},
         {{real.reg, real.offset, 1, 1}},
         term.where,
         term.origin});
  }

  bool stabilise_log(Instruction& map) {
    const stdlib::Operation operation = operation_of(map);
    if (operation != stdlib::Operation::log && operation != stdlib::Operation::log1p) return false;
    const Run given = run_of(map.operands[0], map.count);
    const bool is_plain = operation == stdlib::Operation::log;
    const std::optional<Logs> logs =
        is_plain ? probabilities_.logs(given) : probabilities_.logs_of_one_plus(given);
    if (!logs || (!is_plain && !logs->sure)) return false;
    // Only the log odds keep the digits of a log that is close to 0.
    const Run value = logs->sure ? probabilities_.log_inv_logit(logs->odds) : logs->of_p;
    map = plan::copy_instruction(map.result, as_elements(drafts_.realise(value)), map.count, map.where);
    return true;
  }

  static Operand as_elements(Run run) { return {run.reg, run.offset, 1, run.width > 1 ? 1U : 0U}; }

  Plan& plan_;
  plan::Block& block_;
  bool draws_too_;
  Drafts drafts_;
  Probabilities probabilities_;
  /// Terms are merged only if they share their distribution.
  std::map<std::pair<std::string, std::vector<stdlib::DistributionPtr>>, stdlib::DistributionPtr> composites_;
};

}  // namespace

bool can_saturate(const Instruction& instruction) {
  using enum stdlib::Operation;
  if (const auto* measure = instruction.as<plan::Measure>()) return measure->what == ir::Measure::cdf;
  constexpr std::array saturating{exp, expm1, inv_logit, tanh, erf, erfc, power};
  return std::ranges::count(saturating, operation_of(instruction)) > 0 || fold_of(instruction) == multiply;
}

std::size_t stabilise_links(Plan& plan, bool draws_too) {
  if (plan::find(plan, can_saturate) == nullptr) return 0;
  std::size_t changed = Linker(plan, plan.main, draws_too).run();
  for (plan::Block& procedure : plan.procedures) changed += Linker(plan, procedure, draws_too).run();
  return changed;
}

}  // namespace hunch::passes
