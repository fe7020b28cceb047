// Pushes a variable along its line until an obstacle gives way, as in relaxation for inequalities (Motzkin
// and Schoenberg, 1954). Where that fails, it redraws the variables of the obstacle and keeps the others
// (after Moser and Tardos, 2010).
#include "runtime/inference/mcmc/repair.hpp"

#include <cmath>
#include <numeric>

#include "runtime/inference/mcmc/line.hpp"
#include "runtime/inference/mcmc/obstacles.hpp"
#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {
namespace {

template <class Slices, class F>
void for_each_element(Slices&& slices, F f) {
  for (const Slice& slice : slices) {
    for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) f(Site{slice.instruction, e});
  }
}

class Repair {
 public:
  Repair(Chain& chain, Candidates& candidates)
      : chain_(chain),
        candidates_(candidates),
        obstacles_(chain),
        blamed_(chain.graph.cells()),
        broken_(blamed_) {}

  /// It goes on while the obstacles get fewer. Each epoch starts afresh, in another manner, and lasts longer.
  void run() {
    const std::size_t patience = start_work(chain_.graph.code().work());
    const std::size_t most_unsolved = chain_.machine.unsolved.count + candidate_tuning.first_attempts;
    std::size_t fewest = ~std::size_t{0};
    std::size_t deadline = patience;
    std::size_t rounds = 0;
    for (std::size_t epoch = 0, length = repair_tuning.first_epoch;; ++epoch, length += length / 4) {
      begin(epoch);
      for (std::size_t k = 0; k < length; ++k, ++rounds) {
        chain_.machine.poll();
        if (chain_.machine.unsolved.count >= most_unsolved) throw Fault(*chain_.machine.unsolved.last);
        if (obstacles_.work > deadline) throw no_start(chain_, furthest_, rounds, fault_);
        if (scan()) return;
        if (failures_.size() < fewest) deadline = obstacles_.work + patience;
        fewest = std::min(fewest, failures_.size());
        mend();
      }
    }
  }

 private:
  /// Which variable of an obstacle to push. The last drawn mends a chain of inequalities in one direction.
  enum class Choice { last, any, first };

  void begin(std::size_t epoch) {
    choice_ = epoch % 2 == 1 ? Choice::any : epoch % 8 == 6 ? Choice::first : Choice::last;
    spread_ = epoch % 3 == 2 ? Candidates::Spread(std::pow(candidate_tuning.least_spread,
                                                           std::pow(chain_.random.uniform(), 2)))
                             : std::nullopt;
    std::ranges::fill(blamed_, 1);
    is_fresh_ = true;
  }

  std::span<char> marks(std::vector<char>& all, plan::Operand operand) const {
    return operand.is_fixed() || operand.width == 0
               ? std::span<char>()
               : std::span(all).subspan(chain_.graph.cell(operand), operand.width);
  }
  bool has(std::vector<char>& all, plan::Operand operand) const {
    return std::ranges::count(marks(all, operand), 1) > 0;
  }

  /// Runs the core, with the redraws that are due. True if nothing fails.
  bool scan() {
    failures_.clear();
    std::ranges::fill(broken_, 0);
    obstacles_.work += chain_.graph.code().work();
    for_each_element(chain_.graph.forward(), [&](Site element) { run(element); });
    is_fresh_ = false;
    return failures_.empty() &&
           chain_.machine.evaluate(chain_.graph.core(), Extremes::impossible) > -infinity;
  }

  /// What is computed from a fault has no value, and is passed over.
  void run(Site element) {
    const Slice one{element.instruction, element.element, 1};
    const plan::Instruction& instruction = chain_.graph.instruction(element.instruction);
    const plan::Operand outcome = chain_.graph.outcome(element);
    bool broken = false;
    plan::for_each_input(instruction, element.element,
                         [&](plan::Operand input) { broken = broken || has(broken_, input); });
    const auto passes = [&] {
      // A site that has never been drawn has no value to keep.
      if (is_site(instruction) && has(blamed_, outcome) &&
          (is_fresh_ || failures_.empty() || chain_.random.uniform() < 0.5))
        candidates_.draw(element, spread_);
      if (chain_.machine.weigh({&one, 1}, Extremes::impossible) > -infinity) return true;
      note(element, nullptr);
      return is_site(instruction);
    };
    const auto faults = [&](const Fault& fault) {
      obstacles_.work += repair_tuning.work_of_fault;
      note(element, &fault);
      return false;
    };
    if (broken || !unless_faulty(passes, faults)) std::ranges::fill(marks(broken_, outcome), 1);
  }

