// How Boost.Math is to compute: in doubles, and with NaN or ∞ in place of an exception.
#pragma once

#include <boost/math/policies/policy.hpp>
#include <stdexcept>

#include "stdlib/base/constants.hpp"

namespace hunch::stdlib {

namespace policies = boost::math::policies;
constexpr policies::policy<policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
                           policies::pole_error<policies::ignore_error>,
                           policies::overflow_error<policies::ignore_error>>
    policy;

/// Boost throws when a series does not converge.
template <class F>
double or_nan(F f) {
  try {
    return f();
  } catch (const std::runtime_error&) {
    return not_a_number;
  }
}

}  // namespace hunch::stdlib
