// Hash-consing of symbols, in a topological order.
#include "compiler/autodiff/order.hpp"

#include <algorithm>
#include <bit>
#include <string_view>
#include <utility>

#include "stdlib/base/stop.hpp"

namespace hunch::autodiff {
namespace {

/// 2^64 over the golden ratio (Knuth's multiplicative hash).
constexpr std::uint64_t scatter = 0x9e3779b97f4a7c15;

template <class T>
std::string_view bytes_of(std::span<const T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

std::uint64_t address_of(const Symbol& x) { return reinterpret_cast<std::uintptr_t>(x.node()); }

std::uint64_t hash_of(const Symbol& x, std::span<const std::uint32_t> arguments) {
  constexpr std::size_t sample = 32;
  std::uint64_t hash = x->size * 64 + static_cast<std::uint64_t>(x->op);
  const auto mix = [&](std::uint64_t part) { hash = (std::rotl(hash, 23) ^ part) * scatter; };
  for (const std::uint32_t argument : arguments) mix(argument);
  if (x->species == Species::input) mix(address_of(x));
  for (std::size_t i = 0; x->species == Species::constant && i < std::min(x->size, sample); ++i)
    mix(std::bit_cast<std::uint64_t>(x->values()[i]));
  for (std::size_t i = 0; x->matrix && i < std::min(x->matrix->columns.size(), sample); ++i)
    mix(std::bit_cast<std::uint64_t>(x->matrix->columns[i]));
  return hash;
}

/// But for their arguments.
bool are_alike(const Node& a, const Node& b) {
  if (a.species != b.species || a.op != b.op || a.size != b.size) return false;
  switch (a.species) {
    case Species::input: return &a == &b;
    case Species::constant:
      return bytes_of(std::span(a.values(), a.size)) == bytes_of(std::span(b.values(), b.size));
    case Species::linear: return *a.matrix == *b.matrix;
    case Species::primitive:
      return a.primitive == b.primitive ||
             (!a.primitive->name.empty() && a.primitive->name == b.primitive->name);
    default: return true;
  }
}

}  // namespace

std::size_t Order::Table::home(std::uint64_t key) const {
  return key * scatter >> (64 - std::countr_zero(slots_.size()));
}

template <class Accept>
std::optional<std::uint32_t> Order::Table::find(std::uint64_t key, Accept accept) const {
  for (std::size_t i = home(key); slots_[i].position != vacant; i = (i + 1) & (slots_.size() - 1)) {
    if (slots_[i].key == key && accept(slots_[i].position)) return slots_[i].position;
  }
  return std::nullopt;
}

void Order::Table::add(std::uint64_t key, std::uint32_t position) {
  const auto put = [&](Slot slot) {
    std::size_t i = home(slot.key);
    while (slots_[i].position != vacant) i = (i + 1) & (slots_.size() - 1);
    slots_[i] = slot;
  };
  if (2 * ++used_ > slots_.size()) {
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(4 * slots_.size()))) {
      if (slot.position != vacant) put(slot);
    }
  }
  put({key, position});
}

Order::Order(std::span<const Symbol> roots, bool slopes) : roots_(roots.begin(), roots.end()) {
  struct Open {
    const Symbol* symbol;
    /// Where the positions of its arguments start in `done`.
    std::size_t first;
  };
  std::vector<Open> open;
  std::vector<std::uint32_t> done;
  const auto visit = [&](const Symbol& symbol) {
    const std::optional<std::uint32_t> known = find(symbol);
    known ? done.push_back(*known) : open.push_back({&symbol, done.size()});
  };
  for (const Symbol& root : roots_) {
    for (visit(root); !open.empty();) {
      Stoppable::count();
      const Symbol& symbol = *open.back().symbol;
      const std::size_t first = open.back().first;
      const bool is_its_value = !slopes && symbol->species == Species::custom_derivative;
      if (const std::size_t next = done.size() - first;
          next < (is_its_value ? 1 : symbol->arguments.size())) {
        visit(symbol->arguments[next]);
        continue;
      }
      const std::uint32_t position =
          is_its_value ? done[first] : place(symbol, std::span(done).subspan(first));
      by_address_.add(address_of(symbol), position);
      done.resize(first);
      done.push_back(position);
      open.pop_back();
    }
  }
}

std::uint32_t Order::place(const Symbol& symbol, std::span<const std::uint32_t> parts) {
  const std::uint64_t hash = hash_of(symbol, parts);
  const auto is_alike = [&](std::uint32_t other) {
    return std::ranges::equal(arguments(other), parts) && are_alike(*symbol.node(), *symbols_[other]->node());
  };
  if (const std::optional<std::uint32_t> known = by_content_.find(hash, is_alike)) return *known;
  by_content_.add(hash, size());
  symbols_.push_back(&symbol);
  for (const std::uint32_t part : parts) arguments_.push_back(part);
  starts_.push_back(static_cast<std::uint32_t>(arguments_.size()));
  return size() - 1;
}

std::vector<Symbol> Order::inputs() const {
  std::vector<Symbol> all;
  for (const Symbol* symbol : symbols_) {
    if ((*symbol)->species == Species::input) all.push_back(*symbol);
  }
  return all;
}

std::optional<std::uint32_t> Order::find(const Symbol& symbol) const {
  return by_address_.find(address_of(symbol), [](std::uint32_t /*position*/) { return true; });
}

}  // namespace hunch::autodiff
