// Filtering a stream of observations.
#pragma once

#include <hunch/data.hpp>
#include <hunch/posterior.hpp>
#include <memory>

namespace hunch {

/// A particle filter that takes its observations one at a time, in constant memory. `Model::filter` makes
/// one.
///
/// It may outlive its model and data. One thread uses it at a time; a copy goes its own way from the same
/// particles.
class Filter {
 public:
  Filter(const Filter& other);
  Filter& operator=(const Filter& other);
  ~Filter();

  /// The next element of the stream: a number, or a row. If it throws an Error, nothing has changed.
  void push(const Value& observation);
  /// The queries, given all that was pushed; and the log evidence of that.
  Posterior estimate() const;

 private:
  friend class Model;
  struct State;
  explicit Filter(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace hunch
