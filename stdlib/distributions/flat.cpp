// The improper flat prior.
#include <algorithm>

#include "stdlib/distributions/family.hpp"

namespace hunch::stdlib {
namespace {

class Flat final : public Distribution {
 public:
  Flat()
      : Distribution({.name = "flat",
                      .parameters = {},
                      .proper = false,
                      .has_cdf = false,
                      .traits = {.kernel = Kernel::flat, .concavity = {.outcome = true}}}) {}

  void draw(Random& /*random*/, Arguments /*arguments*/, Output out, std::size_t count) const override {
    std::fill_n(out.data, count, not_a_number);
  }
  void log_density(Column /*x*/, Arguments /*arguments*/, double* out, std::size_t count) const override {
    std::fill_n(out, count, 0.0);
  }
  Symbol trace(const Blocks& /*x*/, std::span<const Blocks> /*arguments*/) const override { return 0; }

  Interval support(Arguments /*arguments*/) const override { return {}; }
};

}  // namespace

Family flat_family() {
  return {"The improper uniform on the reals. It cannot be drawn from.", {Form(std::make_shared<Flat>())}};
}

}  // namespace hunch::stdlib
