// Places each transform once its parameters are known, adds up the terms, and differentiates the sum.
#include "runtime/density/builder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/terms.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::density {
namespace {

Symbol concatenated(std::span<const Symbol> parts, std::span<const Symbol> sized_like) {
  std::vector<std::size_t> sizes(parts.size());
  std::ranges::transform(sized_like, sizes.begin(), &Symbol::size);
  return expanded(joined(parts, sizes), std::accumulate(sizes.begin(), sizes.end(), std::size_t{0}));
}

std::vector<Symbol> all_of(std::initializer_list<std::span<const Symbol>> lists) {
  std::vector<Symbol> all;
  for (const std::span<const Symbol> list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

}  // namespace

using plan::Operand;

DensityBuilder::DensityBuilder(Draft& draft)
    : graph_(draft.graph),
      target_(draft.target),
      tracer_(graph_.code().plan(), draft.budget),
      waiting_(std::move(draft.transforms)) {
  std::vector<Site> own = target_.reals;
  own.insert(own.end(), target_.summed.begin(), target_.summed.end());
  std::ranges::sort(own);
  std::vector<Site> others = graph_.sites();
  std::erase_if(others, [&](Site site) { return std::ranges::binary_search(own, site); });
  context_ = scalars_of(graph_, others);
  if (!context_.empty()) shared_.push_back(Symbol::input(context_.size(), false));
}

Symbol DensityBuilder::trace() {
  bind_givens();
  walk();
  std::vector<Slice> left_out = target_.block ? target_.block->all : std::vector<Slice>();
  for (const Transform& transform : transforms_) {
    if (transform.form != Transform::Form::pooled) continue;
    left_out.push_back(transform.slice);
    shared_.push_back(transform.precision);
    target_.notes.push_back(
        fmt::format("recentre: {} takes the form between centred and non-centred that warm-up finds",
                    names_of(graph_, transform.sites())));
  }
  for (const Transform& transform : transforms_) {
    if (transform.form == Transform::Form::pooled) shared_.push_back(transform.shift);
  }
  total_ = total_ + trace_terms(tracer_, graph_, left_out);
  if (target_.block) total_ = total_ + summed_terms(tracer_, graph_, *target_.block);
  return total_;
}
void DensityBuilder::bind_givens() {
  if (!context_.empty()) tracer_.bind(context_, shared_[0]);
  for (std::size_t s = 0; s < target_.summed.size(); ++s)
    tracer_.set(target_.block->outcomes[s], target_.block->lowest[s]);
  for (const Site site : target_.reals) {
    const plan::Instruction& instruction = graph_.instruction(site.instruction);
    for (std::uint32_t k = 0; instruction.is<plan::Complete>() && k < instruction.result.width; ++k) {
      const double observed = graph_.code().plan().values(instruction.operands[0].from(site.element))[k];
      if (!std::isnan(observed))
        tracer_.set({instruction.result.reg, graph_.outcome(site).offset + k}, observed);
    }
  }
}

void DensityBuilder::walk() {
  std::vector<Slice> values = graph_.core();
  std::erase_if(values, [&](const Slice& slice) {
    return plan::is_site(graph_.instruction(slice.instruction)) ||
           graph_.outcome({slice.instruction, 0}).width == 0;
  });
  while (!waiting_.empty() || !values.empty()) {
    const std::size_t placed =
        std::erase_if(waiting_, [&](Transform& transform) { return place(transform); });
    if (placed + std::erase_if(values, [&](const Slice& slice) { return compute(slice); }) > 0) continue;
    if (!waiting_.empty() && waiting_[0].form == Transform::Form::pooled) {
      waiting_[0].form = Transform::Form::bounded;
      continue;
    }
    walk_forward();
    values.clear();
  }
}

void DensityBuilder::walk_forward() {
  std::multimap<Site, Transform> by_site;
  for (Transform& transform : std::exchange(waiting_, {})) {
    if (transform.form == Transform::Form::pooled) transform.form = Transform::Form::bounded;
    for (Transform& part : place(transform) ? std::vector<Transform>() : transform.split())
      by_site.emplace(Site{part.slice.instruction, part.slice.first}, std::move(part));
  }
  for (const Slice& slice : graph_.forward()) {
    const plan::Instruction& instruction = graph_.instruction(slice.instruction);
    if (!plan::is_site(instruction) && instruction.result.width > 0 && !compute(slice))
      throw Fault(instruction.where, "this is used before it has a value");
    const auto end = by_site.lower_bound({slice.instruction, slice.first + slice.count});
    for (auto entry = by_site.lower_bound({slice.instruction, slice.first}); entry != end; ++entry)
      place(entry->second);
  }
}

bool DensityBuilder::compute(const Slice& slice) {
  Stoppable::count(64);
  const Operand result = graph_.outcome({slice.instruction, slice.first});
  if (tracer_.knows({result.reg, result.offset, result.width * slice.count})) return true;
  bool ready = true;
  graph_.for_each_read(slice, [&](Operand scalar) { ready = ready && tracer_.knows(scalar); });
  if (ready) tracer_.run(graph_.instruction(slice.instruction), slice.first, slice.count);
  return ready;
}

const stdlib::Signature& DensityBuilder::signature_of(const Transform& transform) const {
  return graph_.distribution({transform.slice.instruction, 0}).signature();
}

bool DensityBuilder::place(Transform transform) {
  if (!std::ranges::all_of(transform.parameters(graph_),
                           [&](Operand scalar) { return tracer_.knows(scalar); }))
    return false;
  const std::size_t size = transform.free_size(graph_);
  Constrained mapped{1, 0};  // a simplex or a correlation matrix of one value
  if (transform.form == Transform::Form::integrated)
    mapped.values = *(effects_ = Symbol::input(transform.scalars.width));
  if (size > 0) mapped = constrained(transform, free_.emplace_back(Symbol::input(size)));
  dimension_ += size;
  total_ = total_ + mapped.log_jacobian;
  tracer_.bind(transform.scalars, values_.emplace_back(mapped.values));
  transforms_.push_back(std::move(transform));
  return true;
}

Constrained DensityBuilder::constrained(Transform& transform, const Symbol& free) {
  const std::size_t count = transform.slice.count;
  if (transform.form == Transform::Form::tied)
    return constrain({free, count, free.size() / count}, signature_of(transform).geometry,
                     transform.scalars.width / count);
  if (signature_of(transform).periodic) return {free - 2 * pi * floor(free / (2 * pi) + 0.5), 0};
  if (transform.form == Transform::Form::bounded) return constrain(free, transform.bounds(graph_, tracer_));
  transform.precision = Symbol::input(free.size());
  transform.shift = Symbol::input(free.size());
  for (std::size_t k = 0; k < free.size(); ++k) pooled_.push_back(static_cast<std::uint32_t>(dimension_ + k));
  const Constrained mapped = transform.pooling(graph_, tracer_).constrain(free);
  return {pooled_values_.emplace_back(mapped.values + changes_.emplace_back(Symbol::input(free.size()))),
          mapped.log_jacobian};
}

autodiff::Evaluator DensityBuilder::inverse(std::span<const Symbol> values) {
  std::vector<Operand> parameters;
  bind_givens();
  for (std::size_t p = 0; p < transforms_.size(); ++p) {
    tracer_.bind(transforms_[p].scalars, values[p]);
    std::ranges::copy(transforms_[p].parameters(graph_), std::back_inserter(parameters));
  }
  if (!parameters.empty()) trace_values(tracer_, graph_, graph_.feeding(parameters));
  std::vector<Symbol> free;
  for (std::size_t p = 0; p < transforms_.size(); ++p) {
    const Transform& transform = transforms_[p];
    if (transform.free_size(graph_) == 0) continue;
    free.push_back(
        transform.form == Transform::Form::tied
            ? unconstrain({values[p], transform.slice.count, transform.scalars.width / transform.slice.count},
                          signature_of(transform).geometry)
        : transform.form == Transform::Form::pooled
            ? transform.pooling(graph_, tracer_).unconstrain(values[p])
            : unconstrain(values[p], transform.bounds(graph_, tracer_)));
  }
  return {all_of({values, shared_}), std::array{concatenated(free, free_)}};
}

ModelDensity DensityBuilder::compile(const Symbol& log_density, Target::Use use) {
  using autodiff::gradient;
  total_ = log_density;
  std::vector<Symbol> sized;
  std::vector<std::uint32_t> cells;
  for (const Transform& transform : transforms_) {
    sized.push_back(Symbol::input(transform.scalars.width));
    for (std::uint32_t k = 0; k < transform.scalars.width; ++k)
      cells.push_back(graph_.cell(transform.scalars) + k);
  }
  std::vector<Symbol> noise;
  if (effects_) {
    const Integrated rest = integrate_out(total_, *effects_);
    total_ = rest.log_density;
    const auto own = std::ranges::find(values_, effects_->node(), &Symbol::node);
    HUNCH_ASSERT(own != values_.end());
    *own = rest.mean + noise.emplace_back(Symbol::input(effects_->size())) / sqrt(rest.precision);
  }
  std::vector<Symbol> results{total_, concatenated(values_, sized)};
  std::vector<Symbol> probed;
  if (!changes_.empty()) {
    probed = {concatenated(pooled_values_, changes_), concatenated(gradient(total_, changes_), changes_)};
    std::vector<autodiff::Replacement> absent;
    for (const Symbol& change : changes_) absent.push_back({change, 0});
    results = autodiff::substituted(results, absent);
  }
  const Symbol values = expanded(results[1], cells.size());
  std::vector<std::uint32_t> context(context_.size());
  std::ranges::transform(context_, context.begin(), [&](Operand scalar) { return graph_.cell(scalar); });
  std::optional<ModelDensity::Evaluator> value_only;
  if (use == Target::Use::values_too) value_only.emplace(all_of({free_, shared_}), std::array{results[0]});
  return ModelDensity(
      {dimension_,
       std::move(cells),
       std::move(context),
       pooled_,
       effects_ ? effects_->size() : 0,
       {all_of({free_, shared_}), std::array{results[0], concatenated(gradient(results[0], free_), free_)}},
       {all_of({free_, noise, shared_}), std::array{values}},
       inverse(sized),
       {all_of({free_, changes_, shared_}), probed},
       std::move(value_only)});
}

}  // namespace hunch::density
