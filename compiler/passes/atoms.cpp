// Finds the atoms in the formula of a probability, however it is spelt.
#include <numbers>

#include "compiler/passes/links.hpp"
#include "compiler/passes/probabilities.hpp"
#include "stdlib/functions/log_forms.hpp"

namespace hunch::passes {

using stdlib::Operation;

std::optional<Run> Probabilities::exponent(Run run, int depth) {
  if (const auto found = exponents_.find(run); found != exponents_.end()) return found->second;
  if (depth > deepest) return std::nullopt;
  const plan::Instruction* source = drafts_.source(run);
  if (source != nullptr && operation_of(*source) == Operation::exp) return Drafts::argument(*source, run, 0);
  const std::optional<Move> move = drafts_.move_of(run);
  if (!move) return std::nullopt;
  std::vector<Run> all;
  for (const Run from : move->sources) {
    const std::optional<Run> own = (move->outer ? outer_ : this)->exponent(from, depth + 1);
    if (!own) return exponents_[run] = std::nullopt;
    all.push_back(*own);
  }
  return exponents_[run] = move->redo(all);
}

std::optional<Run> Probabilities::log_of_factors(Run run, int depth) {
  if (const std::optional<Run> direct = exponent(run)) return direct;
  if (const auto found = factor_logs_.find(run); found != factor_logs_.end()) return found->second;
  const plan::Instruction* source = drafts_.source(run);
  const Operation operation =
      source != nullptr && depth <= deepest ? operation_of(*source) : Operation::other;
  if (operation != Operation::multiply && operation != Operation::divide && operation != Operation::power &&
      operation != Operation::negate)
    return std::nullopt;
  const Run a = Drafts::argument(*source, run, 0);
  if (operation == Operation::negate) return log_of_factors(a, depth + 1);
  const Run b = Drafts::argument(*source, run, 1);
  const auto has_sign = [&](Run factor) { return !drafts_.range(factor).contains(0); };
  if (!has_sign(a) || (operation == Operation::power ? drafts_.range(a).lower < 0 : !has_sign(b)))
    return std::nullopt;
  const auto or_plain = [&](std::optional<Run> found, Run factor) {
    return found ? *found : drafts_.map("log", {drafts_.map("abs", {factor})});
  };
  const std::optional<Run> of_a = log_of_factors(a, depth + 1);
  if (operation == Operation::power) return factor_logs_[run] = drafts_.map("*", {b, or_plain(of_a, a)});
  const std::optional<Run> of_b = log_of_factors(b, depth + 1);
  if (!of_a && !of_b) return factor_logs_[run] = std::nullopt;
  return factor_logs_[run] = drafts_.map(operation == Operation::multiply ? "+" : "-",
                                         {or_plain(of_a, a), or_plain(of_b, b)});
}

Polynomial Probabilities::logistic(Run odds) {
  return add({{}, {0, 1}, Logs{log_inv_logit(odds), negated(drafts_.map("log1p_exp", {odds})), odds}});
}

/// Φ(scale · x)
Polynomial Probabilities::normal_cdf(Run x, double scale) {
  const stdlib::LogForms& forms = stdlib::log_forms();
  const Run z = drafts_.map("*", {x, drafts_.number(scale)});
  return add({{},
              {0, 1},
              Logs{drafts_.map(forms.log_phi, {z}), drafts_.map(forms.log_phi, {negated(z)}),
                   drafts_.map(forms.logit_phi, {z})}});
}

/// Near 1, the rest is the size of the argument, whose log may be known where that underflows.
Polynomial Probabilities::read_exp(std::optional<Run> run, Run argument, Interval range) {
  const stdlib::LogForms& forms = stdlib::log_forms();
  const bool sure = range.upper <= 0;
  const std::optional<Run> size = sure ? log_of_factors(argument) : std::nullopt;
  const Run rest = size ? drafts_.map(forms.log_rest, {argument, *size})
                        : drafts_.map(forms.log_less, {drafts_.number(0), argument});
  return add({run ? *run : drafts_.map("exp", {argument}),
              {0, sure ? 1 : infinity},
              Logs{argument, rest, drafts_.map("-", {argument, rest}), sure}});
}

/// An atom must keep degree 1, and atoms must stay few. So a factor may have to become one new atom.
std::optional<Polynomial> Probabilities::read_product(Polynomial a, Polynomial b) {
  const auto fits = [&] {
    const std::size_t apart = atoms_in(a).size() + atoms_in(b).size();
    const Polynomial product = a * b;
    return apart <= most_atoms && product.terms.size() <= most_terms &&
           (product.terms.empty() || atoms_in(product).size() == apart);
  };
  if (atoms_in(a).size() < atoms_in(b).size()) std::swap(a, b);
  for (Polynomial* factor : {&a, &b}) {
    if (fits() || atoms_in(*factor).empty() || !is_probability(*factor)) continue;
    *factor = add({{}, {0, 1}, logs(*factor)});
  }
  return fits() ? std::optional(a * b) : std::nullopt;
}

/// c / (a + b) is c / a times the logistic of log a - log b. Without `above`, c is 1.
std::optional<Polynomial> Probabilities::read_ratio(std::optional<Run> above, Run below, int depth) {
  const auto top = [&] { return above ? read(*above, depth) : Polynomial::constant(1); };
  const auto over = [&](Run divisor) -> std::optional<Polynomial> {
    const Interval bounds = drafts_.range(divisor);
    if (bounds.contains(0)) return std::nullopt;
    if (bounds.lower == bounds.upper) return 1 / bounds.lower * top();
    if (!gains(top())) return std::nullopt;
    const Interval inverse{1 / bounds.upper, 1 / bounds.lower};
    return top() * add({drafts_.map("/", {drafts_.number(1), divisor}), inverse});
  };
  const plan::Instruction* sum = drafts_.source(below);
  if (sum == nullptr || operation_of(*sum) != Operation::add) return over(below);
  const std::array parts{Drafts::argument(*sum, below, 0), Drafts::argument(*sum, below, 1)};
  if (drafts_.range(parts[0]).lower <= 0 || drafts_.range(parts[1]).lower <= 0) return over(below);
  const std::array found{log_of_factors(parts[0]), log_of_factors(parts[1])};
  if (!found[0] && !found[1]) return over(below);

  const auto share = [&](std::size_t k) {
    const auto log_at = [&](std::size_t i) { return found[i] ? *found[i] : drafts_.map("log", {parts[i]}); };
    const auto is_zero = [&](Run run) {
      return drafts_.known(run).size() == 1 && drafts_.known(run)[0] == 0;
    };
    if (is_zero(log_at(1 - k))) return logistic(log_at(k));
    return logistic(is_zero(log_at(k)) ? negated(log_at(1 - k))
                                       : drafts_.map("-", {log_at(k), log_at(1 - k)}));
  };
  const plan::Instruction* product = above ? drafts_.source(*above) : nullptr;
  for (std::size_t k = 0; k < 2 && above; ++k) {
    const Run part = drafts_.canonical(parts[k]);
    if (drafts_.canonical(*above) == part) return share(k);
    for (std::size_t f = 0; f < 2 && product != nullptr && operation_of(*product) == Operation::multiply;
         ++f) {
      if (drafts_.canonical(Drafts::argument(*product, *above, f)) == part)
        return read_product(read(Drafts::argument(*product, *above, 1 - f), depth), share(k));
    }
  }
  for (std::size_t k = 0; k < 2; ++k) {
    const Interval bounds = drafts_.range(parts[k]);
    if (bounds.lower == bounds.upper) return read_product(1 / bounds.lower * top(), share(k));
  }
  return over(below);
}

/// Near 1, the rest of pᵏ is k times that of p.
std::optional<Polynomial> Probabilities::read_power(Run run, Run base, Run degree, int depth) {
  const stdlib::LogForms& forms = stdlib::log_forms();
  const Interval degrees = drafts_.range(degree);
  if (degrees.lower == -1 && degrees.upper == -1) return read_ratio(std::nullopt, base, depth);
  const Polynomial inner = read(base, depth);
  const bool is_mild = degrees.lower == degrees.upper && std::abs(degrees.upper) <= 2;
  if (is_mild && !gains(inner)) return std::nullopt;
  if (degrees.upper > 0 && is_probability(inner)) {
    const Logs own = logs(inner);
    const Run of_p = drafts_.map(forms.log_power, {degree, log_inv_logit(own.odds)});
    const Run near_one = drafts_.map("+", {drafts_.map(forms.log_weight, {degree}), own.of_rest});
    const Run of_rest = drafts_.map(forms.log_rest, {of_p, near_one});
    if (degrees.lower >= 0) return atom(of_p, of_rest);
    return add({run, {0, infinity}, Logs{of_p, of_rest, drafts_.map("-", {of_p, of_rest}), false}});
  }
  const Interval bases = drafts_.range(base);
  const std::optional<Run> log_power = log_of_factors(run);
  if (!log_power) return std::nullopt;
  return read_exp(run, *log_power, product_range({std::log(bases.lower), std::log(bases.upper)}, degrees));
}

std::optional<Polynomial> Probabilities::read_map(const plan::Instruction& source, Run run, int depth) {
  const stdlib::ElementFunction& function = *source.as<plan::Map>()->function;
  const Run a = Drafts::argument(source, run, 0);
  const Run b = Drafts::argument(source, run, source.operands.size() - 1);
  const Polynomial one = Polynomial::constant(1);
  switch (function.operation) {
    case Operation::copy:
    case Operation::cast: return read(a, depth);
    case Operation::negate: return -1 * read(a, depth);
    case Operation::add:
    case Operation::subtract: {
      const Polynomial first = read(a, depth);
      return first + (function.operation == Operation::add ? 1 : -1) * read(b, depth);
    }
    case Operation::multiply: {
      Polynomial first = read(a, depth);
      return read_product(std::move(first), read(b, depth));
    }
    case Operation::divide: return read_ratio(a, b, depth);
    case Operation::power: return read_power(run, a, b, depth);
    case Operation::monomial: return read_power(run, a, drafts_.number(function.exponent), depth);
    case Operation::exp: return read_exp(run, a, drafts_.range(a));
    case Operation::expm1: return read_exp(std::nullopt, a, drafts_.range(a)) - one;
    case Operation::inv_logit: return logistic(a);
    case Operation::tanh: return 2 * logistic(drafts_.map("*", {a, drafts_.number(2)})) - one;
    case Operation::erf: return 2 * normal_cdf(a, std::numbers::sqrt2) - one;
    case Operation::erfc: return 2 * normal_cdf(a, -std::numbers::sqrt2);
    default: return std::nullopt;
  }
}

std::optional<Polynomial> Probabilities::read_move(const Move& move, Run run, int depth) {
  Probabilities& side = move.outer ? *outer_ : *this;
  if (std::ranges::none_of(move.sources, [&](Run from) { return side.gains(side.read(from, depth)); }))
    return std::nullopt;
  std::vector<Logs> all;
  all.reserve(move.sources.size());
  for (const Run from : move.sources) all.push_back(side.logs(side.read(from, depth)));
  const auto moved = [&](Run Logs::*part) {
    std::vector<Run> runs(all.size());
    std::ranges::transform(all, runs.begin(), part);
    return move.redo(runs);
  };
  const bool sure = std::ranges::all_of(all, &Logs::sure);
  return add({run, sure ? Interval{0, 1} : drafts_.range(run),
              Logs{moved(&Logs::of_p), moved(&Logs::of_rest), moved(&Logs::odds), sure}});
}

/// Near 1, the rest of a product is the sum of the rests.
std::optional<Polynomial> Probabilities::read_fold(const plan::Instruction& product, Run run, int depth) {
  const Run factors = Drafts::argument(product, run, 0);
  const Polynomial each = read(factors, depth);
  if (!is_probability(each)) return std::nullopt;
  const auto folded = [&](std::string_view name, Run terms) {
    const Run all = drafts_.spread(terms, factors.width);
    return drafts_.variant(product, run, [&](plan::Instruction& i) {
      i.op = plan::Reduce{stdlib::find_reduction(name)};
      i.operands[0] = {all.reg, all.offset, i.operands[0].width, i.operands[0].step};
    });
  };
  const Logs own = logs(each);
  const Run of_p = folded("sum", log_inv_logit(own.odds));
  return atom(of_p, drafts_.map(stdlib::log_forms().log_rest, {of_p, folded("log_sum_exp", own.of_rest)}));
}

/// One that neither draws nor weighs can run again, and yield a log.
std::optional<Polynomial> Probabilities::read_branch(const plan::Instruction& branch, Run run, int depth) {
  // Each level makes three copies of all that it holds.
  constexpr int most_levels = 4;
  int levels = 0;
  for (const Probabilities* around = outer_; around != nullptr; around = around->outer_) ++levels;
  const auto weighs = [](const plan::Instruction& i) { return plan::is_term(i) && !plan::is_control(i); };
  const auto has_atom = [&](plan::Operand operand) {
    return gains(read(run_of(operand, branch.count), depth));
  };
  if (levels >= most_levels || drafts_.contains(branch, weighs) ||
      (!drafts_.contains(branch, can_saturate) && std::ranges::none_of(branch.operands, has_atom)))
    return std::nullopt;
  bool any_gains = false;
  bool sure = true;
  const auto yielding = [&](Run Logs::*part) {
    return drafts_.other_branch(branch, [&](Drafts& arm, Run yield) {
      Probabilities inner(arm, this);
      const Polynomial value = inner.read(yield, depth);
      const Logs own = inner.logs(value);
      any_gains = any_gains || inner.gains(value);
      sure = sure && own.sure;
      return own.*part;
    });
  };
  const Run odds = yielding(&Logs::odds);
  if (!any_gains) return std::nullopt;
  return add({run, sure ? Interval{0, 1} : Interval(),
              Logs{yielding(&Logs::of_p), yielding(&Logs::of_rest), odds, sure}});
}

Polynomial Probabilities::read(Run run, int depth) {
  if (run.is_fixed() || depth++ > deepest) return plain(run);
  const Run key = drafts_.canonical(run);
  if (const auto found = read_.find(key); found != read_.end()) return found->second;
  const plan::Instruction* source = drafts_.source(run);
  std::optional<Polynomial> found;
  if (const std::optional<Move> move = drafts_.move_of(run)) {
    found = read_move(*move, run, depth);
  } else if (source == nullptr) {
    return plain(run);
  } else if (source->is<plan::Map>()) {
    found = read_map(*source, run, depth);
  } else if (source->is<plan::Measure>() && source->as<plan::Measure>()->what == ir::Measure::cdf) {
    const auto tail = [&](ir::Measure what) {
      return drafts_.variant(*source, run,
                             [&](plan::Instruction& i) { std::get<plan::Measure>(i.op).what = what; });
    };
    const Run lower = tail(ir::Measure::log_cdf);
    found = atom(lower, tail(ir::Measure::log_ccdf));
  } else if (fold_of(*source) == Operation::multiply) {
    found = read_fold(*source, run, depth);
  } else if (source->is<plan::Branch>()) {
    found = read_branch(*source, run, depth);
  }
  // Plain values are multiplied out only while they are small, so that no digits are lost.
  const auto is_small = [&](std::uint32_t number) {
    const Variable& variable = variables_[number];
    return (variable.logs && found->variables().size() == 1) ||
           (variable.range.lower >= -2 && variable.range.upper <= 2);
  };
  const bool stands = found && found->terms.size() <= most_terms && atoms_in(*found).size() <= most_atoms &&
                      (gains(*found) || std::ranges::all_of(found->variables(), is_small));
  return read_[key] = stands ? *std::move(found) : plain(run);
}

}  // namespace hunch::passes
