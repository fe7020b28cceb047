// Variable elimination as a sampler.
#pragma once

#include "runtime/elimination/table.hpp"
#include "runtime/inference/backend.hpp"

/// What `exact` and `decode` share.
namespace hunch::inference::exact {

using elimination::Combination;

constexpr OptionSpec entries_option{"entries", "The most table entries to use (what fits the memory limit)."};

/// What shows without building a table: a variable whose values are not finite.
std::optional<Fault> refusal(Plan plan, std::string_view method, Combination how);

/// Its `run` throws Intractable if the tables would be too large.
SamplerPtr make_solver(std::string_view method, Plan plan, Combination how, const Options& options,
                       const Budget& budget);

}  // namespace hunch::inference::exact
