// Vectors whose elements sum to 0: how they are drawn, and what may be observed of them.
#pragma once

#include "compiler/bind/laws.hpp"

namespace hunch::bind {

/// For a law that is a `stdlib::ZeroSum`. Draws an unconstrained array, and takes the mean off each group.
Value draw_centred(Builder& builder, const Law& law, const Shape& shape, const std::string& name);
/// An observation under such a law must be whole, and its sums 0.
void require_centred(const Builder& builder, const Law& law, const Value& x, const std::string& name);

}  // namespace hunch::bind
