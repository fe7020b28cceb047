// Places each transform once its parameters are known, adds up the terms, and differentiates the sum.
#include "runtime/density/builder.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/terms.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::density {
namespace {

/// It does not trust the range of the symbol, which assumes that nothing overflows.
Symbol finite_or_zero(const Symbol& x) {
  const Symbol zero = x - x;  // NOLINT(misc-redundant-expression): it is NaN unless x is finite
  return select(zero == 0.0, x, 0);
}

/// Whether a prior can tie its elements together, or to other variables, in a way that no metric undoes.
bool has_structure(const plan::Instruction& draw, const Latent& latent) {
  constexpr std::size_t smallest_field = 16;
  if (latent.is_flat ? latent.size >= smallest_field : draw.result.width >= smallest_field) return true;
  // One scalar is worth it only for a random scale.
  return !std::ranges::all_of(
      std::span(draw.operands).subspan(latent.size > 1 || draw.operands.empty() ? 0 : 1),
      &plan::Operand::is_fixed);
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

Coordinates DensityBuilder::trace() {
  bind_givens();
  walk();
  Symbol total = std::accumulate(log_jacobians_.begin(), log_jacobians_.end(), Symbol());
  total = total + trace_terms(tracer_, graph_, target_.block ? target_.block->all : std::vector<Slice>());
  if (target_.block) total = total + summed_terms(tracer_, graph_, *target_.block);
  return {total, free_};
}

std::vector<Latent> DensityBuilder::latent() {
  std::set<std::uint32_t> summed;
  for (const Slice& slice : target_.block ? target_.block->all : std::vector<Slice>())
    summed.insert(slice.instruction);
  std::vector<Latent> all;
  std::map<std::string_view, std::size_t> numbers;
  std::vector<std::pair<std::size_t, std::size_t>> members;
  for (std::size_t p = 0, next = 0; p < transforms_.size(); ++p) {
    const Transform& transform = transforms_[p];
    if (transform.free_size(graph_) == 0) continue;
    const Symbol& free = free_[next++];
    const plan::Instruction& draw = graph_.instruction(transform.slice.instruction);
    if (transform.form != Transform::Form::bounded || !draw.is<plan::Draw>() ||
        summed.contains(transform.slice.instruction) ||
        free.size() != draw.result.extent(transform.slice.count))
      continue;
    const bool is_flat = analysis::draws_improperly(draw);
    if (is_flat && !transform.supports.empty()) continue;
    const auto [entry, fresh] = numbers.try_emplace(name_of(draw), all.size());
    Latent& own = fresh ? all.emplace_back(Latent{name_of(draw), {}}) : all[entry->second];
    own.inputs.push_back(free);
    own.size += free.size();
    own.is_flat = own.is_flat || is_flat;
    members.emplace_back(p, entry->second);
  }
  for (const auto& [p, number] : members)
    all[number].has_structure |=
        has_structure(graph_.instruction(transforms_[p].slice.instruction), all[number]);
  if (std::ranges::none_of(
          all, [](const Latent& one) { return one.has_structure || one.size >= smallest_scaled; }))
    return {};
  for (const auto& [p, number] : members) {
    const Slice& slice = transforms_[p].slice;
    all[number].prior =
        all[number].prior + log_jacobians_[p] +
        sum(tracer_.run(graph_.instruction(slice.instruction), slice.first, slice.count), slice.count);
  }
  return all;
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
    walk_forward();
    values.clear();
  }
}

void DensityBuilder::walk_forward() {
  std::multimap<Site, Transform> by_site;
  for (Transform& transform : std::exchange(waiting_, {})) {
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
  if (size > 0) mapped = constrained(transform, free_.emplace_back(Symbol::input(size)));
  log_jacobians_.push_back(mapped.log_jacobian);
  tracer_.bind(transform.scalars, values_.emplace_back(mapped.values));
  transforms_.push_back(std::move(transform));
  return true;
}

Constrained DensityBuilder::constrained(const Transform& transform, const Symbol& free) {
  const std::size_t count = transform.slice.count;
  if (transform.form == Transform::Form::tied)
    return constrain({free, count, free.size() / count}, signature_of(transform).geometry,
                     transform.scalars.width / count);
  if (signature_of(transform).periodic) return {free - 2 * pi * floor(free / (2 * pi) + 0.5), 0};
  return constrain(free, transform.bounds(graph_, tracer_));
}

autodiff::Evaluator DensityBuilder::to_free(std::span<const Symbol> values) {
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
            : unconstrain(values[p], transform.bounds(graph_, tracer_)));
  }
  return {all_of({values, shared_}), std::array{concatenated(free, free_)}};
}

