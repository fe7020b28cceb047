#include "runtime/density/target.hpp"

#include <fmt/core.h>

#include <map>
#include <numeric>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/squares.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "runtime/analysis/children.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/terms.hpp"

namespace hunch::density {
namespace {

using plan::Operand;

std::vector<Site> sites_in(const Piece& piece) {
  std::vector<Site> sites(piece.slice.count);
  for (std::uint32_t e = 0; e < sites.size(); ++e)
    sites[e] = {piece.slice.instruction, piece.slice.first + e};
  return sites;
}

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

/// Traces the core from free reals, and back.
class SpaceBuilder {
 public:
  SpaceBuilder(inference::mcmc::Schedule& schedule, const Chart& chart, std::vector<Piece> pieces)
      : schedule_(schedule),
        graph_(schedule.graph()),
        chart_(chart),
        tracer_(graph_.code().plan(), schedule.budget()),
        waiting_(std::move(pieces)) {
    std::vector<Site> own = chart.reals;
    own.insert(own.end(), chart.summed.begin(), chart.summed.end());
    std::ranges::sort(own);
    std::vector<Site> others = graph_.sites();
    std::erase_if(others, [&](Site site) { return std::ranges::binary_search(own, site); });
    context_ = scalars_of(graph_, others);
    if (!context_.empty()) shared_.push_back(Symbol::input(context_.size(), false));
  }

  Space build(bool statistics, Chart::Use use) && {
    bind_givens();
    walk();
    std::vector<Slice> left_out = chart_.block ? chart_.block->all : std::vector<Slice>();
    for (const Piece& piece : pieces_) {
      if (piece.form != Piece::Form::pooled) continue;
      left_out.push_back(piece.slice);
      shared_.push_back(piece.precision);
      schedule_.note(
          fmt::format("recentre: {} takes the form between centred and non-centred that warm-up finds",
                      schedule_.names(sites_in(piece))));
    }
    for (const Piece& piece : pieces_) {
      if (piece.form == Piece::Form::pooled) shared_.push_back(piece.shift);
    }
    total_ = total_ + trace_terms(tracer_, graph_, left_out);
    if (chart_.block) total_ = total_ + sum_out(tracer_, graph_, *chart_.block);
    std::size_t squares = 0;
    if (statistics) total_ = autodiff::collapse_squares(total_, squares);
    if (squares > 0)
      schedule_.note(
          fmt::format("statistics: {} normal terms give way to their sufficient statistics", squares));
    return assemble(use);
  }

 private:
  void bind_givens() {
    if (!context_.empty()) tracer_.bind(context_, shared_[0]);
    for (std::size_t s = 0; s < chart_.summed.size(); ++s)
      tracer_.set(chart_.block->outcomes[s], chart_.block->lowest[s]);
    for (const Site site : chart_.reals) {
      const plan::Instruction& instruction = graph_.instruction(site.instruction);
      for (std::uint32_t k = 0; instruction.is<plan::Complete>() && k < instruction.result.width; ++k) {
        const double observed = graph_.code().plan().values(instruction.operands[0].from(site.element))[k];
        if (!std::isnan(observed))
          tracer_.set({instruction.result.reg, graph_.outcome(site).offset + k}, observed);
      }
    }
  }

  /// Whole instructions go as soon as they can. Only where a piece needs its own elements does it go one by
  /// one.
  void walk() {
    std::vector<Slice> values = graph_.core();
    std::erase_if(values, [&](const Slice& slice) {
      return plan::is_site(graph_.instruction(slice.instruction)) ||
             graph_.outcome({slice.instruction, 0}).width == 0;
    });
    while (!waiting_.empty() || !values.empty()) {
      const std::size_t placed = std::erase_if(waiting_, [&](Piece& piece) { return place(piece); });
      if (placed + std::erase_if(values, [&](const Slice& slice) { return compute(slice); }) > 0) continue;
      if (!waiting_.empty() && waiting_[0].form == Piece::Form::pooled) {
        waiting_[0].form = Piece::Form::bounded;
        continue;
      }
      walk_forward();
      values.clear();
    }
  }

