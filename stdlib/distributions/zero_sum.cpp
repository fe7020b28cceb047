// What normal vectors with sums of 0 share, and the one whose elements are otherwise independent.
#include "stdlib/distributions/zero_sum.hpp"

#include <numeric>

#include "stdlib/distributions/family.hpp"
#include "stdlib/math/formulas.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::stdlib {
namespace {

double group_sum(Column x, std::span<const std::uint32_t> group) {
  double total = 0;
  for (const std::uint32_t k : group) total += x.at(0, k);
  return total;
}

class SumToZeroNormal final : public ZeroSum {
 public:
  SumToZeroNormal() : ZeroSum("sum_to_zero_normal") {}

  Groups groups(std::size_t size) const override {
    if (size == 0) return {};
    Groups one{std::vector<std::uint32_t>(size)};
    std::iota(one[0].begin(), one[0].end(), 0);
    return one;
  }
};

}  // namespace

ZeroSum::ZeroSum(std::string name)
    : Distribution({.name = std::move(name),
                    .parameters = {{"sd", domains::positive}},
                    .rank = 1,
                    .has_cdf = false,
                    .sizing = Sizing::by_variable}) {}

bool ZeroSum::is_centred(Column x, std::span<const std::uint32_t> group) {
  double magnitude = 0;
  for (const std::uint32_t k : group) magnitude += abs(x.at(0, k));
  return abs(group_sum(x, group)) <= simplex_tolerance * magnitude;
}

double ZeroSum::quadratic(Column x) const {
  double total = 0;
  for (std::size_t k = 0; k < x.width; ++k) total += square(x.at(0, k));
  return total;
}

void ZeroSum::draw(Random& random, Arguments arguments, Output out, std::size_t count) const {
  if (const DistributionPtr field = uncentred()) {
    field->draw(random, arguments.part(0, 0), out, count);
  } else {
    for (std::size_t k = 0; k < out.width; ++k) random.normal(&out.at(0, k), count);
  }
  const Groups all = groups(out.width);
  for (std::size_t i = 0; i < count; ++i) {
    for (const std::vector<std::uint32_t>& group : all) {
      const double mean = group_sum(out.from(i).column(), group) / static_cast<double>(group.size());
      for (const std::uint32_t k : group) out.at(i, k) -= mean;
    }
    for (std::size_t k = 0; k < out.width; ++k) out.at(i, k) *= arguments[0].at(i);
  }
}

void ZeroSum::log_density(Column x, Arguments arguments, double* out, std::size_t count) const {
  const Groups all = groups(x.width);
  const auto dimension = static_cast<double>(x.width - all.size());
  for (std::size_t i = 0; i < count; ++i) {
    const double sd = arguments[0].at(i);
    const bool inside =
        std::ranges::all_of(all, [&](const auto& group) { return is_centred(x.from(i), group); });
    out[i] = where(inside, 0.5 * (log_determinant() - quadratic(x.from(i)) / sd / sd) -
                               dimension * (log(sd) + log_sqrt_two_pi));
  }
}

Symbol ZeroSum::trace(const Blocks& x, std::span<const Blocks> arguments) const {
  const Groups all = groups(x.width());
  Symbol inside = 1;
  for (const std::vector<std::uint32_t>& group : all) {
    const Blocks members = x.components(group.size(), [&](std::size_t k) { return group[k]; });
    inside = inside && abs(members.sums()) <= simplex_tolerance * members.with(abs(members.values)).sums();
  }
  const Symbol& sd = arguments[0].values;
  return where(inside, 0.5 * (log_determinant() - trace_quadratic(x) / (sd * sd)) -
                           static_cast<double>(x.width() - all.size()) * (log(sd) + log_sqrt_two_pi));
}

Family sum_to_zero_normal_family() {
  return {"Independent normal(0, sd), given that they sum to 0. It is as long as its variable.",
          {Form(std::make_shared<SumToZeroNormal>())}};
}

}  // namespace hunch::stdlib