ModelDensity DensityBuilder::compile(const Coordinates& coordinates, Target::Use use) {
  const std::vector<Symbol>& point = coordinates.point;
  std::vector<Symbol> sized;
  std::vector<std::uint32_t> cells;
  for (const Transform& transform : transforms_) {
    sized.push_back(Symbol::input(transform.scalars.width));
    for (std::uint32_t k = 0; k < transform.scalars.width; ++k)
      cells.push_back(graph_.cell(transform.scalars) + k);
  }
  std::vector<std::uint32_t> context(context_.size());
  std::ranges::transform(context_, context.begin(), [&](Operand scalar) { return graph_.cell(scalar); });

  // Where a factor fails, the engine must still be able to look for a fault of the model.
  std::vector<autodiff::Replacement> rewritten;
  for (std::size_t k = 0; k < free_.size(); ++k) {
    if (const Symbol& now = coordinates.free[k]; now.node() != free_[k].node())
      rewritten.push_back({free_[k], finite_or_zero(now)});
  }
  std::vector<Symbol> roots{coordinates.log_density, concatenated(values_, sized),
                            concatenated(coordinates.located, point)};
  if (!rewritten.empty()) roots[1] = autodiff::substituted({&roots[1], 1}, rewritten)[0];
  std::vector<Symbol> tunings;
  std::vector<ModelDensity::Field> fields;
  for (const auto& [input, likelihood] : coordinates.whitened) {
    const auto own = std::ranges::find(point, input.node(), &Symbol::node);
    fields.push_back({stdlib::total_size({point.begin(), own}), input.size(),
                      likelihood ? likelihood->tuning.size() / 2 : 0});
    if (likelihood) tunings.push_back(likelihood->tuning);
    roots.insert(roots.end(), {likelihood ? likelihood->predictors : 0, likelihood ? likelihood->slopes : 0});
  }
  const autodiff::Hoisted hoisted = autodiff::hoisted(roots, tunings);
  const Symbol& log_density = hoisted.roots[0];
  std::vector<Symbol> probed;
  for (std::size_t k = 3; k < roots.size(); ++k)
    probed.push_back(expanded(hoisted.roots[k], fields[(k - 3) / 2].predictors));
  const std::vector<Symbol> shared = all_of({shared_, hoisted.inputs});
  const std::vector<Symbol> inputs = all_of({point, shared});
  std::optional<ModelDensity::Evaluator> value_only;
  if (use == Target::Use::values_too) value_only.emplace(inputs, std::array{log_density});
  const std::size_t count = cells.size();
  return ModelDensity(
      {stdlib::total_size(point),
       stdlib::total_size(free_),
       std::move(cells),
       std::move(context),
       stdlib::total_size(coordinates.noise),
       std::move(fields),
       stdlib::total_size(hoisted.inputs),
       {inputs, std::array{log_density, concatenated(autodiff::gradient(log_density, point), point)}},
       {all_of({point, coordinates.noise, shared}), std::array{expanded(hoisted.roots[1], count)}},
       to_free(sized),
       {all_of({free_, shared}), std::array{expanded(hoisted.roots[2], stdlib::total_size(point))}},
       {inputs, probed},
       {tunings, std::array{concatenated(hoisted.values, hoisted.inputs)}},
       std::move(value_only)});
}

}  // namespace hunch::density
