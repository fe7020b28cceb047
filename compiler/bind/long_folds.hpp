// Folds that may take long, done so that a stop need not wait for them.
#pragma once

#include <functional>

#include "compiler/plan/value.hpp"
#include "stdlib/functions/array_function.hpp"

namespace hunch::bind {

/// Calls `work(first, count)` for consecutive parts of so many items, each of which takes about `cost`
/// multiplications, and polls between them.
void in_parts(std::size_t items, std::size_t cost, const std::function<void(std::size_t, std::size_t)>& work);

/// One run of an array function on constants.
struct Folded {
  std::vector<double> result;
  /// Why there is none; or else empty.
  std::string_view fault;
};
/// A decomposition cannot be broken off. With `may_abandon` a large one gets a thread, which a stop leaves to
/// end by itself.
Folded fold_array(const stdlib::ArrayFunction& function, std::span<const plan::Value> arguments,
                  std::size_t result_size, bool may_abandon);

}  // namespace hunch::bind
