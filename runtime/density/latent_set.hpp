// Which variables of a log density are jointly normal, given the rest.
#pragma once

#include "compiler/autodiff/degrees.hpp"

namespace hunch::density {

using stdlib::Symbol;

/// A variable of the model that may be normal given the rest.
struct Latent {
  std::string name;
  /// Its free reals, and their own term of the log density.
  std::vector<Symbol> inputs;
  Symbol prior = 0;
  std::size_t size = 0;
  bool is_flat = false;
  /// Its prior ties its elements together, or to other variables. Only then can a rewrite do what a sampler's
  /// metric cannot.
  bool has_structure = false;
};

/// Whether so many variables, with these degrees, are the innovations of a recurrence. No normal term in each
/// can stand in for the data of all later steps.
bool drives_recurrence(const autodiff::Order& order, const autodiff::Degrees& degrees, std::size_t size);

/// An array with a fixed prior has structure too if other variables scale it, as in a factor model or the
/// non-centred form. With fewer elements than this, a metric does about as well.
constexpr std::size_t smallest_scaled = 8;
void mark_scaled(const Symbol& log_density, std::span<Latent> candidates);

using LatentSet = std::vector<const Latent*>;
std::vector<Symbol> inputs_of(const LatentSet& set);

/// It grows from the first candidate that has structure and a normal prior. Another joins if it spoils
/// nothing: what was quadratic or affine stays so. Empty if there is no first.
LatentSet find_latent_set(const Symbol& log_density, std::span<const Latent> candidates);

}  // namespace hunch::density
