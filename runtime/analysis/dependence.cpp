// Follows the forms of dependence from instruction to instruction, and colours the sets that terms reach.
#include "runtime/analysis/dependence.hpp"
#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <numeric>
#include <utility>

#include "stdlib/base/stop.hpp"

namespace hunch::analysis {

using plan::Instruction;
using plan::Operand;

class Dependence::Union {
 public:
  explicit Union(Dependence& owner) : owner_(owner) {}

  Union& add(const Link& link) {
    all_.outside = all_.outside || link.outside;
    all_.component =
        std::exchange(empty_, false) || all_.component == link.component ? link.component : Link::mixed;
    if (!link.depends()) return *this;
    all_.forms &= link.forms;
    if (all_.depends() && all_.exponent != link.exponent) all_.forms &= ~Link::power;
    all_.exponent = link.exponent;
    if (all_.depends() && all_.reach != link.reach) others_.push_back(all_.reach);
    all_.reach = link.reach;
    return *this;
  }

  Link result() {
    if (others_.empty()) return all_;
    others_.push_back(all_.reach);
    std::ranges::sort(others_);
    others_.erase(std::unique(others_.begin(), others_.end()), others_.end());
    all_.reach = others_.back();
    if (all_.reach == wide) return all_;
    std::vector<std::uint32_t> variables;
    for (const Link::Reach reach : others_)
      std::ranges::copy(owner_.members(reach), std::back_inserter(variables));
    all_.reach = owner_.intern(variables);
    return all_;
  }

 private:
  Dependence& owner_;
  Link all_;
  bool empty_ = true;
  std::vector<Link::Reach> others_;
};

void append(std::vector<Slice>& slices, Site element) {
  const bool follows = !slices.empty() && slices.back().instruction == element.instruction &&
                       slices.back().first + slices.back().count == element.element;
  follows ? void(++slices.back().count) : slices.push_back({element.instruction, element.element, 1});
}

Dependence::Dependence(const Graph& of) : graph(of) {}

void Dependence::analyse(std::span<const Site> followed, Unit unit) {
  cells_.resize(graph.cells());
  for (const std::uint32_t cell : touched_) cells_[cell] = {};
  touched_.clear();
  sets_.clear();
  joined_.clear();
  sites.assign(followed.begin(), followed.end());
  std::uint32_t variables = 0;
  for (const Site site : sites) {
    for (std::uint32_t k = 0; k < graph.outcome(site).width; ++k) {
      if (k == 0 || unit == Unit::scalar) ++variables;
      set(site, k, {variables, Link::itself | Link::share | Link::power | Link::affine, false, 1, k});
    }
  }
  // The set v + 1 holds v alone.
  set_members_.resize(variables);
  std::iota(set_members_.begin(), set_members_.end(), 0);
  set_starts_.assign(variables + 2, 0);
  std::iota(set_starts_.begin() + 1, set_starts_.end(), 0);

  blanket = graph.blanket(sites);
  for (const Slice& slice : blanket.derived) {
    Stoppable::count();
    for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) follow({slice.instruction, e});
  }
  terms.clear();
  std::ranges::copy_if(blanket.all, std::back_inserter(terms), [&](const Slice& slice) {
    const Instruction& item = graph.instruction(slice.instruction);
    return plan::is_term(item) && (!plan::is_control(item) ||
                                   plan::find(graph.code().plan(), {&item, 1}, plan::is_evidence) != nullptr);
  });
}

void Dependence::set(Site producer, std::uint32_t k, Link link) {
  cells_[touched_.emplace_back(graph.cell(graph.outcome(producer)) + k)] = {link, producer};
}

Link::Reach Dependence::intern(std::vector<std::uint32_t>& variables) {
  constexpr std::size_t largest_set = 2048;
  constexpr std::size_t most_members = std::size_t{1} << 24U;
  std::ranges::sort(variables);
  variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
  if (variables.size() > largest_set || set_members_.size() > most_members) return wide;
  const auto [entry, fresh] = sets_.try_emplace(variables, set_starts_.size() - 1);
  if (fresh) {
    set_members_.insert(set_members_.end(), variables.begin(), variables.end());
    set_starts_.push_back(static_cast<std::uint32_t>(set_members_.size()));
  }
  return entry->second;
}

std::span<const std::uint32_t> Dependence::members(Link::Reach reach) const {
  HUNCH_ASSERT(reach != wide);
  return {set_members_.data() + set_starts_[reach], set_members_.data() + set_starts_[reach + 1]};
}

