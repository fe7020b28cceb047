// Finds a state of positive probability: among draws from the prior, or else by repair.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/inference/mcmc/line.hpp"
#include "runtime/inference/mcmc/start.hpp"
#include "runtime/inference/mcmc/tuning.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::inference::mcmc {
namespace {

/// A vague prior puts draws at absurd distances. Those, and variables that cannot be drawn, start near 0 on
/// their line.
void tame(Chain& chain, Site site) {
  const stdlib::Signature& signature = chain.graph.distribution(site).signature();
  const std::span x(chain.outcome(site), chain.graph.outcome(site).width);
  if (signature.discrete() || chain.graph.instruction(site.instruction).is<plan::Complete>()) return;
  if (signature.geometry == stdlib::Geometry::simplex) {
    if (std::ranges::min(x) > 1e-13) return;
    for (double& share : x) share = std::exp(near_origin(chain.random));
    const double total = simd::sum(x.data(), x.size());
    for (double& share : x) share /= total;
    return;
  }
  if (signature.tied()) return;
  const Interval support = chain.support(site);
  const density::IntervalTransform transform(support);
  const Interval sane =
      std::isinf(support.lower) && std::isinf(support.upper) ? domains::finite.values : Interval{-30, 100};
  if (x.size() == 1 && !(signature.proper && sane.contains(transform.unconstrain(x[0]))))
    x[0] = transform.constrain(near_origin(chain.random));
}

/// Draws states of the core. What follows the last site is not run element by element, but as the arrays of
/// the core.
class Candidates {
 public:
  explicit Candidates(Chain& chain) : chain_(chain), leading_(chain.graph.forward()) {
    const auto is_drawn = [&](const Slice& slice) {
      return is_site(chain.graph.instruction(slice.instruction));
    };
    while (!leading_.empty() && !is_drawn(leading_.back())) leading_ = leading_.first(leading_.size() - 1);
    std::ranges::copy_if(chain.graph.core(), std::back_inserter(priors_), [&](const Slice& slice) {
      return chain.graph.instruction(slice.instruction).is<plan::Draw>();
    });
  }

  /// Returns the log weight of its evidence.
  double draw() {
    for (const Slice& slice : leading_) {
      const plan::Instruction& instruction = chain_.graph.instruction(slice.instruction);
      if ((!is_site(instruction) || plan::distribution_of(instruction)->signature().proper) &&
          chain_.machine.simulate(chain_.random, {&slice, 1}, Extremes::impossible) == -infinity)
        return -infinity;
      for (std::uint32_t e = 0; is_site(instruction) && e < slice.count; ++e)
        tame(chain_, {slice.instruction, slice.first + e});
    }
    const double log_density = chain_.machine.evaluate(chain_.graph.core(), Extremes::impossible);
    return log_density > -infinity ? log_density - chain_.machine.evaluate(priors_, Extremes::impossible)
                                   : -infinity;
  }

 private:
  Chain& chain_;
  std::span<const Slice> leading_;
  std::vector<Slice> priors_;
};

/// Redraws the variables of the terms that fail, and keeps the others (after Moser and Tardos, 2010). It
/// finds a start where each of many observations rules something out, which no draw of the whole model gets
/// past.
class Repair {
 public:
  explicit Repair(Chain& chain) : chain_(chain), blamed_(chain.graph.cells(), 1) {}

  /// True once nothing fails.
  bool round() {
    failures_.clear();
    for_each_element(chain_.graph.forward(), [&](Site element) { run(element); });
    if (failures_.empty())
      return chain_.machine.evaluate(chain_.graph.core(), Extremes::impossible) > -infinity;
    first_failure = failures_.front().instruction;
    blame();
    return false;
  }

  std::uint32_t first_failure = 0;

 private:
  template <class Slices, class F>
  static void for_each_element(Slices&& slices, F f) {
    for (const Slice& slice : slices) {
      for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) f(Site{slice.instruction, e});
    }
  }

