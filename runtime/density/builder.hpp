// From the transforms of a draft to its compiled density.
#pragma once

#include "runtime/density/rewrites.hpp"

namespace hunch::density {

/// Traces the core from free reals, and back.
class DensityBuilder {
 public:
  /// It takes the transforms of the draft.
  explicit DensityBuilder(Draft& draft);

  /// The log density of the free reals. To be called once.
  Symbol trace();
  /// With that, or with a rewritten form of it.
  ModelDensity compile(const Symbol& log_density, Target::Use use);

 private:
  void bind_givens();
  /// Whole instructions go as soon as they can. Only where a transform needs its own elements does it go one
  /// by one.
  void walk();
  void walk_forward();
  bool compute(const Slice& slice);
  const stdlib::Signature& signature_of(const Transform& transform) const;
  bool place(Transform transform);
  Constrained constrained(Transform& transform, const Symbol& free);
  autodiff::Evaluator inverse(std::span<const Symbol> values);

  const analysis::Graph& graph_;
  Target& target_;
  engine::Tracer tracer_;
  std::vector<Transform> waiting_;
  std::vector<plan::Operand> context_;
  /// The inputs that all evaluators have.
  std::vector<Symbol> shared_;

  // In the order in which they were placed.
  std::vector<Transform> transforms_;
  std::vector<Symbol> values_;
  std::vector<Symbol> free_;
  std::vector<Symbol> pooled_values_;
  std::vector<Symbol> changes_;
  std::vector<std::uint32_t> pooled_;

  std::optional<Symbol> effects_;
  std::size_t dimension_ = 0;
  Symbol total_ = 0;
};

}  // namespace hunch::density