Link Dependence::link(Operand operand) {
  if (operand.is_fixed() || operand.width == 0) return {};
  if (operand.width == 1) return at(operand, 0);
  if (const auto found = operand.step == 0 ? joined_.find(operand) : joined_.end(); found != joined_.end())
    return found->second;
  Union all(*this);
  for (std::uint32_t k = 0; k < operand.width; ++k) all.add(at(operand, k));
  return operand.step == 0 ? joined_[operand] = all.result() : all.result();
}

Link Dependence::link(std::uint32_t position, std::uint32_t element) {
  Stoppable::count();
  const Instruction& item = graph.instruction(position);
  Union all(*this);
  plan::for_each_input(item, element, [&](Operand input) { all.add(link(input)); });
  if (is_site(item)) all.add(link(item.result.from(element)));
  return all.result();
}

void Dependence::follow(Site element) {
  const Instruction& item = graph.instruction(element.instruction);
  Link all = link(element.instruction, element.element);
  if (item.is<plan::Pick>()) return set(element, 0, all);
  if (item.is<plan::Map>()) {
    const Link shaped = through_map(item, element.element);
    return set(element, 0, {all.reach, shaped.forms, all.outside, shaped.exponent, shaped.component});
  }
  const auto independent = [&](Operand operand) { return !link(operand.from(element.element)).depends(); };
  if (item.is<plan::Gather>() && std::all_of(item.operands.begin() + 1, item.operands.end(), independent)) {
    const Operand array = item.operands[0].from(element.element);
    for (std::uint32_t k = 0; k < item.result.width; ++k) {
      // A step of the result's width marks the column k of the array.
      const auto [entry, fresh] =
          joined_.try_emplace({array.reg, array.offset + k, array.width, item.result.width});
      Union column(*this);
      for (std::uint32_t i = k; fresh && i < array.width; i += item.result.width) column.add(at(array, i));
      if (fresh) entry->second = column.result();
      Link picked = entry->second;
      picked.reach = all.reach;  // as in the blanket, which follows whole elements
      picked.outside = all.outside;
      set(element, k, picked);
    }
    return;
  }
  const bool sums = fold_of(item) == stdlib::Operation::add ||
                    (item.is<plan::MatrixProduct>() && std::ranges::any_of(item.operands, independent));
  all = {all.reach, static_cast<std::uint8_t>(sums ? all.forms & Link::affine : 0), all.outside};
  for (std::uint32_t k = 0; k < item.result.width; ++k) set(element, k, all);
  if (item.is<plan::Apply>()) through_factor(element, all);
}

void Dependence::through_factor(Site element, Link all) {
  const Instruction& item = graph.instruction(element.instruction);
  const plan::Apply& op = *item.as<plan::Apply>();
  using Factors = stdlib::ArrayFunction::Factors;
  if (op.function->factors == Factors::nothing) return;
  const Operand matrices = item.operands[0].from(element.element);
  const auto size = static_cast<std::uint32_t>(op.shapes[0].back() * op.shapes[0].back());
  for (std::uint32_t k = 0; k < matrices.width; ++k) {
    if (!at(matrices, k).is(Link::itself) || at(matrices, k).component != k % size) return;
  }
  all.forms = op.function->factors == Factors::argument ? Link::root : Link::inverse_root;
  for (std::uint32_t k = 0; k < matrices.width; ++k) {
    all.component = k % size;
    set(element, k, all);
  }
}

/// Only the forms, the exponent and the component.
Link Dependence::through_map(const Instruction& instruction, std::uint32_t element) {
  using stdlib::Operation;
  const stdlib::ElementFunction& function = *instruction.as<plan::Map>()->function;
  const Operand first = instruction.operands.front().from(element);
  const Link a = at(first, 0);
  const Link b = at(instruction.operands.back().from(element), 0);
  const auto with = [](int forms, float exponent = 0) {
    return Link{.forms = static_cast<std::uint8_t>(forms), .exponent = exponent};
  };
  const auto raised = [&](double degree) {
    if (degree == 1) return a;
    // The exponent must be exact as a float, and keep the tags of a conjugate update far from overflow.
    constexpr double highest = 16;
    const double exponent = a.exponent * degree;
    const bool fits = std::abs(exponent) >= 1 / highest && std::abs(exponent) <= highest &&
                      static_cast<float>(exponent) == exponent;
    return fits ? with(a.forms & (Link::power | Link::exp_affine), static_cast<float>(exponent))
                : with(a.forms & Link::exp_affine);
  };
  constexpr int scalable = Link::power | Link::affine | Link::exp_affine;
  switch (function.operation) {
    case Operation::cast: return a;
    case Operation::select:
      return a.depends() ? with(0)
                         : Union(*this).add(at(instruction.operands[1].from(element), 0)).add(b).result();
    case Operation::negate:
    case Operation::add: return with(a.forms & b.forms & Link::affine);
    case Operation::subtract: {
      const bool complements = first.is_fixed() && *graph.code().plan().values(first) == 1;
      return with(a.forms & b.forms & (Link::affine | (complements ? Link::share : 0)));
    }
    case Operation::multiply:
      if (!b.depends()) return with(a.forms & scalable, a.exponent);
      return a.depends() ? with(0) : with(b.forms & scalable, b.exponent);
    case Operation::divide:
      if (!b.depends()) return with(a.forms & scalable, a.exponent);
      return a.depends() ? with(0) : with(b.forms & (Link::power | Link::exp_affine), -b.exponent);
    case Operation::exp: return with(a.is(Link::affine) ? Link::exp_affine : 0);
    case Operation::inv_logit: return with(a.is(Link::affine) ? Link::logistic : 0);
    case Operation::monomial: return raised(function.exponent);
    case Operation::power: {
      const Operand exponent = instruction.operands[1].from(element);
      return exponent.is_fixed() ? raised(*graph.code().plan().values(exponent)) : with(0);
    }
    default: return with(0);  // no form is the one answer that is never wrong
  }
}