  /// An argument that is 0 or infinite passes for an overflow, until no start is found.
  std::optional<Fault> fault_at_limit(Site element) {
    const auto run = [&] {
      chain_.machine.weigh(std::array{Slice{element.instruction, element.element, 1}}, Extremes::faulty);
      return std::optional<Fault>();
    };
    return unless_faulty(run, [](const Fault& fault) { return std::optional(fault); });
  }

  /// A run that is already ruled out has no faults.
  void note(Site failure, const Fault* fault) {
    if (failures_.empty() && (!has_failed_ || failure.instruction > furthest_)) {
      has_failed_ = true;
      furthest_ = failure.instruction;
      fault_ = fault_at_limit(failure);
    }
    if (failures_.empty() && failure.instruction == furthest_ && fault != nullptr && !fault_) fault_ = *fault;
    obstacles_.split(failure, failures_);
  }

  void mend() {
    std::ranges::fill(blamed_, 0);
    const std::size_t end = obstacles_.work + repair_tuning.pushes_per_scan * chain_.graph.code().work();
    const std::size_t first = choice_ == Choice::any ? chain_.random.below(failures_.size()) : 0;
    for (std::size_t k = 0; k < failures_.size() && obstacles_.work <= end; ++k) {
      const Obstacle& obstacle = failures_[(first + k) % failures_.size()];
      if (push(obstacle)) continue;
      blame_inputs(obstacle.element);
      std::ranges::fill(marks(blamed_, chain_.graph.outcome(obstacle.element)), 1);
    }
    // Now and then the blame passes through a variable to its parents, which may leave it no choice.
    const double passing = std::pow(chain_.random.uniform(), 3);
    const std::vector<Slice>& forward = chain_.graph.forward();
    for_each_element(std::vector(forward.rbegin(), forward.rend()), [&](Site element) {
      if (has(blamed_, chain_.graph.outcome(element)) &&
          (!is_site(chain_.graph.instruction(element.instruction)) || chain_.random.uniform() < passing))
        blame_inputs(element);
    });
  }

  void blame_inputs(Site element) {
    plan::for_each_input(chain_.graph.instruction(element.instruction), element.element,
                         [&](plan::Operand input) { std::ranges::fill(marks(blamed_, input), 1); });
  }

  bool can_push(const Obstacles::Lever& lever) {
    const stdlib::Signature& signature = chain_.graph.distribution(lever.site).signature();
    const plan::Operand outcome = chain_.graph.outcome(lever.site);
    const std::uint32_t cell = chain_.graph.cell(outcome);
    const bool has_partner =
        signature.geometry == stdlib::Geometry::simplex || signature.geometry == stdlib::Geometry::counts;
    return (signature.outcome == Kind::real || signature.outcome == Kind::integer) &&
           chain_.graph.instruction(lever.site.instruction).is<plan::Draw>() &&
           (!signature.tied() || (has_partner && outcome.width > 1)) && !has(broken_, outcome) &&
           (has_partner ? chain_.start.among(cell, outcome.width)
                        : chain_.start.among(cell + lever.component, 1))
               .empty();
  }

  /// A bool that switches a term off, as presence does a sighting, leaves no gap that a push could narrow.
  bool flip(std::span<const Obstacles::Lever> levers) {
    std::size_t tried = 0;
    for (std::size_t k = levers.size(); k-- > 0 && tried < repair_tuning.most_levers;) {
      const Site site = levers[k].site;
      const plan::Operand outcome = chain_.graph.outcome(site);
      if (chain_.graph.distribution(site).signature().outcome != Kind::boolean || outcome.width != 1 ||
          !chain_.graph.instruction(site.instruction).is<plan::Draw>() || has(broken_, outcome) ||
          !chain_.start.among(chain_.graph.cell(outcome), 1).empty())
        continue;
      if (tried++ == 0 && obstacles_.gap() == 0) return true;
      double& value = *chain_.outcome(site);
      value = 1 - value;
      if (obstacles_.gap() == 0) return true;
      value = 1 - value;
    }
    return false;
  }

