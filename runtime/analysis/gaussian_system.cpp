// Reads a sparse precision off the engine, by evaluating residuals at chosen points.
#include "runtime/analysis/gaussian_system.hpp"
#include <algorithm>
#include <cmath>
#include <utility>
#include "runtime/analysis/children.hpp"
#include "stdlib/base/stop.hpp"
#include "stdlib/math/linear.hpp"

namespace hunch::analysis {

std::optional<GaussianSystem> GaussianSystem::of(Dependence& dependence, std::span<const Slice> terms) {
  const std::vector<Link::Reach> sets = dependence.reaches(terms);
  if (sets.empty() || sets.back() == Dependence::wide) return std::nullopt;
  std::vector<std::uint32_t> cells;
  for (const Site site : dependence.sites) {
    Stoppable::count();
    for (std::uint32_t k = 0; k < dependence.graph.outcome(site).width; ++k)
      cells.push_back(dependence.graph.cell(dependence.graph.outcome(site)) + k);
  }
  std::vector<std::span<const std::uint32_t>> members(sets.size());
  std::ranges::transform(sets, members.begin(), [&](Link::Reach reach) { return dependence.members(reach); });
  auto pattern = stdlib::linear::SparsePattern::of(cells.size(), members,
                                                   3e7 + 1000 * static_cast<double>(cells.size()));
  if (!pattern) return std::nullopt;

  auto layout = std::make_shared<Layout>(Layout{*std::move(pattern), cells});
  for (std::uint32_t v = 0; v < cells.size(); ++v) layout->cells[layout->pattern.rank(v)] = cells[v];
  const auto colours = dependence.colours(sets);
  for (const auto& [variable, colour] : colours) {
    layout->cells_by_colour.resize(std::max<std::size_t>(layout->cells_by_colour.size(), colour + 1));
    layout->cells_by_colour[colour].push_back(cells[variable]);
  }
  for (const std::span<const std::uint32_t> variables : members) {
    Stoppable::count();
    Clique& clique = layout->cliques.emplace_back();
    for (std::size_t a = 0; a < variables.size(); ++a) {
      clique.colours.push_back(colours.at(variables[a]));
      for (std::size_t b = 0; b <= a; ++b)
        clique.places.push_back(layout->pattern.place(variables[a], variables[b]));
      clique.places.push_back(static_cast<std::uint32_t>(layout->pattern.entries()) +
                              layout->pattern.rank(variables[a]));
    }
  }

  for (const Slice& slice : terms) {
    const plan::Instruction& instruction = dependence.graph.instruction(slice.instruction);
    const stdlib::Kernel kernel = traits_of(instruction).kernel;
    Term term{slice,
              outcome_of(instruction),
              arguments_of(instruction)[0],
              arguments_of(instruction)[1],
              kernel == stdlib::Kernel::lognormal,
              kernel == stdlib::Kernel::multi_normal,
              false,
              layout->rows,
              {}};
    const bool changing =
        link_over(dependence, term.outcome, slice).outside || link_over(dependence, term.mean, slice).outside;
    term.steady = !changing && (term.scale.is_fixed() || (term.scale.step == 0 && !term.of_vectors));
    layout->changing = layout->changing || changing;
    for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) {
      Stoppable::count();
      const Link::Reach reach = dependence.link(slice.instruction, e).reach;
      term.cliques.push_back(
          static_cast<std::uint32_t>(std::ranges::lower_bound(sets, reach) - sets.begin()));
    }
    layout->rows += std::size_t{slice.count} * term.outcome.width;
    layout->terms.push_back(std::move(term));
  }
  if (layout->rows * (layout->cells_by_colour.size() + 1) > std::size_t{1} << 27U) return std::nullopt;
  layout->affine = dependence.computing(Link::affine);
  return GaussianSystem(std::move(layout));
}

void GaussianSystem::read_residuals(const engine::ChainMachine& machine, double* out) const {
  for (const Term& term : layout_->terms) {
    const double* y = machine.read(term.outcome.from(term.slice.first));
    const double* mean = machine.read(term.mean.from(term.slice.first));
    if (term.outcome.width == 1 && !term.of_log) {
      simd::apply(simd::Binary::subtract, {y, term.outcome.step != 0}, {mean, term.mean.step != 0},
                  out + term.first_row, term.slice.count);
      continue;
    }
    double* next = out + term.first_row;
    for (std::uint32_t i = 0; i < term.slice.count; ++i, y += term.outcome.step, mean += term.mean.step) {
      for (std::uint32_t k = 0; k < term.outcome.width; ++k)
        *next++ = (term.of_log ? std::log(y[k]) : y[k]) - mean[k];
    }
  }
}

