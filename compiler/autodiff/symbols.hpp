// The names of the library's symbols that this folder works with.
#pragma once

#include "stdlib/symbolic/node.hpp"

/// What is done with a whole expression: simplifying it, differentiating it, and laying it out to be run.
namespace hunch::autodiff {

using simd::Op;
using stdlib::Partial;
using stdlib::Sparse;
using stdlib::Symbol;
using stdlib::symbolic::Node;
using stdlib::symbolic::Primitive;
using stdlib::symbolic::Species;

}  // namespace hunch::autodiff
