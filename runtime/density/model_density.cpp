// Moves between registers and points.
#include "runtime/density/model_density.hpp"

#include <algorithm>

namespace hunch::density {

ModelDensity::ModelDensity(Parts parts) : parts_(std::move(parts)) {
  for (const Field& field : parts_.fields) {
    for (std::size_t k = 0; k < field.size; ++k)
      whitened_.push_back(static_cast<std::uint32_t>(field.first + k));
  }
  if (!has_context()) settle_at_origin();
}

void ModelDensity::share(std::size_t offset, std::span<const double> values) {
  std::ranges::copy(values, parts_.density.inputs() + dimension() + offset);
  if (parts_.value_only) std::ranges::copy(values, parts_.value_only->inputs() + dimension() + offset);
  std::ranges::copy(values, parts_.values.inputs() + dimension() + parts_.integrated + offset);
  std::ranges::copy(values, parts_.to_point.inputs() + parts_.free_reals + offset);
  if (!whitened_.empty()) std::ranges::copy(values, parts_.likelihood.inputs() + dimension() + offset);
}

void ModelDensity::read(std::span<const double> registers, double* point) {
  const auto value = [registers](std::uint32_t cell) { return registers[cell]; };
  work_.resize(parts_.context.size());
  std::ranges::transform(parts_.context, work_.begin(), value);
  share(0, work_);
  std::ranges::copy(work_, parts_.to_free.inputs() + parts_.cells.size());
  if (!is_tuned_) settle_at_origin();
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
  std::copy_n(values, parts_.cells.size(), parts_.to_free.inputs());
  parts_.to_free.run();
  std::copy_n(parts_.to_free.output(0), parts_.free_reals, parts_.to_point.inputs());
  parts_.to_point.run();
  std::copy_n(parts_.to_point.output(0), dimension(), point);
}

std::vector<double> ModelDensity::values_at(const double* point) {
  std::fill_n(std::copy_n(point, dimension(), parts_.values.inputs()), parts_.integrated, 0.0);
  parts_.values.run();
  return {parts_.values.output(0), parts_.values.output(0) + cells().size()};
}

void ModelDensity::write(const double* point, std::span<double> registers, stdlib::Random& random) {
  random.normal(std::copy_n(point, dimension(), parts_.values.inputs()), parts_.integrated);
  parts_.values.run();

  for (const double* value = parts_.values.output(0); const std::uint32_t cell : parts_.cells)
    registers[cell] = *value++;
}

}  // namespace hunch::density
