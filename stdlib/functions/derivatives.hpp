// Tracing functions.
#pragma once

#include <type_traits>

#include "stdlib/functions/array_function.hpp"
#include "stdlib/symbolic/blocks.hpp"

/// The library's functions on symbols, with their derivatives. Where a function has no result, it gives NaN.
namespace hunch::stdlib {

Symbol trace(const ElementFunction& function, std::span<const Symbol> arguments);
/// Of each instance.
Symbol trace(const Reduction& reduction, const Blocks& array);
/// For `count` instances of the arguments, each with a result of `width` values. Only a function with
/// `of_rows` takes more than one.
Symbol trace(const ArrayFunction& function, std::span<const Shape> shapes, std::span<const Blocks> arguments,
             std::size_t count, std::size_t width);

/// The rules that entries name. See `ElementFunction::symbolic` and `Derivative`.
namespace rules {

Symbol power(const Symbol* arguments);
Symbol log_gamma(const Symbol* arguments);

using OfRows = std::remove_pointer_t<decltype(Derivative::of_rows)>;
using Formula = std::remove_pointer_t<decltype(Derivative::formula)>;
using Adjoint = std::remove_pointer_t<decltype(Derivative::adjoint)>;

OfRows cumulative_sum, normalize, softmax, cholesky_rows, cholesky_of_inverse;
Formula matrix_power, marginal, cumulative_product;
Adjoint sort_adjoint, inverse_adjoint, determinant_adjoint, log_determinant_adjoint, eigenvectors_adjoint,
    eigenvalues_adjoint, solve_adjoint, stationary_adjoint, matrix_power_adjoint, arrival_adjoint;

}  // namespace rules
}  // namespace hunch::stdlib