void GaussianSystem::probe(engine::ChainMachine& machine) {
  static constexpr double far = 0x1p80;  // so that no b takes digits from A
  static constexpr double inverse = 1 / far;
  const std::span<double> registers = machine.registers();
  const std::size_t rows = layout_->rows;
  design_.resize(rows * (layout_->cells_by_colour.size() + 1));
  for (const std::uint32_t cell : layout_->cells) registers[cell] = 0;
  machine.evaluate(layout_->affine);
  read_residuals(machine, design_.data());
  double* column = design_.data();
  for (const std::vector<std::uint32_t>& cells : layout_->cells_by_colour) {
    for (const std::uint32_t cell : cells) registers[cell] = far;
    machine.evaluate(layout_->affine);
    read_residuals(machine, column += rows);
    simd::apply(simd::Binary::subtract, {column, true}, {design_.data(), true}, column, rows);
    simd::apply(simd::Binary::multiply, {column, true}, {&inverse, false}, column, rows);
    for (const std::uint32_t cell : cells) registers[cell] = 0;
  }
}

void GaussianSystem::add(const engine::ChainMachine& machine, const Term& term, bool unscaled) {
  const std::size_t rows = layout_->rows;
  const std::size_t width = term.outcome.width;
  const double* scale = machine.read(term.scale.from(term.slice.first));
  const auto is_other = [&](std::uint32_t clique) { return clique != term.cliques[0]; };
  if (!term.of_vectors && term.scale.step == 0 && std::ranges::none_of(term.cliques, is_other))
    return add_as_columns(term, unscaled ? 1 : 1 / (*scale * *scale));
  for (std::size_t i = 0; i < term.slice.count; ++i, scale += term.scale.step) {
    const Clique& clique = layout_->cliques[term.cliques[i]];
    const std::size_t size = clique.colours.size();
    block_.resize(std::max(block_.size(), width * (size + 1)));
    const double weight = unscaled || term.of_vectors ? 1 : 1 / *scale;
    for (std::size_t k = 0; k < width; ++k) {
      const double* row = &design_[term.first_row + i * width + k];
      for (std::size_t a = 0; a < size; ++a)
        block_[k * (size + 1) + a] = weight * row[(clique.colours[a] + 1) * rows];
      block_[k * (size + 1) + size] = -weight * *row;
    }
    if (term.of_vectors)
      stdlib::linear::solve_lower({const_cast<double*>(scale), width, width},
                                  {block_.data(), width, size + 1});
    for (const double* row = block_.data(); row < block_.data() + width * (size + 1); row += size + 1) {
      const std::uint32_t* place = clique.places.data();
      for (std::size_t a = 0; a < size; place += a++ + 2) {
        if (row[a] == 0) continue;
        for (std::size_t b = 0; b <= a; ++b) values[place[b]] += row[a] * row[b];
        values[place[a + 1]] += row[a] * row[size];
      }
    }
  }
}

void GaussianSystem::add_as_columns(const Term& term, double weight) {
  const Clique& clique = layout_->cliques[term.cliques[0]];
  const double* offsets = &design_[term.first_row];
  const auto column = [&](std::size_t a) { return offsets + (clique.colours[a] + 1) * layout_->rows; };
  const std::uint32_t* place = clique.places.data();
  for (std::size_t a = 0; a < clique.colours.size(); ++a) {
    for (std::size_t b = 0; b <= a; ++b)
      values[*place++] += weight * simd::dot(column(a), column(b), term.slice.count);
    values[*place++] -= weight * simd::dot(column(a), offsets, term.slice.count);
  }
}

void GaussianSystem::remember(const engine::ChainMachine& machine) {
  for (const Term& term : layout_->terms) {
    auto& sums = sums_.emplace_back();
    if (!term.steady) continue;
    add(machine, term, !term.scale.is_fixed());
    std::vector<std::uint32_t> cliques = term.cliques;
    std::ranges::sort(cliques);
    cliques.erase(std::unique(cliques.begin(), cliques.end()), cliques.end());
    for (const std::uint32_t clique : cliques) {
      for (const std::uint32_t place : layout_->cliques[clique].places) {
        if (values[place] != 0) sums.emplace_back(place, std::exchange(values[place], 0));
      }
    }
  }
  if (std::ranges::all_of(layout_->terms, &Term::steady)) design_ = std::vector<double>();
}

void GaussianSystem::assemble(engine::ChainMachine& machine) {
  values.assign(layout_->pattern.entries() + layout_->cells.size(), 0);
  if (layout_->changing || sums_.empty()) probe(machine);
  if (sums_.empty()) remember(machine);
  for (std::size_t t = 0; t < sums_.size(); ++t) {
    const Term& term = layout_->terms[t];
    if (!term.steady) add(machine, term, false);
    const double scale = term.scale.is_fixed() ? 1 : *machine.read(term.scale);
    for (const double weight = 1 / (scale * scale); const auto& [place, sum] : sums_[t])
      values[place] += weight * sum;
  }
}

}  // namespace hunch::analysis
