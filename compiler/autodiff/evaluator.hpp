// An expression, made ready to run many times.
#pragma once

#include <boost/align/aligned_allocator.hpp>

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// Computes some symbols for any values of their inputs, as straight-line code on one arena.
///
/// Operations on long arrays are joined into loops over chunks, so that what they hand on is never stored
/// whole. One thread uses it at a time; a copy shares the code and the constants. It takes its memory
/// when it is first used.
class Evaluator {
 public:
  Evaluator(std::span<const Symbol> inputs, std::span<const Symbol> outputs);
  Evaluator(const Evaluator& other);
  Evaluator& operator=(const Evaluator& other);
  ~Evaluator();

  /// The inputs lie side by side, in their order. They start as 0.
  double* inputs() {
    if (arena_.empty()) link();
    return arena_.data();
  }
  void run() {
    if (arena_.empty()) link();
    simd::run(steps_);
  }
  /// It has the size of its symbol, and its place from the first use on.
  const double* output(std::size_t which) const { return outputs_[which]; }

  /// About how long it takes, in operations on one element of a long array.
  double cost() const;
  std::string listing() const;

 private:
  class Code;
  void link();

  std::shared_ptr<const Code> code_;
  /// On lines of the cache, so that no vector of a step spans two.
  std::vector<double, boost::alignment::aligned_allocator<double, 64>> arena_;
  std::vector<std::unique_ptr<simd::Callee>> callees_;
  std::vector<simd::Step> steps_;
  std::vector<const double*> outputs_;
};

}  // namespace hunch::autodiff
