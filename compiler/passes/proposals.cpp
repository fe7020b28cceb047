// The pass `apply_proposals`, and the test of whether a proposal covers its variable's support.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"

namespace hunch::passes {
namespace {

using plan::Instruction;
using plan::Operand;

/// Discrete supports up to this size are compared value by value.
constexpr double most_compared_values = 1000;

bool is_proposal(const Instruction& instruction) {
  return instruction.is<plan::Propose>() &&
         instruction.as<plan::Propose>()->use == plan::Propose::For::importance;
}

/// The arguments of one element of a Draw, with NaN for those that are not constant.
struct KnownArguments {
  KnownArguments(const Plan& plan, const Instruction& draw, std::uint32_t element)
      : distribution(*plan::distribution_of(draw)),
        columns(plan::fixed_arguments(plan, draw, element)),
        all(std::ranges::all_of(draw.operands, &Operand::is_fixed)) {}
  Interval support() const { return distribution.support(stdlib::Arguments(columns)); }
  bool allows(double x) const {
    return distribution.log_density_at(x, stdlib::Arguments(columns)) > -infinity;
  }

  const stdlib::Distribution& distribution;
  std::vector<stdlib::Column> columns;
  bool all;
};

bool covers(const KnownArguments& proposal, const KnownArguments& prior) {
  const Interval offered = proposal.support();
  const Interval needed = prior.support();
  if (!(offered.lower == -infinity || offered.lower <= needed.lower) ||
      !(offered.upper == infinity || offered.upper >= needed.upper))
    return false;
  const stdlib::Signature& signature = proposal.distribution.signature();
  if (!proposal.all || signature.rank > 0 || prior.distribution.signature().rank > 0 ||
      !(needed.upper - needed.lower <= most_compared_values))
    return true;
  // Bounds do not show gaps: a probability of 0, or a mixture whose parts lie apart.
  const int points =
      static_cast<int>(signature.discrete() ? needed.upper - needed.lower + 1 : most_compared_values);
  for (int i = 0; i < points; ++i) {
    const double x =
        needed.lower + (signature.discrete() ? i : (i + 0.5) / points * (needed.upper - needed.lower));
    if (!proposal.allows(x) && (!prior.all || prior.allows(x))) return false;
  }
  return true;
}

class Proposer {
 public:
  Proposer(Plan& plan, plan::Block& block, std::vector<Span>& uncovered)
      : plan_(plan), block_(block), definitions_(block.instructions), uncovered_(uncovered) {}

  void run() {
    std::vector<std::vector<Instruction>> replacements(block_.instructions.size());
    for (std::size_t i = 0; i < replacements.size(); ++i) {
      if (is_proposal(block_.instructions[i])) replacements[i] = draw_from(block_.instructions[i]);
    }
    std::vector<Instruction> out;
    for (std::size_t i = 0; i < replacements.size(); ++i) {
      const Instruction& instruction = block_.instructions[i];
      if (is_proposal(instruction))
        std::move(replacements[i].begin(), replacements[i].end(), std::back_inserter(out));
      else if (const auto found = proposed_.find(i); found != proposed_.end())
        score_proposed(instruction, found->second, out);
      else
        out.push_back(instruction);
    }
    block_.instructions = in_dependency_order(out);
  }

 private:
  std::vector<Instruction> draw_from(const Instruction& statement) {
    const plan::Propose& propose = *statement.as<plan::Propose>();
    const auto pieces = statement.operands.begin() + std::ssize(propose.distribution->signature().parameters);
    const Operand outcome = plan_.add_register(propose.width, statement.count);
    const Instruction draw{plan::Draw{propose.distribution, proposal_name},
                           statement.count,
                           outcome,
                           {statement.operands.begin(), pieces},
                           statement.where};
    std::vector<Instruction> out{draw, score_of(draw, outcome, plan::Score::Of::proposal)};
    bool covered = true;
    std::uint32_t done = 0;
    for (auto piece = pieces; piece != statement.operands.end(); done += piece++->width) {
      out.push_back(plan::copy_instruction(*piece, {outcome.reg, done, 1, 1}, piece->width, statement.where));
      for (std::uint32_t i = 0; i < piece->width; ++i)
        covered = claim(piece->reg, piece->offset + i, draw, (done + i) / propose.width) && covered;
    }
    if (!covered) uncovered_.push_back(statement.where);
    return out;
  }

