// A random walk on the lattice of the solutions of linear equations (after Diaconis and Sturmfels, 1998).
#include "runtime/inference/mcmc/exchange.hpp"

#include <cmath>

#include "runtime/inference/mcmc/acceptance.hpp"

namespace hunch::inference::mcmc {
namespace {

using Vectors = std::vector<std::vector<double>>;

/// The equations are read off the state: they are the comparisons of equal numbers that a step of one site
/// makes false, in either direction. Each proposal is weighed in full, so a wrong guess costs only time.
class Exchange final : public Copyable<Exchange> {
 public:
  Exchange(std::vector<std::uint32_t> cells, std::shared_ptr<const Blanket> blanket, bool is_only_tie)
      : cells_(std::move(cells)),
        blanket_(std::move(blanket)),
        is_only_tie_(is_only_tie),
        step_(cells_.size()) {}

  void step(Chain& chain) override {
    if (!std::exchange(started_, true)) find_basis(slopes(chain));
    if (basis_.empty()) return;
    double here = chain.machine.evaluate(blanket_->all);
    for (std::size_t k = 0;
         k < std::clamp(basis_.size(), exchange_tuning.fewest_moves, exchange_tuning.most_moves); ++k) {
      const bool is_scaled = propose(chain.random);
      shift(chain, 1);
      const double there = chain.attempt(blanket_->all, Extremes::faulty);
      if (is_scaled) adapt_scale(scale_, there - here, exchange_tuning.acceptance, chain);
      scale_ = std::max(scale_, 1.0);
      accepts(*this, chain, there - here) ? void(here = there) : shift(chain, -1);
    }
    chain.machine.evaluate(blanket_->derived);
  }

 private:
  void shift(Chain& chain, double sign) const {
    for (std::size_t v = 0; v < cells_.size(); ++v) chain.machine.registers()[cells_[v]] += sign * step_[v];
  }

  /// A multiple of a sum of a few vectors of the basis, with random signs. True if it is of one or two.
  bool propose(stdlib::Random& random) {
    std::ranges::fill(step_, 0);
    const double multiple = std::ceil(scale_ * random.uniform() * random.uniform());
    std::size_t terms = 0;
    do {
      const double factor = random.uniform() < 0.5 ? -multiple : multiple;
      simd::add_product({&factor, false}, {basis_[random.below(basis_.size())].data(), true}, step_.data(),
                        step_.size());
    } while (++terms < basis_.size() && random.uniform() < exchange_tuning.further_term);
    return terms <= 2 && std::ranges::count(step_, 0) < std::ssize(step_);
  }

  /// A row for each equation, with a slope for each site.
  Vectors slopes(Chain& chain) const {
    std::vector<Site> comparisons;
    const auto difference = [&](Site at) {
      const std::vector<plan::Operand>& sides = chain.graph.instruction(at.instruction).operands;
      return chain.read(sides[0], at.element) - chain.read(sides[1], at.element);
    };
    for (const Slice& slice : blanket_->derived) {
      const plan::Instruction& instruction = chain.graph.instruction(slice.instruction);
      for (Site at{slice.instruction, slice.first};
           instruction.is<plan::Map>() && instruction.operands.size() == 2 &&
           at.element < slice.first + slice.count;
           ++at.element) {
        if (difference(at) == 0 && *chain.outcome(at) == 1) comparisons.push_back(at);
      }
    }
    Vectors rows(comparisons.size(), std::vector<double>(cells_.size()));
    for (std::size_t v = 0; v < cells_.size() && !rows.empty(); ++v) {
      chain.machine.poll();
      for (const double sign : {1, -1}) {
        chain.machine.registers()[cells_[v]] += sign;
        const bool runs = unless_faulty(
            [&] { return chain.machine.weigh(blanket_->derived, Extremes::faulty) > -infinity; },
            [](const Fault&) { return false; });
        for (std::size_t r = 0; runs && r < rows.size(); ++r) {
          const bool counts = *chain.outcome(comparisons[r]) == 0 && (sign > 0 || rows[r][v] != 0);
          rows[r][v] = counts ? sign * difference(comparisons[r]) : 0;
        }
        chain.machine.registers()[cells_[v]] -= sign;
      }
    }
    chain.machine.evaluate(blanket_->derived);
    std::erase_if(rows, [](const std::vector<double>& row) {
      return std::ranges::count(row, 0) == std::ssize(row) || !std::ranges::all_of(row, [](double slope) {
               return std::abs(slope) < 1e6 && slope == std::round(slope);
             });
    });
    return rows;
  }

