// The formulas of the functions on logs of probabilities.
#include "stdlib/functions/log_forms.hpp"

#include <type_traits>

#include "stdlib/base/mills_ratio.hpp"
#include "stdlib/functions/entry.hpp"
#include "stdlib/math/tails.hpp"

namespace hunch::stdlib {
namespace {

template <class R>
R log_of_weight(const R& c) {
  return select(c <= 0.0, -infinity, log(select(c <= 0.0, 1.0, c)));
}

template <class R>
R log_of_difference(const R& a, const R& b) {
  return select(b < a, a + log1m_exp(select(b < a, b - a, -1.0)), select(a == b, -infinity, not_a_number));
}

template <class R>
R log_of_rest(const R& a, const R& near_zero) {
  return select(abs(a) < 1e-200, near_zero, log1m_exp(select(abs(a) < 1e-200, -1.0, a)));
}

template <class R>
R log_of_power(const R& k, const R& a) {
  return select(a == -infinity, select(k == 0.0, 0.0, -infinity), k * select(a == -infinity, 0.0, a));
}

/// The smaller tail gives both.
template <class R>
R logit_of_phi(const R& z) {
  const R ratio = mills_ratio(abs(z));
  const R log_density = -0.5 * (z * z) - log_sqrt_two_pi;
  const R large = 1.0 - exp(log_density) * ratio;
  const R size = log(large / ratio) - log_density;
  R logit = select(z < 0.0, -size, size);
  if constexpr (std::is_same_v<R, Symbol>) return with_partial(logit, z, 1.0 / (ratio * large));
  return logit;
}

}  // namespace

const LogForms& log_forms() {
  const auto about = [](std::string_view name) {
    return About{.name = name, .typing = Typing::real, .partial = true};
  };
  static const LogForms all{
      formula<1>(about("log_weight"), [](const auto& c) { return log_of_weight(c); }),
      formula<2>(about("log_less"), [](const auto& a, const auto& b) { return log_of_difference(a, b); }),
      formula<2>(about("log_rest"), [](const auto& a, const auto& b) { return log_of_rest(a, b); }),
      formula<2>(about("log_power"), [](const auto& k, const auto& a) { return log_of_power(k, a); }),
      formula<2>(
          about("gap"),
          [](const auto& a, const auto& b) { return select(abs(a - b) < 0x1p-50 * abs(a), 0.0, a - b); }),
      formula<1>(about("log_Phi"), [](const auto& z) { return normal_log_tail(Tail::lower, z); }),
      formula<1>(about("logit_Phi"), [](const auto& z) { return logit_of_phi(z); }),
      formula<1>({"is_coarse", Typing::comparison}, [](const auto& p) {
        return p > 0.0 && (p < 1e-305 || (p < 0x1p-48 && floor(p * 0x1p56) == p * 0x1p56));
      })};
  return all;
}

}  // namespace hunch::stdlib