std::vector<Link::Reach> Dependence::reaches(std::span<const Slice> of_terms) {
  std::vector<Link::Reach> all;
  for (const Slice& slice : of_terms) {
    Stoppable::count();
    for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e)
      all.push_back(link(slice.instruction, e).reach);
  }
  return distinct(std::move(all));
}

std::vector<Link::Reach> Dependence::distinct(std::vector<Link::Reach> all) {
  if (!std::ranges::is_sorted(all)) std::ranges::stable_sort(all);  // which merges long runs quickly
  all.erase(std::unique(all.begin(), all.end()), all.end());
  std::erase(all, 0);
  return all;
}

std::map<std::uint32_t, std::uint32_t> Dependence::colours(std::span<const Link::Reach> sets) const {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> memberships;
  for (std::uint32_t s = 0; s < sets.size(); ++s) {
    Stoppable::count();
    for (const std::uint32_t variable : members(sets[s])) memberships.emplace_back(variable, s);
  }
  if (!std::ranges::is_sorted(memberships)) std::ranges::sort(memberships);
  std::map<std::uint32_t, std::uint32_t> coloured;
  std::vector<boost::container::small_vector<std::uint32_t, 2>> used(sets.size());
  std::vector<bool> taken;
  for (auto first = memberships.begin(), end = first; first != memberships.end(); first = end) {
    taken.assign(taken.size(), false);
    for (; end != memberships.end() && end->first == first->first; ++end) {
      for (const std::uint32_t colour : used[end->second]) taken[colour] = true;
    }
    const auto colour =
        static_cast<std::uint32_t>(std::find(taken.begin(), taken.end(), false) - taken.begin());
    if (colour == taken.size()) taken.push_back(false);
    coloured.emplace_hint(coloured.end(), first->first, colour);
    for (; first != end; ++first) used[first->second].push_back(colour);
  }
  return coloured;
}

std::vector<Slice> Dependence::computing(Link::Form form) const {
  std::vector<Slice> found;
  for (const Slice& slice : blanket.derived) {
    Stoppable::count();
    for (Site element{slice.instruction, slice.first}; element.element < slice.first + slice.count;
         ++element.element) {
      const auto cells =
          std::span(cells_).subspan(graph.cell(graph.outcome(element)), graph.outcome(element).width);
      if (std::ranges::any_of(cells,
                              [&](const Cell& cell) { return cell.link.depends() && cell.link.is(form); }))
        append(found, element);
    }
  }
  return found;
}

std::vector<Slice> Dependence::feeding(std::span<const Slice> of_terms) {
  ++visits_;
  std::vector<Site> found;
  std::map<Operand, bool> shared;
  const auto visit = [&](Site element) {
    plan::for_each_input(graph.instruction(element.instruction), element.element, [&](Operand input) {
      if (input.is_fixed() || (input.width > 1 && input.step == 0 && std::exchange(shared[input], true)))
        return;
      for (std::uint32_t k = 0; k < input.width; ++k) {
        Cell& cell = cells_[graph.cell(input) + k];
        const bool computed = cell.link.depends() && !is_site(graph.instruction(cell.producer.instruction));
        if (computed &&
            std::exchange(cells_[graph.cell(graph.outcome(cell.producer))].visit, visits_) != visits_)
          found.push_back(cell.producer);
      }
    });
  };
  for (const Slice& slice : of_terms) {
    Stoppable::count();
    for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) visit({slice.instruction, e});
  }
  for (std::size_t next = 0; next < found.size(); ++next) visit(found[next]);
  std::ranges::stable_sort(found);
  std::vector<Slice> slices;
  for (const Site element : found) append(slices, element);
  return slices;
}

}  // namespace hunch::analysis
