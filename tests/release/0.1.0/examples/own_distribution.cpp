// The host adds a distribution and a function, and the model uses them like any others.
#include <cmath>
#include <cstdio>
#include <hunch/model.hpp>

namespace {

using hunch::host::Arguments;

// Wind speeds are often Rayleigh: the length of a vector of two normals.
hunch::host::Distribution rayleigh() {
  return {.name = "rayleigh",
          .parameters = {{"scale", hunch::host::Parameter::Values::positive}},
          .support = {.lower = 0},
          .draw = [](hunch::host::Random& random,
                     Arguments a) { return a[0] * std::sqrt(-2 * std::log(random.uniform())); },
          .log_density =
              [](double x, Arguments a) { return std::log(x / (a[0] * a[0])) - 0.5 * std::pow(x / a[0], 2); },
          .cdf = [](double x, Arguments a) { return -std::expm1(-0.5 * std::pow(x / a[0], 2)); }};
}

// The share of its rated power that a turbine gives at a wind speed.
double output(double speed) { return speed < 3 || speed > 25 ? 0 : std::min(std::pow(speed / 12, 3), 1.0); }

}  // namespace

int main() {
  try {
    hunch::host::Library library;
    library.add(rayleigh()).function("output", output, {"speed"});
    const auto model = hunch::Model::compile(R"(
      data speeds: real[N]
      precision ~ gamma(2, 50)
      let wind = rayleigh(1 / sqrt(precision))
      observe speeds ~ wind
      tomorrow ~ wind
      query precision, power = output(tomorrow), storm = 1 - cdf(wind, 20))",
                                             {.library = library});

    const auto posterior =
        model.infer(hunch::Data().set("speeds", {4.0, 9.0, 7.0, 12.0, 6.0}), {}, {.seed = 1});
    for (const hunch::Summary& result : posterior.summaries)
      std::printf("%s %.5f ± %.5f\n", result.name.c_str(), result.mean, result.mcse);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
