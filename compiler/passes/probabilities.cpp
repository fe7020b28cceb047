// From a polynomial in atoms to drafts of its logs.
#include "compiler/passes/probabilities.hpp"

#include "stdlib/functions/log_forms.hpp"

namespace hunch::passes {

Polynomial Probabilities::add(const Variable& variable) {
  variables_.push_back(variable);
  return Polynomial::variable(static_cast<std::uint32_t>(variables_.size() - 1));
}

Polynomial Probabilities::atom(Run of_p, Run of_rest) {
  return add({{}, {0, 1}, Logs{of_p, of_rest, drafts_.map("-", {of_p, of_rest})}});
}

Polynomial Probabilities::plain(Run run) {
  const Interval bounds = drafts_.range(run);
  if (!drafts_.known(run).empty() && bounds.lower == bounds.upper && std::isfinite(bounds.lower))
    return Polynomial::constant(bounds.lower);
  const auto [entry, fresh] = plain_.try_emplace(drafts_.canonical(run), variables_.size());
  return fresh ? add({run, bounds}) : Polynomial::variable(entry->second);
}

std::vector<std::uint32_t> Probabilities::atoms_in(const Polynomial& polynomial) const {
  std::vector<std::uint32_t> atoms;
  std::ranges::copy_if(polynomial.variables(), std::back_inserter(atoms),
                       [&](std::uint32_t number) { return variables_[number].is_atom(); });
  return atoms;
}

std::optional<Logs> Probabilities::as_it_is(const Polynomial& polynomial) const {
  const std::set<std::uint32_t> all = polynomial.variables();
  if (all.size() != 1 || !variables_[*all.begin()].logs) return std::nullopt;
  const Logs& own = *variables_[*all.begin()].logs;
  const Polynomial itself = Polynomial::variable(*all.begin());
  if (polynomial == itself) return own;
  if (polynomial + itself != Polynomial::constant(1)) return std::nullopt;
  return Logs{own.of_rest, own.of_p, drafts_.map("-", {own.odds}), own.sure};
}

bool Probabilities::gains(const Polynomial& polynomial) const {
  return !atoms_in(polynomial).empty() || as_it_is(polynomial).has_value();
}

/// In a variable of degree 1, the extremes lie at the ends of its range.
Interval Probabilities::range(const Polynomial& polynomial) const {
  constexpr std::size_t most_variables = 8;
  const std::set<std::uint32_t> all = polynomial.variables();
  for (const std::uint32_t number : all) {
    const Interval ends = variables_[number].range;
    const auto repeats = [&](const auto& term) { return std::ranges::count(term.first, number) > 1; };
    if (all.size() > most_variables || !std::isfinite(ends.upper - ends.lower) ||
        std::ranges::any_of(polynomial.terms, repeats))
      continue;
    const Interval low = range(polynomial.at(number, std::abs(ends.lower) < 1e-300 ? 0 : ends.lower));
    const Interval high = range(polynomial.at(number, ends.upper));
    return {std::min(low.lower, high.lower), std::max(low.upper, high.upper)};
  }
  Interval total{0, 0};
  for (const auto& [monomial, coefficient] : polynomial.terms) {
    Interval term{coefficient, coefficient};
    for (const std::uint32_t number : monomial) term = product_range(term, variables_[number].range);
    total = Interval{total.lower + term.lower, total.upper + term.upper}.or_open();
  }
  return total;
}

bool Probabilities::is_probability(const Polynomial& polynomial) const {
  return range(polynomial).lower >= 0 && range(Polynomial::constant(1) - polynomial).lower >= 0;
}

/// Of one without atoms.
Run Probabilities::value_of(const Polynomial& polynomial) {
  Signed sums;
  for (const auto& [monomial, coefficient] : polynomial.terms) {
    std::optional<Run> term;
    if (monomial.empty() || std::abs(coefficient) != 1) term = drafts_.number(std::abs(coefficient));
    for (const std::uint32_t number : monomial)
      term = term ? drafts_.map("*", {*term, *variables_[number].value}) : *variables_[number].value;
    std::optional<Run>& sum = coefficient > 0 ? sums.plus : sums.minus;
    sum = sum ? drafts_.map("+", {*sum, *term}) : *term;
  }
  if (!sums.minus) return sums.plus ? *sums.plus : drafts_.number(0);
  return sums.plus ? drafts_.map(stdlib::log_forms().gap, {*sums.plus, *sums.minus}) : negated(*sums.minus);
}

Probabilities::Signed Probabilities::signed_logs(const Polynomial& polynomial) {
  const std::vector<std::uint32_t> atoms = atoms_in(polynomial);
  if (atoms.empty()) {
    const Run value = value_of(polynomial);
    const Interval bounds = drafts_.known(value).empty() ? range(polynomial) : drafts_.range(value);
    Signed own;
    if (bounds.upper > 0) own.plus = drafts_.map(stdlib::log_forms().log_weight, {value});
    if (bounds.lower < 0) own.minus = drafts_.map(stdlib::log_forms().log_weight, {negated(value)});
    return own;
  }
  // The longest goes first, so that what is left has few elements.
  const std::uint32_t first =
      std::ranges::max(atoms, {}, [&](std::uint32_t number) { return variables_[number].logs->odds.width; });
  const Logs tails = *variables_[first].logs;
  Signed total;
  for (const auto& [end, tail] : {std::pair(1.0, tails.of_p), std::pair(0.0, tails.of_rest)}) {
    const Signed factor = signed_logs(polynomial.at(first, end));
    for (const auto side : {&Signed::plus, &Signed::minus}) {
      if (!(factor.*side)) continue;
      const Run term =
          *(factor.*side) == drafts_.number(0) ? tail : drafts_.map("+", {tail, *(factor.*side)});
      total.*side = total.*side ? drafts_.map("log_sum_exp", {*(total.*side), term}) : term;
    }
  }
  return total;
}

Run Probabilities::log_of(const Polynomial& polynomial) {
  const Signed sums = signed_logs(polynomial);
  const Run plus = sums.plus ? *sums.plus : drafts_.number(-infinity);
  return sums.minus ? drafts_.map(stdlib::log_forms().log_less, {plus, *sums.minus}) : plus;
}

Logs Probabilities::logs(const Polynomial& polynomial) {
  if (const std::optional<Logs> own = as_it_is(polynomial)) return *own;
  const Run of_p = log_of(polynomial);
  const Run of_rest = log_of(Polynomial::constant(1) - polynomial);
  return {of_p, of_rest, drafts_.map("-", {of_p, of_rest}), is_probability(polynomial)};
}

std::optional<Logs> Probabilities::logs(Run run) {
  const Polynomial polynomial = read(run, 0);
  return gains(polynomial) ? std::optional(logs(polynomial)) : std::nullopt;
}

std::optional<Logs> Probabilities::logs_of_one_plus(Run run) {
  const Polynomial polynomial = Polynomial::constant(1) + read(run, 0);
  return gains(polynomial) ? std::optional(logs(polynomial)) : std::nullopt;
}

}  // namespace hunch::passes