  /// Marks a scalar as proposed, and says whether the proposal reaches all its values.
  bool claim(plan::Register reg, std::uint32_t scalar, const Instruction& proposal, std::uint32_t element) {
    const Instruction* site = definitions_.as<plan::Draw>({reg, scalar});
    if (site == nullptr)
      throw Fault(
          proposal.where,
          "a proposal needs an unobserved variable that is drawn above it, in the same branch or loop");
    const stdlib::Signature& prior = plan::distribution_of(*site)->signature();
    const stdlib::Signature& offered = plan::distribution_of(proposal)->signature();
    if (prior.discrete() != offered.discrete() || prior.geometry != offered.geometry ||
        prior.geometry == stdlib::Geometry::atoms ||
        (prior.tied() && site->result.width != proposal.result.width)) {
      throw Fault(proposal.where,
                  fmt::format("{} cannot be a proposal for {}: their outcomes are of different kinds",
                              offered.name, prior.name));
    }
    const std::uint32_t position = scalar - site->result.offset;
    if (!proposed_[static_cast<std::size_t>(site - block_.instructions.data())].insert(position).second) {
      throw Fault(proposal.where, fmt::format("'{}' already has a proposal", site->as<plan::Draw>()->name));
    }
    return covers({plan_, proposal, element}, {plan_, *site, position / site->result.width});
  }

  static void score_proposed(const Instruction& site, const std::set<std::uint32_t>& scalars,
                             std::vector<Instruction>& out) {
    const std::uint32_t width = site.result.width;
    const auto is_proposed = [&](std::uint32_t e) {
      const auto count = std::distance(scalars.lower_bound(e * width), scalars.lower_bound((e + 1) * width));
      if (count != 0 && count != width)
        throw Fault(site.where, fmt::format("a proposal must cover all components of '{}', or none",
                                            site.as<plan::Draw>()->name));
      return count != 0;
    };
    for (std::uint32_t start = 0, end = 0; start < site.count; start = end) {
      for (end = start + 1; end < site.count && is_proposed(end) == is_proposed(start);) ++end;
      const Instruction part = part_of(site, start, end - start);
      out.push_back(is_proposed(start) ? score_of(part, part.result, plan::Score::Of::prior) : part);
    }
  }

  /// Keeps the order, but moves a proposal and what it needs up to where its variable is first used.
  static std::vector<Instruction> in_dependency_order(const std::vector<Instruction>& instructions) {
    const Definitions definitions(instructions);
    enum class Mark { unseen, open, placed };
    std::vector<Mark> marks(instructions.size(), Mark::unseen);
    std::vector<Instruction> ordered;
    std::vector<std::size_t> pending;
    for (std::size_t i = instructions.size(); i-- > 0;) pending.push_back(i);
    while (!pending.empty()) {
      const std::size_t current = pending.back();
      const Instruction& instruction = instructions[current];
      if (marks[current] != Mark::unseen) {
        if (marks[current] == Mark::open) ordered.push_back(instruction);
        marks[current] = Mark::placed;
        pending.pop_back();
        continue;
      }
      marks[current] = Mark::open;
      for (const Operand& operand : instruction.operands) {
        for (std::uint32_t at = operand.offset; at < operand.offset + operand.extent(instruction.count);) {
          const std::size_t source = definitions.of(operand.reg, at);
          if (source == ir::none) break;
          if (marks[source] == Mark::open) {
            throw Fault(instruction.where, "a proposal cannot depend on its own variable",
                        "a step from the current value is written 'move'");
          }
          if (marks[source] == Mark::unseen) pending.push_back(source);
          at = definitions.end_of(source);
        }
      }
    }
    return ordered;
  }

  Plan& plan_;
  plan::Block& block_;
  Definitions definitions_;
  std::vector<Span>& uncovered_;
  std::map<std::size_t, std::set<std::uint32_t>> proposed_;  // by the position of the Draw
};

}  // namespace

std::vector<Span> apply_proposals(Plan& plan) {
  std::vector<Span> uncovered;
  for_each_block(plan, [&](plan::Block& block) {
    if (std::any_of(block.instructions.begin(), block.instructions.end(), is_proposal))
      Proposer(plan, block, uncovered).run();
  });
  return uncovered;
}

}  // namespace hunch::passes
