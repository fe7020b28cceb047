// All methods, by name.
#pragma once

#include "runtime/inference/backend.hpp"

namespace hunch::inference {

std::span<const Backend> backends();
/// By name or alias. An unknown one is a fault at `where`.
const Backend& find_backend(std::string_view name, Span where = {});
/// Prepares the method, or throws its refusal with the names of methods that do suit.
SamplerPtr prepare(const Backend& backend, Plan plan, const Options& options, const Budget& budget);

}  // namespace hunch::inference
