// The options of `auto`, which are those of the methods that it picks.
#pragma once

#include "runtime/inference/backend.hpp"

namespace hunch::inference::automatic {

std::vector<OptionSpec> all_options();
bool has_option(const Backend& backend, std::string_view name);
/// Adds a note for each of these options that the method which ran does not have.
SamplerPtr noting_unused(SamplerPtr sampler, const Options& options);

}  // namespace hunch::inference::automatic
