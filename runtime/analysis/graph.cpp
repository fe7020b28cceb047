// Finds the core, the sites and the readers of each cell, and from those the Markov blankets.
#include "runtime/analysis/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <queue>

#include <utility>

#include "runtime/analysis/continuity.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::analysis {
namespace {

using plan::Instruction;
using plan::Operand;

constexpr std::uint32_t no_site = 0xffffffff;
constexpr std::uint32_t many_sites = 0xfffffffe;

std::uint32_t joined(std::uint32_t a, std::uint32_t b) {
  return a == no_site || a == b ? b : b == no_site ? a : many_sites;
}

/// The sites that a value depends on.
struct Ancestry {
  std::uint32_t site = no_site;
  bool real = false;
  bool steps = false;

  void join(const Ancestry& other) {
    *this = {joined(site, other.site), real || other.real, steps || other.steps};
  }
};

}  // namespace

Graph::Graph(passes::Lifted lifted, Core core)
    : rewrites_(std::move(lifted.report.notes)), code_(std::move(lifted.plan), engine::Code::Storage::kept) {
  std::vector<Slice>& order = lifted.report.order;
  std::uint32_t ordered = 0;
  for (const Slice& slice : order) ordered = std::max(ordered, slice.instruction + 1);
  for (; ordered < code_.instructions().size(); ++ordered)
    order.push_back({ordered, 0, 1});  // constant outputs
  find_core(core, order);
  for (std::uint32_t i = 0; i < code_.instructions().size(); ++i)
    append_runs({i, 0, instruction(i).count}, true, core_);
  for (const Slice& slice : order) {
    Stoppable::count();
    append_runs(slice, true, forward_);
    append_runs(slice, false, tail_);
  }
  find_sites();
  find_uses();
}

void Graph::find_core(Core core, std::span<const Slice> order) {
  const plan::Plan& plan = code_.plan();
  const auto& instructions = code_.instructions();
  std::size_t elements = 0;
  for (const Instruction& item : instructions)
    first_element_.push_back((elements += item.count) - item.count);
  const bool has_evidence = plan::find(plan, plan::is_evidence) != nullptr;
  in_core_.assign(elements, core == Core::everything ? 1 : 0);
  if (core == Core::everything) return;
  std::vector<char> needed(code_.frame_size(plan.main), 0);
  const auto cells = [&](Operand operand) {
    return std::span(needed).subspan(operand.is_fixed() || operand.width == 0 ? 0 : code_.cell(operand),
                                     operand.is_fixed() ? 0 : operand.width);
  };
  const auto any_needed = [&](Operand operand) {
    const std::span<char> marks = cells(operand);
    return std::find(marks.begin(), marks.end(), 1) != marks.end();
  };

  std::vector<bool> seen(instructions.size());
  std::vector<Slice> runs;
  for (auto slice = order.rbegin(); slice != order.rend(); ++slice) {
    Stoppable::count();
    const Instruction& item = instructions[slice->instruction];
    const bool root = item.is<plan::Propose>() ||
                      plan::find(plan, {&item, 1}, has_evidence ? plan::is_evidence : is_site) != nullptr;
    char* const flags = in_core_.data() + first_element_[slice->instruction];
    const char* const results = cells(item.result).data();
    for (std::uint32_t e = slice->first; e < slice->first + slice->count; ++e)
      flags[e] = static_cast<char>(
          root || (item.result.step == 1 ? results[e] != 0 : any_needed(item.result.from(e))));
    runs.clear();
    append_runs(*slice, true, runs);
    for (const Slice& run : runs) {
      for (std::uint32_t e = run.first; item.is<plan::Pick>() && e < run.first + run.count; ++e)
        plan::for_each_input(item, e, [&](Operand input) { std::ranges::fill(cells(input), 1); });
      for (const Operand& operand : item.operands) {
        if (item.is<plan::Pick>() || (seen[slice->instruction] && operand.step == 0)) continue;
        std::ranges::fill(cells({operand.reg, operand.from(run.first).offset, operand.extent(run.count)}), 1);
      }
      seen[slice->instruction] = true;
    }
  }
  // A check on a value of the core runs with it.
  for (std::size_t i = 0; i < instructions.size(); ++i) {
    Stoppable::count();
    for (std::uint32_t e = 0; instructions[i].is<plan::Require, plan::Expect>() && e < instructions[i].count;
         ++e) {
      in_core_[first_element_[i] + e] = any_needed(instructions[i].operands[0].from(e)) ? 1 : 0;
    }
  }
}

