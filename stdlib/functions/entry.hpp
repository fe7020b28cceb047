// From the formula of a function of scalars to its entry.
#pragma once

#include <utility>

#include "stdlib/functions/elementwise.hpp"
#include "stdlib/math/batch.hpp"
#include "stdlib/symbolic/symbol.hpp"

namespace hunch::stdlib {

struct About {
  std::string_view name;
  Typing typing;
  std::string_view parameters = {};
  std::string_view summary = {};
  bool partial = false;
};

/// The scalar and vector kernels of one formula, a lambda over double and Batch.
template <class Formula, std::size_t... A>
ElementFunction from_formula(const About& about, std::index_sequence<A...> /*arguments*/) {
  const auto scalar = [](const double* x) { return static_cast<double>(Formula()(x[A]...)); };
  const auto vector = [](const simd::Input* x, double* out, std::size_t n) {
    for (std::size_t first = 0; first < n; first += Batch::capacity) {
      const std::size_t lanes = std::min(Batch::capacity, n - first);
      Formula()(Batch({x[A].data + (x[A].varies ? first : 0), x[A].varies}, lanes)...)
          .store(out + first, lanes);
    }
  };
  const auto symbolic = [](const Symbol* x) { return Formula()(x[A]...); };
  return {about.name,    about.parameters, about.summary, about.typing, sizeof...(A),
          about.partial, scalar,           vector,        symbolic};
}

template <std::size_t Arity, class Formula>
ElementFunction formula(const About& about, Formula /*formula*/) {
  return from_formula<Formula>(about, std::make_index_sequence<Arity>());
}

}  // namespace hunch::stdlib
