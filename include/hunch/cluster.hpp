// Sharing one inference among processes.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace hunch {

/// Processes that share one inference, such as the ranks of an MPI job. Each calls `Model::infer` with the
/// same model, data and method, does its share of the chains or samples, and gets the whole result: the one
/// that a single process would have for that seed. A fault in one is an Error in all.
class Cluster {
 public:
  virtual ~Cluster() = default;

  /// From 0.
  virtual std::size_t rank() const = 0;
  virtual std::size_t size() const = 0;
  /// Waits until all have called it, and returns the bytes of each, by rank. Only the calling thread of
  /// `infer` calls it.
  virtual std::vector<std::string> exchange(const std::string& bytes) = 0;

  /// Does not wait. An exchange follows.
  virtual void raise_alarm() = 0;
  /// Whether another process has raised the alarm since the last exchange; it may learn that late. Called
  /// often, from any thread.
  virtual bool is_alarmed() = 0;
};

}  // namespace hunch