void Graph::append_runs(Slice slice, bool core, std::vector<Slice>& out) const {
  const std::string_view flags(in_core_.data() + first_element_[slice.instruction],
                               slice.first + slice.count);
  for (std::size_t first = slice.first; (first = flags.find(core ? 1 : 0, first)) < flags.size();) {
    const std::size_t end = std::min(flags.find(core ? 0 : 1, first), flags.size());
    out.push_back(
        {slice.instruction, static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(end - first)});
    first = end;
  }
}

void Graph::find_sites() {
  site_of_cell_.assign(code_.frame_size(code_.plan().main), no_site);
  ties_.assign(code_.instructions().size(), false);
  steps_ = ties_;
  follows_real_.assign(site_of_cell_.size(), 0);
  std::vector<Ancestry> of_cell(site_of_cell_.size());
  std::vector<std::optional<Ancestry>> of_shared(ties_.size());
  const auto join = [&](Ancestry& all, std::size_t first_cell, std::uint32_t width) {
    for (std::uint32_t k = 0; k < width; ++k) all.join(of_cell[first_cell + k]);
  };
  std::vector<Ancestry> of_element;
  for (const Slice& slice : forward_) {
    Stoppable::count();
    const Instruction& item = instruction(slice.instruction);
    const std::span<const Operand> operands =
        item.is<plan::Pick>() ? std::span<const Operand>() : item.operands;
    // An operand that all elements share is looked at once.
    std::optional<Ancestry>& shared = of_shared[slice.instruction];
    if (!shared) {
      shared.emplace();
      for (const Operand& operand : operands) {
        if (!operand.is_fixed() && operand.step == 0) join(*shared, code_.cell(operand), operand.width);
      }
    }
    of_element.assign(slice.count, *shared);
    for (const Operand& operand : operands) {
      if (operand.is_fixed() || operand.step == 0) continue;
      const std::size_t first = code_.cell(operand.from(slice.first));
      for (std::size_t e = 0; e < slice.count; ++e)
        join(of_element[e], first + e * operand.step, operand.width);
    }
    for (std::uint32_t e = 0; item.is<plan::Pick>() && e < slice.count; ++e) {
      plan::for_each_input(item, slice.first + e, [&](Operand input) {
        if (!input.is_fixed()) join(of_element[e], code_.cell(input), 1);
      });
    }
    const bool draws = is_site(item);
    const bool is_real = draws && !plan::distribution_of(item)->signature().discrete();
    const bool makes_steps = may_step(item);
    bool steps = false;
    bool ties = false;
    std::size_t result = item.result.width > 0 ? code_.cell(item.result.from(slice.first)) : 0;
    for (std::uint32_t e = 0; e < slice.count; ++e) {
      Stoppable::count();
      Ancestry& all = of_element[e];
      const Ancestry own{draws ? static_cast<std::uint32_t>(sites_.size()) : no_site, is_real};
      all.steps = all.steps || (all.real && makes_steps);
      ties = ties || joined(all.site, own.site) == many_sites;
      steps = steps || all.steps;
      if (draws) sites_.push_back({slice.instruction, slice.first + e});
      for (std::uint32_t k = 0; k < item.result.width; ++k, ++result) {
        site_of_cell_[result] = own.site;
        of_cell[result] = draws ? own : all;
        follows_real_[result] = of_cell[result].real ? 1 : 0;
      }
    }
    if (ties) ties_[slice.instruction] = true;
    if (steps) steps_[slice.instruction] = true;
  }
}

bool Graph::can_jump(Slice slice) const {
  return analysis::can_jump(code_.plan(), instruction(slice.instruction), [&](Operand operand) {
    if (operand.is_fixed() || operand.width == 0) return false;
    const auto flags =
        std::span(follows_real_).subspan(cell(operand.from(slice.first)), operand.extent(slice.count));
    return std::ranges::find(flags, 1) != flags.end();
  });
}

void Graph::find_uses() {
  const auto add = [&](Operand operand, std::uint32_t cells, std::uint32_t position,
                       std::uint32_t first_element) {
    if (operand.is_fixed() || cells == 0) return;
    const auto size_class = static_cast<std::size_t>(std::bit_width(cells - 1));
    uses_.resize(std::max(uses_.size(), size_class + 1));
    uses_[size_class].push_back({code_.cell(operand), cells, operand.step, position, first_element});
  };
  for (std::uint32_t i = 0; i < code_.instructions().size(); ++i) {
    Stoppable::count();
    const Instruction& item = instruction(i);
    for (std::uint32_t e = 0; item.is<plan::Pick>() && e < item.count; ++e)
      plan::for_each_input(item, e, [&](Operand input) { add(input, 1, i, e); });
    if (item.is<plan::Pick, plan::Propose>()) continue;
    for (const Operand& operand : item.operands) add(operand, operand.extent(item.count), i, 0);
  }
  for (std::vector<Use>& uses : uses_) std::ranges::sort(uses, {}, &Use::first_cell);
}

