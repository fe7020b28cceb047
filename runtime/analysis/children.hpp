// In what form the terms of a Markov blanket depend on its sites.
#pragma once

#include "runtime/analysis/dependence.hpp"

namespace hunch::analysis {

/// Over the elements of a slice. Its reach says only whether it depends.
Link link_over(Dependence& dependence, plan::Operand operand, Slice slice);
/// Of one argument of a child. It has no form if the outcome or another argument depends too.
Link sole_parameter(Dependence& dependence, Slice child, std::size_t position);
/// For all sites of one Draw: whether none is the parent of another, and each other term `fits`.
bool has_only_children(Dependence& dependence, const std::function<bool(const Slice&)>& fits);

/// Whether a term is a normal density whose outcome less its mean is affine in the analysed sites, and whose
/// scale does not depend on them.
bool is_gaussian(Dependence& dependence, Slice term);

}  // namespace hunch::analysis
