// From the transforms of a draft to its compiled density.
#pragma once

#include "runtime/density/latent.hpp"
#include "runtime/density/rewrites.hpp"

namespace hunch::density {

/// Traces the core from free reals, and back.
class DensityBuilder {
 public:
  /// It takes the transforms of the draft.
  explicit DensityBuilder(Draft& draft);

  /// The log density of the free reals. To be called once.
  Coordinates trace();
  /// The variables whose prior may be normal in their free reals. Empty if none can have structure.
  std::vector<Latent> latent();
  /// With that density, or with a rewritten form of it.
  ModelDensity compile(const Coordinates& coordinates, Target::Use use);

 private:
  void bind_givens();
  /// Whole instructions go as soon as they can. Only where a transform needs its own elements does it go one
  /// by one.
  void walk();
  void walk_forward();
  bool compute(const Slice& slice);
  const stdlib::Signature& signature_of(const Transform& transform) const;
  bool place(Transform transform);
  Constrained constrained(const Transform& transform, const Symbol& free);
  autodiff::Evaluator to_free(std::span<const Symbol> values);

  const analysis::Graph& graph_;
  Target& target_;
  engine::Tracer tracer_;
  std::vector<Transform> waiting_;
  std::vector<plan::Operand> context_;
  /// An input with the values of `context_`, if there are any.
  std::vector<Symbol> shared_;

  // In the order in which they were placed.
  std::vector<Transform> transforms_;
  std::vector<Symbol> values_;
  std::vector<Symbol> log_jacobians_;
  /// Of those that have any.
  std::vector<Symbol> free_;
};

}  // namespace hunch::density
