// The list of the library's distributions.
#include "stdlib/distributions/family.hpp"

#include <algorithm>

namespace hunch::stdlib {

// Each is defined in the file of its name. inv_wishart is with wishart, half_student_t with student_t, and
// sum_to_zero_normal in zero_sum.cpp.
#define HUNCH_FAMILIES(X) \
  X(bernoulli)            \
  X(binomial)             \
  X(beta_binomial)        \
  X(categorical)          \
  X(ordered_logistic)     \
  X(geometric)            \
  X(poisson)              \
  X(negative_binomial)    \
  X(hypergeometric)       \
  X(uniform_int)          \
  X(uniform)              \
  X(flat)                 \
  X(normal)               \
  X(half_normal)          \
  X(lognormal)            \
  X(student_t)            \
  X(half_student_t)       \
  X(cauchy)               \
  X(half_cauchy)          \
  X(laplace)              \
  X(logistic)             \
  X(exponential)          \
  X(gamma)                \
  X(inv_gamma)            \
  X(chi_square)           \
  X(beta)                 \
  X(weibull)              \
  X(gumbel)               \
  X(pareto)               \
  X(triangular)           \
  X(pert)                 \
  X(von_mises)            \
  X(multinomial)          \
  X(dirichlet)            \
  X(multi_normal)         \
  X(multi_student_t)      \
  X(sum_to_zero_normal)   \
  X(wishart)              \
  X(inv_wishart)          \
  X(lkj)

#define HUNCH_DECLARE(name) Family name##_family();
HUNCH_FAMILIES(HUNCH_DECLARE)

std::span<const Family> families() {
#define HUNCH_LIST(name) name##_family(),
  static const std::vector<Family> all{HUNCH_FAMILIES(HUNCH_LIST)};
  return all;
}

const Family* find_family(std::string_view name) {
  const auto all = families();
  const auto found =
      std::find_if(all.begin(), all.end(), [&](const Family& family) { return family.name() == name; });
  return found == all.end() ? nullptr : &*found;
}

}  // namespace hunch::stdlib