template <class F>
void Graph::for_each_reader(std::size_t first_cell, std::size_t cells, F f) const {
  const std::size_t end_cell = first_cell + cells;
  for (std::size_t size_class = 0; size_class < uses_.size(); ++size_class) {
    const std::vector<Use>& uses = uses_[size_class];
    const std::size_t earliest = first_cell - std::min(first_cell, (std::size_t{1} << size_class) - 1);
    for (auto use = std::ranges::lower_bound(uses, earliest, {}, &Use::first_cell);
         use != uses.end() && use->first_cell < end_cell; ++use) {
      if (use->first_cell + use->cells <= first_cell) continue;
      if (use->step == 0) {
        f(Slice{use->instruction, 0, instruction(use->instruction).count});
        continue;
      }
      const auto first =
          static_cast<std::uint32_t>((std::max(first_cell, use->first_cell) - use->first_cell) / use->step);
      const auto last = static_cast<std::uint32_t>(
          (std::min(end_cell, use->first_cell + use->cells) - 1 - use->first_cell) / use->step);
      f(Slice{use->instruction, use->first_element + first, last - first + 1});
    }
  }
}

Blanket Graph::blanket(std::span<const Site> changed) const {
  std::priority_queue<Slice, std::vector<Slice>, std::greater<>> pending;
  const auto spread = [&](Slice slice) {
    const Operand result = instruction(slice.instruction).result;
    for_each_reader(code_.cell(result.from(slice.first)), std::size_t{result.width} * slice.count,
                    [&](Slice reader) { pending.push(reader); });
  };
  for (std::size_t first = 0, end = 0; first < changed.size(); first = end) {
    Slice run{changed[first].instruction, changed[first].element, 0};
    for (; end < changed.size() && changed[end] == Site{run.instruction, run.first + run.count}; ++end)
      ++run.count;
    pending.push(run);
    spread(run);
  }
  Blanket found;
  std::vector<Slice> runs;
  while (!pending.empty()) {
    Stoppable::count();
    Slice slice = pending.top();
    for (; !pending.empty() && pending.top().instruction == slice.instruction &&
           pending.top().first <= slice.first + slice.count;
         pending.pop()) {
      slice.count = std::max(slice.count, pending.top().first + pending.top().count - slice.first);
    }
    runs.clear();
    append_runs(slice, true, runs);
    const Instruction& item = instruction(slice.instruction);
    for (const Slice& run : runs) {
      found.all.push_back(run);
      if (is_site(item) || item.result.width == 0) continue;
      found.derived.push_back(run);
      spread(run);
    }
  }
  return found;
}

std::vector<Slice> Graph::feeding(std::span<const Operand> scalars) const {
  std::vector<char> needed(cells(), 0);
  const auto need = [&](Operand scalar) { needed[cell(scalar)] = 1; };
  std::ranges::for_each(scalars, need);
  std::vector<Slice> found;
  for (const bool sites : {false, true}) {
    for (auto slice = core_.rbegin(); slice != core_.rend(); ++slice) {
      const Instruction& item = instruction(slice->instruction);
      if (item.result.width == 0 || is_site(item) != sites) continue;
      const auto results =
          std::span(needed).subspan(cell(item.result.from(slice->first)), item.result.extent(slice->count));
      if (std::ranges::find(results, 1) == results.end()) continue;
      found.push_back(*slice);
      if (!sites) for_each_read(*slice, need);
    }
  }
  std::ranges::sort(found);
  return found;
}

std::vector<std::uint32_t> Graph::free_components(Site site) const {
  const Instruction& item = instruction(site.instruction);
  std::vector<std::uint32_t> free;
  for (std::uint32_t k = 0; k < item.result.width; ++k) {
    if (item.is<plan::Draw>() || std::isnan(code_.plan().values(item.operands[0].from(site.element))[k]))
      free.push_back(k);
  }
  return free;
}

std::optional<Site> Graph::site_of(Operand scalar) const {
  const std::uint32_t index = scalar.is_fixed() ? no_site : site_of_cell_[code_.cell(scalar)];
  return index == no_site ? std::nullopt : std::optional(sites_[index]);
}

}  // namespace hunch::analysis
