// With x[t + 1] = a x[t] + c z[t] + d, the innovation z[t] is (x[t + 1] - a x[t] - d) / c.
#include "runtime/density/innovations.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "compiler/autodiff/affine_rows.hpp"
#include "compiler/autodiff/degrees.hpp"
#include "compiler/autodiff/evaluator.hpp"
#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "stdlib/random/random.hpp"
#include "stdlib/symbolic/recurrence.hpp"

namespace hunch::density {
namespace {

using stdlib::LinearRecurrence;

/// Each visits the whole density.
constexpr std::size_t most_tries = 256;

/// The element of the variables that each step reads. Empty unless each has one that nothing else reads.
std::vector<std::uint32_t> innovations_of(const LinearRecurrence& chain, std::span<const Symbol> variables,
                                          std::size_t most_entries) {
  autodiff::Coefficients coefficients;
  const std::optional<autodiff::AffineRows> rows =
      autodiff::AffineRows::of(std::array{chain.offset, chain.start}, std::array{chain.steps, std::size_t{1}},
                               variables, coefficients, most_entries);
  if (!rows || rows->hubs > 0) return {};
  std::vector<std::uint32_t> own(chain.steps, rows->constant);
  std::vector<bool> taken(rows->constant);
  for (const autodiff::AffineRows::Entry& entry : rows->entries) {
    if (entry.column == rows->constant || (entry.row < chain.steps && own[entry.row] == entry.column))
      continue;
    if (taken[entry.column]) return {};
    if (entry.row == chain.steps) continue;
    if (std::exchange(own[entry.row], entry.column) != rows->constant) return {};
    taken[entry.column] = true;
  }
  return std::ranges::count(own, rows->constant) == 0 ? own : std::vector<std::uint32_t>();
}

/// A step of no length, as between tied times, has no state of its own. Random points show that.
bool may_vanish(const Symbol& scale, std::span<const Symbol> point) {
  constexpr int probes = 16;
  const std::vector<Symbol> inputs = autodiff::Order({&scale, 1}).inputs();
  for (const Symbol& input : inputs) {
    if (std::ranges::count(point, input.node(), &Symbol::node) == 0) return true;
  }
  autodiff::Evaluator probe(inputs, {&scale, 1});
  stdlib::Random random(0, 0);
  for (int k = 0; k < probes; ++k) {
    std::generate_n(probe.inputs(), stdlib::total_size(inputs), [&] { return 2 * random.normal(); });
    probe.run();
    if (std::count(probe.output(0), probe.output(0) + scale.size(), 0.0) > 0) return true;
  }
  return false;
}

bool take_states_of(const Symbol& states, const LinearRecurrence& chain, Latent& candidate,
                    std::span<Latent> candidates, Coordinates& c, std::size_t most_entries) {
  const std::vector<Symbol> z = candidate.inputs;
  const std::size_t n = chain.steps;
  const autodiff::Order order(std::array{chain.slope, chain.offset, chain.start, candidate.prior});
  const autodiff::Degrees degrees(order, z);
  const auto degree = [&](const Symbol& x) { return degrees[order.position(x)]; };
  if (degree(chain.slope) > 0 || degree(chain.offset) != 1 || degree(chain.start) > 1 ||
      degree(candidate.prior) != 2)
    return false;
  const std::vector<std::uint32_t> own = innovations_of(chain, z, most_entries);
  if (own.empty()) return false;
  const auto by_step = [&](const Symbol& x) { return pick(x, n, [&](std::size_t t) { return own[t]; }); };
  const Symbol scale = by_step(concatenated(autodiff::gradient(sum(chain.offset, n), z), z));
  if (may_vanish(scale, c.point)) return false;

  // An element that no step reads stays as it is.
  std::vector<std::size_t> source(candidate.size);
  std::iota(source.begin(), source.end(), n);
  for (std::size_t t = 0; t < n; ++t) source[own[t]] = t;
  const auto with_steps = [&](const Symbol& steps, std::span<const Symbol> rest) {
    const Symbol all = joined(std::array{steps, concatenated(rest, z)}, std::array{n, candidate.size});
    std::vector<Symbol> each;
    for (std::size_t first = 0; const Symbol& input : z) {
      each.push_back(pick(all, input.size(), [&](std::size_t i) { return source[first + i]; }));
      first += input.size();
    }
    return each;
  };
  std::vector<Symbol> x(z.size());
  std::ranges::transform(z, x.begin(), [](const Symbol& input) { return Symbol::input(input.size()); });
  const Symbol after = by_step(concatenated(x, z));
  const Symbol start = autodiff::substituted({&chain.start, 1}, z, x)[0];
  const Symbol shift = autodiff::substituted({&chain.offset, 1}, z, std::vector<Symbol>(z.size()))[0];
  const Symbol path = joined(std::array{start, after}, std::array{std::size_t{1}, n});
  std::vector<Symbol> values = with_steps((after - chain.slope * part(path, 0, n) - shift) / scale, x);

  const std::vector<Symbol> located =
      autodiff::substituted(with_steps(part(states, 1, n), z), c.point, c.located);
  for (std::size_t k = 0; k < z.size(); ++k) {
    const auto at = std::ranges::find(c.point, z[k].node(), &Symbol::node) - c.point.begin();
    c.point[static_cast<std::size_t>(at)] = x[k];
    c.located[static_cast<std::size_t>(at)] = located[k];
  }
  const Symbol log_jacobian = -sum(log(abs(scale)), n);
  c.log_density = c.log_density + log_jacobian;
  candidate.prior = candidate.prior + log_jacobian;
  candidate.inputs = x;
  candidate.has_structure = true;

  std::vector<Symbol*> readers{&c.log_density};
  for (Symbol& free : c.free) readers.push_back(&free);
  for (Latent& other : candidates) readers.push_back(&other.prior);
  std::vector<Symbol> parts = z;
  parts.push_back(states);
  values.push_back(path);
  autodiff::substitute(readers, parts, values);
  return true;
}

/// Of the first recurrence that allows it.
const Latent* take_next(Coordinates& coordinates, std::span<Latent> candidates, std::size_t most_entries,
                        std::size_t& tries) {
  const autodiff::Order order({&coordinates.log_density, 1});
  for (std::uint32_t position = 0; position < order.size(); ++position) {
    const std::optional<LinearRecurrence> chain = LinearRecurrence::of(order[position]);
    for (Latent& candidate : chain && chain->steps >= smallest_scaled ? candidates : std::span<Latent>()) {
      if (candidate.size < chain->steps) continue;
      if (++tries > most_tries) return nullptr;
      if (take_states_of(order[position], *chain, candidate, candidates, coordinates, most_entries))
        return &candidate;
    }
  }
  return nullptr;
}

}  // namespace

std::vector<Symbol> take_states(Coordinates& coordinates, std::span<Latent> candidates,
                                std::size_t most_entries) {
  std::set<const Latent*> taken;
  std::size_t tries = 0;
  while (const Latent* next = take_next(coordinates, candidates, most_entries, tries)) taken.insert(next);
  if (taken.empty()) return {};
  const autodiff::Order order({&coordinates.log_density, 1});
  std::vector<Symbol> states;
  for (const Latent* one : taken) {
    if (drives_recurrence(order, autodiff::Degrees(order, one->inputs), one->size)) return {};
    states.insert(states.end(), one->inputs.begin(), one->inputs.end());
  }
  return states;
}

}  // namespace hunch::density
