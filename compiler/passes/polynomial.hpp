// Small polynomials in numbered variables.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <map>
#include <set>
#include <vector>

namespace hunch::passes {

struct Polynomial {
  /// Its variables in rising order, each as often as its power.
  using Monomial = std::vector<std::uint32_t>;

  static Polynomial constant(double value) { return Polynomial().add({}, value); }
  static Polynomial variable(std::uint32_t number) { return Polynomial().add({number}, 1); }

  /// Coefficients that cancel but for their rounding, as in 0.7 + 0.2 + 0.1 - 1, leave no term.
  Polynomial& add(const Monomial& monomial, double coefficient) {
    double& total = terms[monomial];
    total += coefficient;
    if (std::abs(total) <= 0x1p-50 * std::abs(coefficient)) terms.erase(monomial);
    return *this;
  }

  std::set<std::uint32_t> variables() const {
    std::set<std::uint32_t> all;
    for (const auto& [monomial, coefficient] : terms) all.insert(monomial.begin(), monomial.end());
    return all;
  }

  /// With a value in place of one variable.
  Polynomial at(std::uint32_t number, double value) const {
    Polynomial rest;
    for (const auto& [monomial, coefficient] : terms) {
      Monomial others = monomial;
      const auto degree = static_cast<double>(std::erase(others, number));
      rest.add(others, coefficient * std::pow(value, degree));
    }
    return rest;
  }

  friend Polynomial operator+(Polynomial a, const Polynomial& b) {
    for (const auto& [monomial, coefficient] : b.terms) a.add(monomial, coefficient);
    return a;
  }
  friend Polynomial operator*(const Polynomial& a, const Polynomial& b) {
    Polynomial product;
    for (const auto& [first, x] : a.terms) {
      for (const auto& [second, y] : b.terms) {
        Monomial both;
        std::ranges::merge(first, second, std::back_inserter(both));
        product.add(both, x * y);
      }
    }
    return product;
  }
  friend Polynomial operator*(double factor, const Polynomial& a) { return constant(factor) * a; }
  friend Polynomial operator-(const Polynomial& a, const Polynomial& b) { return a + -1 * b; }
  bool operator==(const Polynomial&) const = default;

  std::map<Monomial, double> terms;
};

}  // namespace hunch::passes
