#pragma once

#include "stdlib/functions/array_function.hpp"
#include "stdlib/symbolic/blocks.hpp"

/// The library's functions on symbols, with their derivatives. Where a function has no result, it gives NaN.
namespace hunch::stdlib {

Symbol trace(const ElementFunction& function, std::span<const Symbol> arguments);
/// Of each instance.
Symbol trace(const Reduction& reduction, const Blocks& array);
/// For `count` instances of the arguments, each with a result of `width` values.
Symbol trace(const ArrayFunction& function, std::span<const Shape> shapes, std::span<const Blocks> arguments,
             std::size_t count, std::size_t width);

}  // namespace hunch::stdlib