  void walk_forward() {
    std::multimap<Site, Piece> by_site;
    for (Piece& piece : std::exchange(waiting_, {})) {
      if (piece.form == Piece::Form::pooled) piece.form = Piece::Form::bounded;
      for (Piece& part : place(piece) ? std::vector<Piece>() : piece.split())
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

  bool compute(const Slice& slice) {
    const Operand result = graph_.outcome({slice.instruction, slice.first});
    if (tracer_.knows({result.reg, result.offset, result.width * slice.count})) return true;
    bool ready = true;
    graph_.for_each_read(slice, [&](Operand scalar) { ready = ready && tracer_.knows(scalar); });
    if (ready) tracer_.run(graph_.instruction(slice.instruction), slice.first, slice.count);
    return ready;
  }

  const stdlib::Signature& signature_of(const Piece& piece) const {
    return graph_.distribution({piece.slice.instruction, 0}).signature();
  }

  bool place(Piece piece) {
    if (!std::ranges::all_of(piece.parameters(graph_), [&](Operand scalar) { return tracer_.knows(scalar); }))
      return false;
    const std::size_t size = piece.free_size(graph_);
    Constrained mapped{1, 0};  // a simplex or a correlation matrix of one value
    if (piece.form == Piece::Form::integrated)
      mapped.values = *(effects_ = Symbol::input(piece.scalars.width));
    if (size > 0) mapped = constrained(piece, free_.emplace_back(Symbol::input(size)));
    dimension_ += size;
    total_ = total_ + mapped.log_jacobian;
    tracer_.bind(piece.scalars, values_.emplace_back(mapped.values));
    pieces_.push_back(std::move(piece));
    return true;
  }

  Constrained constrained(Piece& piece, const Symbol& free) {
    const std::size_t count = piece.slice.count;
    if (piece.form == Piece::Form::tied)
      return constrain({free, count, free.size() / count}, signature_of(piece).geometry,
                       piece.scalars.width / count);
    if (signature_of(piece).periodic) return {free - 2 * pi * floor(free / (2 * pi) + 0.5), 0};
    if (piece.form == Piece::Form::bounded) return constrain(free, piece.bounds(graph_, tracer_));
    piece.precision = Symbol::input(free.size());
    piece.shift = Symbol::input(free.size());
    for (std::size_t k = 0; k < free.size(); ++k)
      pooled_.push_back(static_cast<std::uint32_t>(dimension_ + k));
    const Constrained mapped = piece.pooling(graph_, tracer_).constrain(free);
    return {pooled_values_.emplace_back(mapped.values + changes_.emplace_back(Symbol::input(free.size()))),
            mapped.log_jacobian};
  }

  Space::Evaluator inverse(std::span<const Symbol> values) {
    std::vector<Operand> parameters;
    bind_givens();
    for (std::size_t p = 0; p < pieces_.size(); ++p) {
      tracer_.bind(pieces_[p].scalars, values[p]);
      std::ranges::copy(pieces_[p].parameters(graph_), std::back_inserter(parameters));
    }
    if (!parameters.empty()) trace_values(tracer_, graph_, graph_.feeding(parameters));
    std::vector<Symbol> free;
    for (std::size_t p = 0; p < pieces_.size(); ++p) {
      const Piece& piece = pieces_[p];
      if (piece.free_size(graph_) == 0) continue;
      free.push_back(
          piece.form == Piece::Form::tied
              ? unconstrain({values[p], piece.slice.count, piece.scalars.width / piece.slice.count},
                            signature_of(piece).geometry)
          : piece.form == Piece::Form::pooled ? piece.pooling(graph_, tracer_).unconstrain(values[p])
                                              : unconstrain(values[p], piece.bounds(graph_, tracer_)));
    }
    return {all_of({values, shared_}), std::array{concatenated(free, free_)}};
  }

  Space assemble(Chart::Use use) {
    using autodiff::gradient;
    std::vector<Symbol> sized;
    std::vector<std::uint32_t> cells;
    for (const Piece& piece : pieces_) {
      sized.push_back(Symbol::input(piece.scalars.width));
      for (std::uint32_t k = 0; k < piece.scalars.width; ++k) cells.push_back(graph_.cell(piece.scalars) + k);
    }
    std::vector<Symbol> noise;
    if (effects_) {
      const Integrated rest = integrate_out(total_, *effects_);
      total_ = rest.log_density;
      const auto own = std::ranges::find(values_, effects_->node(), &Symbol::node);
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
    std::optional<Space::Evaluator> height;
    if (use == Chart::Use::heights) height.emplace(all_of({free_, shared_}), std::array{results[0]});
    return Space(
        {dimension_,
         std::move(cells),
         std::move(context),
         pooled_,
         effects_ ? effects_->size() : 0,
         {all_of({free_, shared_}), std::array{results[0], concatenated(gradient(results[0], free_), free_)}},
         {all_of({free_, noise, shared_}), std::array{values}},
         inverse(sized),
         {all_of({free_, changes_, shared_}), probed},
         std::move(height)});
  }

  inference::mcmc::Schedule& schedule_;
  const analysis::Graph& graph_;
  const Chart& chart_;
  engine::Tracer tracer_;
  std::vector<Piece> waiting_;
  std::vector<Operand> context_;
  /// The inputs that all evaluators have.
  std::vector<Symbol> shared_;

  // In the order in which they were placed.
  std::vector<Piece> pieces_;
  std::vector<Symbol> values_;
  std::vector<Symbol> free_;
  std::vector<Symbol> pooled_values_;
  std::vector<Symbol> changes_;
  std::vector<std::uint32_t> pooled_;

  std::optional<Symbol> effects_;
  std::size_t dimension_ = 0;
  Symbol total_ = 0;
};

/// Normals without bounds, whose prior depends on other sites.
bool is_hierarchical(const analysis::Graph& graph, const Piece& piece) {
  const plan::Instruction& draw = graph.instruction(piece.slice.instruction);

  return draw.is<plan::Draw>() && traits_of(draw).is_normal() && piece.supports.empty() &&
         piece.parameters(graph).empty() && piece.scalars.width == draw.result.extent(piece.slice.count) &&
         !std::ranges::all_of(draw.operands, &Operand::is_fixed);
}

/// Whether they are independent normals given the rest, and have only observations as children.
bool are_group_effects(inference::mcmc::Schedule& schedule, const Piece& piece) {
  const analysis::Graph& graph = schedule.graph();
  if (piece.slice.count < 2 || piece.slice.count != piece.scalars.width) return false;
  analysis::Dependence& traced = schedule.trace(sites_in(piece));
  const auto fits = [&](const Slice& term) {
    return (term == piece.slice || graph.instruction(term.instruction).is<plan::Score>()) &&
           analysis::is_gaussian(traced, term);
  };
  const auto is_affine = [&](const Slice& slice) {
    return !plan::is_control(graph.instruction(slice.instruction));
  };
  return std::ranges::all_of(traced.terms, fits) && std::ranges::all_of(traced.blanket.derived, is_affine) &&
         traced.reaches(traced.terms).back() <= piece.slice.count &&
         analysis::has_only_children(traced, [](const Slice& /*child*/) { return true; });
}

bool depends(analysis::Dependence& traced, std::span<const Operand> scalars) {
  return std::ranges::any_of(scalars, [&](Operand scalar) { return traced.link(scalar).depends(); });
}

}  // namespace

Chart::Chart(inference::mcmc::Schedule& schedule, std::span<const Site> sites, const Rewrites& rewrites,
             Use use) {
  const analysis::Graph& graph = schedule.graph();
  for (const Site site : sites) {
    const stdlib::Signature& signature = graph.distribution(site).signature();
    (!signature.discrete()                                     ? reals
     : rewrites.sum_out && analysis::finite_range(graph, site) ? summed
                                                               : rest)
        .push_back(site);
    periodic = periodic || signature.periodic;
  }
  std::vector<Piece> pieces = pieces_of(graph, reals);
  if (std::ranges::all_of(pieces, [&](const Piece& piece) { return piece.free_size(graph) == 0; })) return;
  for (Piece& piece : pieces) {
    if (rewrites.recentre && is_hierarchical(graph, piece) &&
        !graph.instruction(piece.slice.instruction).operands[1].is_fixed())
      piece.form = Piece::Form::pooled;
  }
  if (!summed.empty()) {
    analysis::Dependence& traced = schedule.trace(summed);
    for (Piece& piece : pieces) {
      if (piece.form == Piece::Form::pooled && depends(traced, piece.parameters(graph)))
        piece.form = Piece::Form::bounded;
    }
    if (std::ranges::none_of(pieces,
                             [&](const Piece& piece) { return depends(traced, piece.parameters(graph)); }))
      block = elimination::FiniteBlock::of(traced, true);
    if (block)
      schedule.note(fmt::format("sum_out: {} is summed over, {}", schedule.names(summed),
                                block->independent ? "each element by itself" : "by the forward algorithm"));
    else
      std::ranges::copy(std::exchange(summed, {}), std::back_inserter(rest));
  }
  Piece* largest = nullptr;
  for (Piece& piece : pieces) {
    Piece plain = piece;
    plain.form = Piece::Form::bounded;
    const bool is_larger = largest == nullptr || piece.scalars.width > largest->scalars.width;
    if (rewrites.integrate && !block && pieces.size() > 1 && is_larger && is_hierarchical(graph, plain) &&
        are_group_effects(schedule, piece))
      largest = &piece;
  }
  if (largest != nullptr) {
    largest->form = Piece::Form::integrated;
    schedule.note(fmt::format("integrate: {} is integrated out, and drawn exactly given the rest",
                              schedule.names(sites_in(*largest))));
  }
  space = std::make_unique<Space>(
      SpaceBuilder(schedule, *this, std::move(pieces)).build(rewrites.statistics, use));
}

}  // namespace hunch::density