  /// For each equation, Euclid's algorithm leaves one vector that changes it, which goes.
  void find_basis(const Vectors& rows) {
    const std::size_t n = cells_.size();
    for (std::size_t v = 0; v < n; ++v) {
      if (std::ranges::any_of(rows, [v](const std::vector<double>& row) { return row[v] != 0; }))
        basis_.emplace_back(n)[v] = 1;
    }
    // Under one total, steps between pairs reach every state.
    reaches_all = is_only_tie_ && rows.size() == 1 &&
                  std::ranges::all_of(rows[0], [](double slope) { return std::abs(slope) == 1; });
    for (const std::vector<double>& row : rows) {
      std::vector<double> changes;
      for (const std::vector<double>& vector : basis_)
        changes.push_back(simd::dot(row.data(), vector.data(), n));
      const auto size = [](double change) { return change == 0 ? infinity : std::abs(change); };
      while (std::ranges::count(changes, 0) < std::ssize(changes)) {
        const auto pivot = std::ranges::min_element(changes, {}, size) - changes.begin();
        for (std::size_t b = 0; b < basis_.size(); ++b) {
          const double factor =
              std::cmp_equal(b, pivot) ? 0 : -std::round(changes[b] / changes.begin()[pivot]);
          if (factor == 0) continue;
          simd::add_product({&factor, false}, {basis_.begin()[pivot].data(), true}, basis_[b].data(), n);
          changes[b] += factor * changes.begin()[pivot];
        }
        if (std::ranges::count(changes, 0) + 1 < std::ssize(changes)) continue;
        basis_.erase(basis_.begin() + pivot);
        break;
      }
    }
  }

  std::vector<std::uint32_t> cells_;
  std::shared_ptr<const Blanket> blanket_;
  bool is_only_tie_;
  bool started_ = false;
  Vectors basis_;
  std::vector<double> step_;
  double scale_ = 2;
};

}  // namespace

void plan_exchanges(Schedule& schedule, std::span<const Site> sites) {
  const Graph& graph = schedule.graph();
  std::size_t conditions = 0;
  std::vector<plan::Operand> tested;
  for (const Slice& slice : graph.core()) {
    if (!graph.instruction(slice.instruction).is<plan::Condition>()) continue;
    conditions += slice.count;
    graph.for_each_read(slice, [&](plan::Operand scalar) { tested.push_back(scalar); });
  }
  if (tested.empty()) return;
  std::vector<bool> feeds(graph.code().instructions().size());
  for (const Slice& slice : graph.feeding(tested)) feeds[slice.instruction] = true;
  std::vector<Site> counts;
  std::ranges::copy_if(sites, std::back_inserter(counts), [&](Site site) {
    const stdlib::Signature& signature = graph.distribution(site).signature();
    return feeds[site.instruction] && signature.outcome == Kind::integer && signature.rank == 0;
  });
  if (counts.size() < 2 || counts.size() > exchange_tuning.most_sites ||
      std::ranges::all_of(counts, [&](Site site) { return analysis::finite_range(graph, site).has_value(); }))
    return;
  std::vector<std::uint32_t> cells(counts.size());
  std::ranges::transform(counts, cells.begin(), [&](Site site) { return graph.cell(graph.outcome(site)); });
  const auto is_discrete = [&](Site site) { return graph.distribution(site).signature().discrete(); };
  const bool is_only_tie =
      conditions == 1 && std::ranges::count_if(graph.sites(), is_discrete) == std::ssize(counts);
  schedule.add(std::make_unique<Exchange>(std::move(cells), schedule.blanket(counts), is_only_tie),
               "(" + schedule.names(counts) + ")", "also by exchanges that keep the equations among them");
}

}  // namespace hunch::inference::mcmc
