// Groups pieces of work that can be done at once.
#pragma once

#include <boost/container/small_vector.hpp>
#include <cstdint>
#include <span>
#include <vector>

namespace hunch::passes {

/// A piece of work. Those of one kind can be done together, if none needs another.
struct Task {
  std::uint32_t kind;
  /// Earlier tasks.
  boost::container::small_vector<std::uint32_t, 3> needs;
};

/// Orders the tasks into few batches of one kind each, and else keeps them near their order.
std::vector<std::vector<std::uint32_t>> form_batches(std::span<const Task> tasks, std::size_t kinds);

}  // namespace hunch::passes
