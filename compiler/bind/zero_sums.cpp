// A vector with sums of 0 is an affine map of a normal one, so that methods see only unbounded reals.
#include "compiler/bind/zero_sums.hpp"

#include <fmt/core.h>

#include "compiler/bind/nest.hpp"
#include "compiler/bind/operations.hpp"
#include "compiler/bind/sites.hpp"
#include "stdlib/distributions/family.hpp"
#include "stdlib/distributions/zero_sum.hpp"

namespace hunch::bind {
namespace {

/// For each element, the mean of its group in its row; 0 if it has none.
Value group_means(Builder& builder, const Value& z, const stdlib::ZeroSum::Groups& groups) {
  Value means = Value::filled(z.shape(), 0);
  for (std::size_t row = 0; row < z.size(); row += z.shape().back()) {
    for (const std::vector<std::uint32_t>& group : groups) {
      std::vector<double> members;
      for (const std::uint32_t k : group) members.push_back(z[row + k].raw());
      const Value total = ops::reduce(builder, *stdlib::find_reduction("sum"), vector_of(members), false);
      const Term mean = ops::map(builder, "/", {total, Term(static_cast<double>(group.size()))})[0];
      for (const std::uint32_t k : group) means.set(row + k, mean);
    }
  }
  return means;
}

}  // namespace

Value draw_centred(Builder& builder, const Law& law, const Shape& shape, const std::string& name) {
  const stdlib::ZeroSum& whole = *stdlib::as_zero_sum(law.distribution);
  Shape by_row = law.arguments[0].shape();
  if (!by_row.empty()) by_row.push_back(1);
  const Value scale = law.arguments[0].part(0, by_row);
  const stdlib::DistributionPtr field = whole.uncentred();
  if (field || builder.is_known(scale))
    ops::require(builder, scale, domains::positive, "'sd' of " + whole.signature().name);
  // Independent normals keep their scale, so that conjugacy and `recentre` apply to them.
  const Law plain = field ? Law{field, {}}
                          : Law{stdlib::find_family("normal")->forms.front().distribution, {Term(0), scale}};
  const Value z = realise(builder, plain, Value::filled(shape, Term::hole()), "uncentred " + name);
  const Value centred = ops::map(builder, "-", {z, group_means(builder, z, whole.groups(shape.back()))});
  return field && !(scale.size() == 1 && scale[0].is(1)) ? ops::map(builder, "*", {centred, scale}) : centred;
}

void require_centred(const Builder& builder, const Law& law, const Value& x, const std::string& name) {
  const stdlib::ZeroSum& whole = *stdlib::as_zero_sum(law.distribution);
  if (x.first_hole() < x.size())
    throw Fault(
        builder.where(),
        fmt::format("an outcome of {} must be observed whole or not at all, but '{}' is partly missing",
                    whole.signature().name, name));
  if (builder.under_chance() || !builder.is_known(x)) return;
  const Value all = builder.varies(x) ? builder.nest()->spread(x) : x;
  const std::size_t width = x.shape().back();
  const stdlib::ZeroSum::Groups groups = whole.groups(width);
  for (std::size_t row = 0; row < all.size(); row += width) {
    for (const std::vector<std::uint32_t>& group : groups) {
      if (stdlib::ZeroSum::is_centred({all.data() + row, false, width}, group)) continue;
      throw ValueFault(
          builder.where(),
          fmt::format(
              "the evidence is impossible: under {}, '{}{}' and the {} others of its group must sum to 0",
              whole.signature().name, name, element_suffix(x.shape(), row % x.size() + group[0]),
              group.size() - 1),
          "subtract their mean");
    }
  }
}

}  // namespace hunch::bind
