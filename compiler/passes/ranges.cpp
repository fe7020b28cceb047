// Bounds on the runs of a block, from its constants and the supports of its draws.
#include <cmath>

#include "compiler/passes/drafts.hpp"

namespace hunch::passes {
namespace {

constexpr double above_zero = domains::positive.values.lower;
constexpr Interval no_values{infinity, -infinity};

Interval hull(Interval a, Interval b) { return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)}; }
Interval negated_range(Interval a) { return {-a.upper, -a.lower}; }
Interval sum_range(Interval a, Interval b) {
  return Interval{a.lower + b.lower, a.upper + b.upper}.or_open();
}

Interval inverse_range(Interval a) {
  if (a.upper < 0) return negated_range(inverse_range(negated_range(a)));
  if (a.lower < 0) return {};
  return {std::max(1 / a.upper, above_zero), 1 / std::abs(a.lower)};
}

Interval power_range(Interval base, Interval exponent) {
  if (base.lower < 0) {
    const bool is_even = exponent.lower == exponent.upper && std::fmod(exponent.lower, 2) == 0;
    return is_even ? Interval{0, infinity} : Interval{};
  }
  return {base.lower > 0 ? above_zero : 0, base.upper <= 1 && exponent.lower >= 0 ? 1 : infinity};
}

Interval map_range(const stdlib::ElementFunction& function, Interval a, Interval b) {
  using enum stdlib::Operation;
  switch (function.operation) {
    case copy:
    case cast: return a;
    case negate: return negated_range(a);
    case add: return sum_range(a, b);
    case subtract: return sum_range(a, negated_range(b));
    case multiply: return product_range(a, b);
    case divide: return product_range(a, inverse_range(b));
    case power: return power_range(a, b);
    case monomial: return power_range(a, {function.exponent, function.exponent});
    case abs: return {std::max(a.lower, 0.0), std::max(-a.lower, a.upper)};
    case minimum: return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case maximum: return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    case exp: return {std::max(std::exp(a.lower), above_zero), std::max(std::exp(a.upper), above_zero)};
    case expm1: return {std::expm1(a.lower), std::expm1(a.upper)};
    case log: return Interval{std::log(a.lower > above_zero ? a.lower : 0), std::log(a.upper)}.or_open();
    case log1p: return Interval{std::log1p(a.lower), std::log1p(a.upper)}.or_open();
    case inv_logit: return {above_zero, 1};
    case erfc: return {above_zero, 2};
    case erf:
    case tanh: return {a.lower >= 0 ? 0.0 : -1.0, 1};
    default: break;
  }
  const bool is_truth =
      function.typing == stdlib::Typing::comparison || function.typing == stdlib::Typing::logical;
  return is_truth ? Interval{0, 1} : Interval{};
}

Interval support_range(const plan::Plan& plan, const plan::Instruction& draw, Run run) {
  const stdlib::Signature& signature = plan::distribution_of(draw)->signature();
  const auto is_evidence = [](plan::Operand operand) { return operand.reg == plan::evidence; };
  if (std::ranges::any_of(draw.operands, is_evidence)) return {};
  const std::uint32_t first = (run.offset - draw.result.offset) / draw.result.width;
  const std::uint32_t last = (run.offset + run.width - 1 - draw.result.offset) / draw.result.width;
  Interval all = no_values;
  for (std::uint32_t e = first; e <= last; ++e) all = hull(all, plan::fixed_support(plan, draw, e).or_open());
  if (all.lower == 0 && !signature.discrete() && signature.geometry != stdlib::Geometry::atoms)
    all.lower = above_zero;
  return all;
}

}  // namespace

Interval product_range(Interval a, Interval b) {
  Interval all = no_values;
  for (const double x : {a.lower, a.upper}) {
    for (const double y : {b.lower, b.upper}) {
      const double size = x == 0 || y == 0 ? 0 : std::max(std::abs(x * y), above_zero);
      const double corner = (x < 0) == (y < 0) ? size : 0 - size;
      all = hull(all, {corner, corner});
    }
  }
  return all;
}

Interval Drafts::range(Run run, int depth) {
  if (const auto found = ranges_.find(run); found != ranges_.end()) return found->second;
  if (depth > deepest) return {};
  Interval all = no_values;
  if (!known(run).empty()) {
    for (const double value : known(run)) all = hull(all, Interval{value, value}.or_open());
  } else if (const std::optional<Move> move = move_of(run)) {
    for (const Run from : move->sources)
      all = hull(all, (move->outer ? outer_ : this)->range(from, depth + 1));
  } else {
    const plan::Instruction* from = source(run);
    all = from != nullptr ? range_of(*from, run, depth + 1) : Interval();
  }
  return ranges_[run] = all;
}

Interval Drafts::range_of(const plan::Instruction& source, Run run, int depth) {
  const auto whole = [&](std::size_t p) { return range(run_of(source.operands[p], source.count), depth); };
  if (const auto* op = source.as<plan::Map>()) {
    const bool squares = operation_of(source) == stdlib::Operation::multiply &&
                         canonical(argument(source, run, 0)) == canonical(argument(source, run, 1));
    if (squares) return power_range(range(argument(source, run, 0), depth), {2, 2});
    return map_range(*op->function, range(argument(source, run, 0), depth),
                     range(argument(source, run, source.operands.size() - 1), depth));
  }
  if (source.is<plan::Draw>()) return support_range(plan_, source, run);
  if (const auto* op = source.as<plan::Measure>()) {
    if (op->what == ir::Measure::cdf) return {0, 1};
    if (op->what == ir::Measure::log_cdf || op->what == ir::Measure::log_ccdf) return {-infinity, 0};
  }
  const auto terms = [](double count) { return Interval{count, count}; };
  if (const auto* op = source.as<plan::MatrixProduct>())
    return product_range(product_range(whole(0), whole(1)), terms(op->inner));
  if (fold_of(source) == stdlib::Operation::add)
    return product_range(whole(0), terms(source.operands[0].width));
  if (fold_of(source) == stdlib::Operation::multiply) return power_range(whole(0), terms(1));
  return {};
}

}  // namespace hunch::passes
