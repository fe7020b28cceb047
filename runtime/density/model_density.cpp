// Moves between registers and points, and fits the form of pooled normals.
#include "runtime/density/model_density.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace hunch::density {

void ModelDensity::share(std::size_t offset, std::span<const double> values) {
  std::ranges::copy(values, parts_.density.inputs() + dimension() + offset);
  if (parts_.value_only) std::ranges::copy(values, parts_.value_only->inputs() + dimension() + offset);
  std::ranges::copy(values, parts_.values.inputs() + dimension() + parts_.integrated + offset);
  std::ranges::copy(values, parts_.inverse.inputs() + parts_.cells.size() + offset);
  std::ranges::copy(values, parts_.likelihood.inputs() + dimension() + pooled().size() + offset);
}

void ModelDensity::read(std::span<const double> registers, double* point) {
  const auto value = [registers](std::uint32_t cell) { return registers[cell]; };
  work_.resize(parts_.context.size());
  std::ranges::transform(parts_.context, work_.begin(), value);
  share(0, work_);
  work_.resize(parts_.cells.size());
  std::ranges::transform(parts_.cells, work_.begin(), value);
  locate(work_.data(), point);
}

std::vector<double> ModelDensity::values_in(std::span<const double> registers) const {
  std::vector<double> values(cells().size());
  std::ranges::transform(cells(), values.begin(),
                         [registers](std::uint32_t cell) { return registers[cell]; });
  return values;
}

void ModelDensity::locate(const double* values, double* point) {
  std::copy_n(values, parts_.cells.size(), parts_.inverse.inputs());
  parts_.inverse.run();
  std::copy_n(parts_.inverse.output(0), dimension(), point);
}

void ModelDensity::write(const double* point, std::span<double> registers, stdlib::Random& random) {
  random.normal(std::copy_n(point, dimension(), parts_.values.inputs()), parts_.integrated);
  parts_.values.run();

  for (const double* value = parts_.values.output(0); const std::uint32_t cell : parts_.cells)
    registers[cell] = *value++;
}

/// The curvature of all at once, from one step with random signs (Hutchinson, 1989). It is exact where they
/// are independent.
void ModelDensity::observe(const double* point, stdlib::Random& random) {
  const std::size_t n = pooled().size();
  Evaluator& likelihood = parts_.likelihood;
  double* const steps = std::copy_n(point, dimension(), likelihood.inputs());
  std::fill_n(steps, n, 0.0);
  likelihood.run();
  work_.resize(3 * n);
  std::copy_n(likelihood.output(1), n, &work_[n]);
  std::copy_n(likelihood.output(0), n, &work_[2 * n]);
  const double size = 1e-7 * std::sqrt(simd::dot(&work_[2 * n], &work_[2 * n], n) / static_cast<double>(n));
  for (std::size_t i = 0; i < n; ++i) steps[i] = random.uniform() < 0.5 ? -size : size;
  likelihood.run();
  for (std::size_t i = 0; i < n; ++i) work_[i] = (work_[n + i] - likelihood.output(1)[i]) / steps[i];
  if (!simd::all_within(work_.data(), 3 * n, -largest_real, largest_real)) return;
  sums_.resize(3 * n);
  std::ranges::transform(sums_, work_, sums_.begin(), std::plus());
  ++observations_;
}

void ModelDensity::retune() {
  const std::size_t n = pooled().size();
  if (observations_ == 0) return;
  work_.resize(2 * n);
  for (std::size_t i = 0; i < n; ++i) {
    work_[i] = std::max(sums_[i] / observations_, 0.0);
    work_[n + i] = work_[i] > 0 ? (sums_[n + i] + work_[i] * sums_[2 * n + i]) / observations_ : 0;
  }
  share(parts_.context.size(), work_);
  sums_.assign(sums_.size(), observations_ = 0);
}

}  // namespace hunch::density
