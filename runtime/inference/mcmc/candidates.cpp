// Draws from the prior, made fit to start from.
#include "runtime/inference/mcmc/candidates.hpp"

#include <cmath>

#include "runtime/density/interval_transform.hpp"

namespace hunch::inference::mcmc {

Candidates::Candidates(Chain& chain) : chain_(chain), leading_(chain.graph.forward()) {
  const auto at = [&](const Slice& slice) -> const plan::Instruction& {
    return chain.graph.instruction(slice.instruction);
  };
  while (!leading_.empty() && !is_site(at(leading_.back()))) leading_ = leading_.first(leading_.size() - 1);
  std::ranges::copy_if(chain.graph.core(), std::back_inserter(priors_),
                       [&](const Slice& slice) { return at(slice).is<plan::Draw>(); });
  std::size_t needed = 0;
  for (const Slice& slice : leading_) {
    if (at(slice).is<plan::Score, plan::Factor, plan::Condition>()) continue;
    to_reals_.push_back(slice);
    if (is_site(at(slice)) && !plan::distribution_of(at(slice))->signature().discrete())
      needed = to_reals_.size();
  }
  to_reals_.resize(needed);
}

/// A vague prior puts draws at absurd distances. Those, and variables that cannot be drawn, start near 0 on
/// their line.
void Candidates::tame(Site site, Spread spread) {
  const stdlib::Signature& signature = chain_.graph.distribution(site).signature();
  const std::span x(chain_.outcome(site), chain_.graph.outcome(site).width);
  const auto near = [&] { return spread.value_or(1) * near_origin(chain_.random); };
  if (signature.discrete() || chain_.graph.instruction(site.instruction).is<plan::Complete>()) return;
  if (signature.geometry == stdlib::Geometry::simplex) {
    if (!spread && std::ranges::min(x) > 1e-13) return;
    for (double& share : x) share = std::exp(near());
    const double total = simd::sum(x.data(), x.size());
    for (double& share : x) share /= total;
    return;
  }
  if (signature.tied()) return;
  const Interval support = chain_.support(site);
  const density::IntervalTransform transform(support);
  const Interval sane =
      std::isinf(support.lower) && std::isinf(support.upper) ? domains::finite.values : Interval{-30, 100};
  if (spread || (x.size() == 1 && !(signature.proper && sane.contains(transform.unconstrain(x[0])))))
    std::ranges::generate(x, [&] { return transform.constrain(near()); });
}

bool Candidates::draw(std::span<const Slice> slices, Spread spread) {
  for (const Slice& slice : slices) {
    const plan::Instruction& instruction = chain_.graph.instruction(slice.instruction);
    if ((!is_site(instruction) || plan::distribution_of(instruction)->signature().proper) &&
        chain_.machine.simulate(chain_.random, {&slice, 1}, Extremes::impossible) == -infinity)
      return false;
    if (!is_site(instruction)) continue;
    for (std::uint32_t e = 0; e < slice.count; ++e) tame({slice.instruction, slice.first + e}, spread);
    const std::uint32_t first = chain_.graph.cell(instruction.result.from(slice.first));
    for (const auto& [cell, value] : chain_.start.among(first, instruction.result.extent(slice.count)))
      chain_.machine.registers()[cell] = value;
  }
  return true;
}

void Candidates::draw(Site site, Spread spread) {
  draw(std::array{Slice{site.instruction, site.element, 1}}, spread);
}

bool Candidates::draw_reals(Spread spread) {
  return unless_faulty([&] { return draw(to_reals_, spread); }, [](const Fault&) { return false; });
}

Candidates::Weights Candidates::draw(Spread spread) {
  return unless_faulty(
      [&] {
        if (!draw(leading_, spread)) return Weights();
        const double joint = chain_.machine.weigh(chain_.graph.core(), Extremes::impossible);
        return joint > -infinity ? Weights{joint, joint - chain_.machine.weigh(priors_, Extremes::impossible)}
                                 : Weights();
      },
      [&](const Fault& met) {
        if (!fault) fault = met;
        return Weights();
      });
}

}  // namespace hunch::inference::mcmc
