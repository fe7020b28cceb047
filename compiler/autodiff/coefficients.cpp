// Products are put off, and made with one multiplication for each pair of arrays.
#include "compiler/autodiff/coefficients.hpp"

namespace hunch::autodiff {

std::uint32_t Coefficients::number_of(const Symbol& array) {
  const auto [entry, fresh] = numbers_.try_emplace(array.node(), arrays_.size());
  if (fresh) arrays_.push_back(array);
  return entry->second;
}

Coefficients::Scaled Coefficients::element(const Symbol& array, std::size_t index) {
  double weight = 1;
  for (const Symbol* at = &array;;) {
    const Symbol& x = *at;
    if (x.size() == 1) index = 0;
    if (x.is_constant()) return {one, weight * x[index]};
    if (x->picks()) {
      const Sparse::Column source = x->matrix->columns[index];
      at = &x->arguments[source.array];
      index = source.element;
    } else if (x->is(Op::multiply) && (x->arguments[0].is_constant() || x->arguments[1].is_constant())) {
      const std::size_t constant = x->arguments[0].is_constant() ? 0 : 1;
      weight *= x->arguments[constant][index];
      at = &x->arguments[1 - constant];
    } else {
      return {{number_of(x), static_cast<std::uint32_t>(index)}, weight};
    }
  }
}

Coefficients::Atom Coefficients::times(Atom a, Atom b) {
  if (a == one || b == one) return a == one ? b : a;
  if (key_of(b) < key_of(a)) std::swap(a, b);
  const auto [entry, fresh] = products_.try_emplace({a.array, b.array});
  Products& products = entry->second;
  if (fresh) {
    products.array = static_cast<std::uint32_t>(arrays_.size());
    arrays_.emplace_back();
  }
  const auto [known, is_new] =
      products.elements.try_emplace(std::uint64_t{a.element} << 32U | b.element, products.elements.size());
  if (is_new) {
    Pending& pending = pending_[products.array];
    pending.left.columns.push_back(a);
    pending.right.columns.push_back(b);
  }
  return {products.array, known->second};
}

std::uint32_t Coefficients::add_sums(Sparse sums) {
  const auto number = static_cast<std::uint32_t>(arrays_.size());
  arrays_.emplace_back();
  pending_[number].left = std::move(sums);
  return number;
}

const std::vector<Symbol>& Coefficients::arrays() {
  for (auto& [number, pending] : std::exchange(pending_, {})) {
    arrays_[number] = linear_map(arrays_, std::move(pending.left));
    if (!pending.right.columns.empty())
      arrays_[number] = arrays_[number] * linear_map(arrays_, std::move(pending.right));
  }
  products_.clear();
  return arrays_;
}

}  // namespace hunch::autodiff
