// The cycles of a directed graph.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace hunch::bind {

/// The strongly connected components, each sorted and after those that it needs, and else in their order.
std::vector<std::vector<std::uint32_t>> strong_components(std::span<const std::vector<std::uint32_t>> needs);

}  // namespace hunch::bind
