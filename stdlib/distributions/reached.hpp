// Tails for the censored instances alone.
#pragma once

#include <array>
#include <boost/container/small_vector.hpp>

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

/// The instances of a run that lie at one bound.
class Reached {
 public:
  static constexpr std::size_t capacity = 256;

  void add_if(bool wanted, std::size_t instance, double point) {
    instances_[count_] = instance;
    points_[count_] = point;
    count_ += wanted ? 1 : 0;
  }

  /// Packs their arguments, and gives each its tail.
  void score(const Distribution& inner, Tail tail, Arguments arguments, double* out) const {
    if (count_ == 0) return;
    std::size_t room = 0;
    for (std::size_t p = 0; p < arguments.size(); ++p)
      room += arguments[p].varies ? arguments[p].width * count_ : 0;
    boost::container::small_vector<double, 8 * capacity> packed(room, boost::container::default_init);
    boost::container::small_vector<Column, 16> columns;
    double* next = packed.data();
    for (std::size_t p = 0; p < arguments.size(); ++p) {
      const Column all = arguments[p];
      columns.push_back(all.varies ? Column{next, true, all.width, count_} : all);
      for (std::size_t k = 0; all.varies && k < all.width; ++k) {
        for (std::size_t i = 0; i < count_; ++i) *next++ = all.at(instances_[i], k);
      }
    }
    std::array<double, capacity> tails;
    inner.log_tails(tail, {points_.data(), true}, Arguments({columns.data(), columns.size()}), tails.data(),
                    count_);
    for (std::size_t i = 0; i < count_; ++i) out[instances_[i]] = tails[i];
  }

 private:
  std::array<std::size_t, capacity> instances_;
  std::array<double, capacity> points_;
  std::size_t count_ = 0;
};

}  // namespace hunch::stdlib
