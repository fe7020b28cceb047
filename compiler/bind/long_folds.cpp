// Splits a fold into parts, or waits for it on another thread.
#include "compiler/bind/long_folds.hpp"

#include <algorithm>
#include <future>
#include <system_error>
#include <thread>

#include "stdlib/base/stop.hpp"

namespace hunch::bind {
namespace {

std::size_t total_size(std::span<const plan::Value> values) {
  std::size_t total = 0;
  for (const plan::Value& value : values) total += value.size();
  return total;
}

Folded run_on(const stdlib::ArrayFunction& function, std::span<const plan::Value> arguments,
              std::size_t size) {
  std::vector<stdlib::ArrayView> views;
  for (const plan::Value& argument : arguments) views.push_back({&argument.shape(), argument.data()});
  Folded folded{std::vector<double>(size), {}};
  std::vector<double> scratch(function.rearranges ? 0 : stdlib::scratch_factor * total_size(arguments));
  folded.fault = function.run({views, folded.result, scratch});
  return folded;
}

}  // namespace

void in_parts(std::size_t items, std::size_t cost,
              const std::function<void(std::size_t, std::size_t)>& work) {
  constexpr std::size_t between_polls = std::size_t{1} << 22U;
  const std::size_t most = std::max<std::size_t>(between_polls / std::max<std::size_t>(cost, 1), 1);
  for (std::size_t first = 0; first < items; first += most) {
    if (first > 0) Stoppable::poll();
    work(first, std::min(most, items - first));
  }
}

Folded fold_array(const stdlib::ArrayFunction& function, std::span<const plan::Value> arguments,
                  std::size_t result_size, bool may_abandon) {
  // The eigenvectors of a matrix of this size take some hundredths of a second.
  constexpr std::size_t least_size = std::size_t{1} << 16U;
  constexpr std::chrono::milliseconds between_polls{5};
  if (!may_abandon || function.rearranges || total_size(arguments) < least_size)
    return run_on(function, arguments, result_size);
  // It owns all that it reads, since the caller and the library's tables may be gone before it is.
  std::vector<plan::Value> copies;
  for (const plan::Value& argument : arguments)
    copies.emplace_back(argument.shape(), std::vector(argument.terms().begin(), argument.terms().end()));
  std::packaged_task<Folded()> task(
      [function, copies = std::move(copies), result_size] { return run_on(function, copies, result_size); });
  std::future<Folded> folded = task.get_future();
  std::thread worker;
  try {
    worker = std::thread(std::move(task));
  } catch (const std::system_error&) {
    return run_on(function, arguments, result_size);  // the system has no more threads
  }
  try {
    while (folded.wait_for(between_polls) != std::future_status::ready) Stoppable::poll();
  } catch (...) {
    worker.detach();
    throw;
  }
  worker.join();
  return folded.get();
}

}  // namespace hunch::bind