  /// False if the obstacle is left to a redraw.
  bool push(const Obstacle& obstacle) {
    const plan::Operand own = chain_.graph.outcome(obstacle.element);
    // A value that its support has left behind can follow that.
    if (is_site(chain_.graph.instruction(obstacle.element.instruction)) && !has(broken_, own) &&
        chain_.start.among(chain_.graph.cell(own), own.width).empty() && chain_.random.uniform() < 0.5)
      return false;
    const std::span<const Obstacles::Lever> all = obstacles_.focus(obstacle);
    // Flips can undo each other for ever, so some epochs make none.
    if (choice_ == Choice::last && plan::is_term(chain_.graph.instruction(obstacle.element.instruction)) &&
        flip(all))
      return true;
    std::vector<Obstacles::Lever> levers;
    std::ranges::copy_if(all, std::back_inserter(levers),
                         [&](const Obstacles::Lever& lever) { return can_push(lever); });
    if (levers.empty()) return false;
    const double gap = obstacles_.gap();
    if (gap == 0) return true;
    for (std::size_t k = 0; k < repair_tuning.most_levers && !levers.empty(); ++k) {
      const std::size_t chosen = choice_ == Choice::any || k > 0 ? chain_.random.below(levers.size())
                                 : choice_ == Choice::last       ? levers.size() - 1
                                                                 : 0;
      const auto [site, component] = levers[chosen];
      double left = gap;
      for (int pushes = 0; pushes < repair_tuning.most_pushes && left > 0;) {
        if (!push(Line(chain_, site, component), left)) break;
        ++pushes;
      }
      if (left < gap) return true;
      levers.erase(levers.begin() + static_cast<std::ptrdiff_t>(chosen));
    }
    return false;
  }

  /// Steps that double while the gap does not grow; or else ever shorter ones. True if they lower `least`.
  bool push(const Line& line, double& least) {
    if (!std::isfinite(line.start())) return false;
    const auto gap_at = [&](double step) {
      const double whole = line.is_discrete() ? std::round(step) : step;
      return line.place(line.start() + whole) > -infinity ? obstacles_.gap() : not_a_number;
    };
    const double unit = (chain_.random.uniform() < 0.5 ? -1 : 1) *
                        (line.is_discrete() ? 1 : (1 + chain_.random.uniform()) / 4);
    double best = 0;
    const auto is_no_worse = [&](double step) {
      const double there = gap_at(step);
      if (there < least) best = step;
      least = std::fmin(least, there);
      return there <= least && least > 0;
    };
    for (const double sign : {1, -1}) {
      for (int k = 0;
           k < repair_tuning.most_doublings && least > 0 && is_no_worse(std::ldexp(sign * unit, k));)
        ++k;
    }
    for (int k = 2; k < repair_tuning.most_doublings && best == 0 && !line.is_discrete(); k += 2) {
      if (is_no_worse(std::ldexp(unit, -k)) && best == 0) break;  // it is flat
      if (best == 0) is_no_worse(std::ldexp(-unit, -k));
    }
    // The step overshoots by a random share: a small one lets opposed obstacles close in, and a large one
    // leaves room between variables.
    for (int k = 0; least == 0 && k < repair_tuning.most_doublings && gap_at(best / 2) == 0; ++k) best /= 2;
    for (double short_of = best / 2; least == 0 && chain_.random.uniform() < 0.6;) {
      const double middle = std::midpoint(short_of, best);
      (gap_at(middle) == 0 ? best : short_of) = middle;
    }
    gap_at(best);
    return best != 0;
  }

  Chain& chain_;
  Candidates& candidates_;
  Obstacles obstacles_;
  /// By cell.
  std::vector<char> blamed_;
  std::vector<char> broken_;
  std::vector<Obstacle> failures_;
  Choice choice_ = Choice::last;
  Candidates::Spread spread_;
  bool is_fresh_ = true;
  /// The latest instruction that was ever the first to fail, and its first fault.
  bool has_failed_ = false;
  std::uint32_t furthest_ = 0;
  std::optional<Fault> fault_;
};

}  // namespace

void repair(Chain& chain, Candidates& candidates) { Repair(chain, candidates).run(); }

}  // namespace hunch::inference::mcmc
