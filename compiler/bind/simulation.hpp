// For calibration, a program is bound twice: to draw what it observes, and then to observe those draws.
// Both store a value only at its `observe`, so what reads the data before that sees the same in both.
#pragma once

#include <set>

#include "compiler/bind/bind.hpp"
#include "compiler/bind/place.hpp"

namespace hunch::bind {

class Simulation {
 public:
  /// It draws unless it has something to replay.
  Simulation(Builder& builder, Environment& environment, const mode::Replay* replay)
      : builder_(builder),
        environment_(environment),
        replayed_(replay != nullptr ? &replay->values : nullptr) {}

  bool draws() const { return replayed_ == nullptr; }
  void observe_data(const ir::Relate& statement, const Law& law, const Place& target);
  /// Of a value that is no element of data.
  void observe_value(const Law& law, const Shape& shape, const std::string& name);
  /// For a scalar of such a value: keeps `drawn` for the report, or returns what to observe in its place.
  Term stand_in(Term drawn);
  /// Appends what was drawn to the outputs, and says which observation each is.
  std::vector<plan::Observation> report(std::vector<plan::Output>& outputs);

 private:
  Builder& builder_;
  Environment& environment_;
  const std::map<plan::Observation, double>* replayed_;
  std::set<plan::Observation> data_;
  std::vector<Term> values_;
};

}  // namespace hunch::bind
