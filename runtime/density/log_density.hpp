// All that a sampler with gradients knows of a model.
#pragma once

#include <cstddef>

namespace hunch::density {

/// A log density on free reals, but for a constant. One thread uses it at a time.
class LogDensity {
 public:
  virtual ~LogDensity() = default;

  virtual std::size_t dimension() const = 0;
  /// Writes the gradient too. -∞ where the density is 0, and NaN where it has no value.
  virtual double log_density(const double* point, double* gradient) = 0;

 protected:
  LogDensity() = default;
  LogDensity(const LogDensity&) = default;
  LogDensity& operator=(const LogDensity&) = default;
};

}  // namespace hunch::density
