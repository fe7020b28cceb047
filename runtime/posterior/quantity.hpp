// What is summarised.
#pragma once

#include <cstdint>
#include <hunch/posterior.hpp>
#include <span>
#include <vector>

#include "compiler/plan/plan.hpp"

namespace hunch::posterior {

/// One output of a plan, as the summaries see it. It borrows from the plan.
struct Quantity {
  std::string_view name;
  Span where;
  Kind kind;
  std::span<const std::string> states;
  bool conditional;
  /// The data and the evidence decide it.
  bool constant = false;
  bool angle = false;
  /// Its outputs are the quantities, in their order.
  const plan::Plan* plan = nullptr;

  bool is_narrow() const { return kind == Kind::state && states.size() <= simd::most_states; }
  bool has_quantiles() const { return kind == Kind::integer || kind == Kind::real; }
  /// With its name, type and states, but no figures.
  Summary blank_summary() const;
  Fault not_a_number_fault() const;
};

std::vector<Quantity> quantities_of(const plan::Plan& plan);

}  // namespace hunch::posterior