  std::span<char> marks(plan::Operand operand) {
    return operand.is_fixed() || operand.width == 0
               ? std::span<char>()
               : std::span(blamed_).subspan(chain_.graph.cell(operand), operand.width);
  }

  bool is_blamed(Site element) { return std::ranges::count(marks(chain_.graph.outcome(element)), 1) > 0; }

  void run(Site element) {
    const Slice one{element.instruction, element.element, 1};
    const plan::Instruction& instruction = chain_.graph.instruction(element.instruction);
    try {
      if (is_site(instruction) && is_blamed(element) &&
          (failures_.empty() || chain_.random.uniform() < 0.5)) {
        if (plan::distribution_of(instruction)->signature().proper)
          chain_.machine.simulate(chain_.random, {&one, 1}, Extremes::impossible);
        tame(chain_, element);
      }
      if (chain_.machine.evaluate({&one, 1}, Extremes::impossible) > -infinity) return;
    } catch (const Fault&) {
      if (failures_.empty()) throw;  // a run that is ruled out has no faults
    }
    failures_.push_back(element);
  }

  /// Now and then the blame passes through a variable to its parents, which may leave it no choice.
  void blame() {
    const auto blame_inputs = [&](Site element) {
      plan::for_each_input(chain_.graph.instruction(element.instruction), element.element,
                           [&](plan::Operand input) { std::ranges::fill(marks(input), 1); });
    };
    std::ranges::fill(blamed_, 0);
    for (const Site element : failures_) {
      blame_inputs(element);
      std::ranges::fill(marks(chain_.graph.outcome(element)), 1);
    }
    const double passing = std::pow(chain_.random.uniform(), 3);
    const std::vector<Slice>& forward = chain_.graph.forward();
    for_each_element(std::vector(forward.rbegin(), forward.rend()), [&](Site element) {
      if (is_blamed(element) &&
          (!is_site(chain_.graph.instruction(element.instruction)) || chain_.random.uniform() < passing))
        blame_inputs(element);
    });
  }

  Chain& chain_;
  std::vector<char> blamed_;
  std::vector<Site> failures_;
};

}  // namespace

void initialise(Chain& chain) {
  const std::span<double> registers = chain.machine.registers();
  std::vector<double> chosen;
  double log_total = -infinity;
  Candidates source(chain);
  const std::size_t most_unsolved = chain.machine.unsolved.count + candidate_tuning.first_attempts;
  for (std::size_t attempt = 0, found = 0;
       found < candidate_tuning.candidates &&
       attempt < (found == 0 ? candidate_tuning.first_attempts
                             : candidate_tuning.attempts_each * candidate_tuning.candidates);
       ++attempt) {
    chain.machine.poll();
    const double log_weight = source.draw();
    if (log_weight == -infinity) continue;
    ++found;
    log_total = stdlib::log_add_exp(log_total, log_weight);
    if (std::log(chain.random.uniform()) <= log_weight - log_total)
      chosen.assign(registers.begin(), registers.end());
  }
  std::ranges::copy(chosen, registers.begin());
  if (log_total > -infinity) return;

  const std::size_t rounds = start_attempts(chain.graph.code().work());
  Repair repair(chain);
  std::uint32_t furthest = 0;
  for (std::size_t round = 0; round < rounds; ++round) {
    chain.machine.poll();
    if (chain.machine.unsolved.count >= most_unsolved) throw Fault(*chain.machine.unsolved.last);
    if (repair.round()) return;
    furthest = std::max(furthest, repair.first_failure);
  }
  throw no_start(chain.graph.instruction(furthest).where, rounds);
}

Fault no_start(Span where, std::size_t attempts) {
  return {where, fmt::format("in {} attempts, no state gets past this: the evidence is impossible, or too "
                             "unlikely to find a start",
                             attempts)};
}

}  // namespace hunch::inference::mcmc
