// The forward-backward algorithm (Rabiner, 1989), and forward filtering with backward sampling.
#include "runtime/elimination/hidden_chain.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "stdlib/base/constants.hpp"

namespace hunch::elimination {

std::optional<std::vector<HiddenChain::Step>> HiddenChain::steps_of(std::span<const Table> factors,
                                                                    Sizes sizes, const Resampler& general) {
  if (std::ranges::adjacent_find(sizes, std::not_equal_to()) != sizes.end() ||
      factors.size() <= sizes.size() / 2)
    return std::nullopt;
  std::vector<Step> by_variable;
  for (std::uint32_t v = 0; v < sizes.size(); ++v) by_variable.push_back({v, none, none});
  std::vector<std::uint32_t> next(sizes.size(), none);
  for (std::size_t f = 0; f < factors.size(); ++f) {
    const Scope& scope = factors[f].scope;
    if (scope.size() > 2) return std::nullopt;
    std::uint32_t& place = scope.size() == 1 ? by_variable[scope[0]].own : by_variable[scope[1]].link;
    if (std::exchange(place, static_cast<std::uint32_t>(general.start_of(f))) != none) return std::nullopt;
    if (scope.size() == 2 && std::exchange(next[scope[0]], scope[1]) != none) return std::nullopt;
  }
  std::vector<Step> steps;
  for (const Step& first : by_variable) {
    for (std::uint32_t v = first.variable; first.link == none && v != none; v = next[v])
      steps.push_back(by_variable[v]);
  }
  return steps;
}

/// A template argument of 0 stands for any number of states.
template <std::size_t States>
double HiddenChain::filter(const double* log_weights, double* values) const {
  constexpr double safe = 1e-150;
  const std::size_t states = States > 0 ? States : states_;
  const std::size_t length = steps_.size();
  const double* const link = values + states * length;
  double* filtered = values + size();
  double* const tops = filtered + states * length;
  std::fill_n(tops, length, -largest_real);
  for (std::size_t k = 0; k < states; ++k)
    simd::apply(simd::Binary::maximum, {tops, true}, {log_weights + k * length, true}, tops, length);
  for (std::size_t k = 0; k < states; ++k)
    simd::apply(simd::Binary::subtract, {log_weights + k * length, true}, {tops, true}, values + k * length,
                length);
  const double link_top =
      std::max(simd::largest(log_weights + states * length, states * states), -largest_real);
  for (std::size_t i = states * length; i < size(); ++i) values[i] = log_weights[i] - link_top;
  simd::apply(simd::Unary::exp, {values, true}, values, size());
  double log_total = simd::sum(tops, length);
  for (std::size_t t = 0; t < length; ++t, filtered += states) {
    const bool linked = steps_[t].link != none;
    double total = 0;
    for (std::size_t k = 0; k < states; ++k) {
      double predicted = linked ? 0 : 1;
      for (std::size_t j = 0; j < states && linked; ++j)
        predicted += (filtered - states)[j] * link[j * states + k];
      if (!(predicted >= safe)) return not_a_number;
      total += filtered[k] = predicted * values[k * length + t];
    }
    log_total += linked ? link_top : 0;
    if (total > 1e-60 && total < 1e60 && t + 1 < length && steps_[t + 1].link != none) continue;
    log_total += std::log(total);
    for (std::size_t k = 0; k < states; ++k) filtered[k] /= total;
  }
  return log_total;
}

/// P(j, k) = P(k) · filtered(j) · link(j, k) / predicted(k), for the states j and k of two steps.
template <std::size_t States>
void HiddenChain::smooth(const double* values, double* marginals) const {
  const std::size_t states = States > 0 ? States : states_;
  const std::size_t length = steps_.size();
  const double* const link = values + states * length;
  double* const counts = marginals + states * length;
  std::fill_n(marginals, size(), 0.0);
  for (std::size_t t = length; t-- > 0;) {
    const double* filtered = values + size() + t * states;
    const bool is_last = t + 1 == length || steps_[t + 1].link == none;
    for (std::size_t k = 0; k < states; ++k) {
      if (is_last) marginals[k * length + t] = filtered[k];
      if (is_last) continue;
      double predicted = 0;
      for (std::size_t j = 0; j < states; ++j) predicted += filtered[j] * link[j * states + k];
      const double inverse = 1 / predicted;
      for (std::size_t j = 0; j < states; ++j) {
        const double both = marginals[k * length + t + 1] * (filtered[j] * link[j * states + k] * inverse);
        marginals[j * length + t] += both;
        counts[j * states + k] += both;
      }
    }
  }
}

template <class F>
void HiddenChain::for_each_entry(F f) const {
  for (std::size_t t = 0; t < steps_.size(); ++t) {
    for (std::size_t k = 0; k < states_ && steps_[t].own != none; ++k)
      f(k * steps_.size() + t, steps_[t].own + k);
    for (std::size_t i = 0; i < states_ * states_ && steps_[t].link != none; ++i)
      f(states_ * steps_.size() + i, steps_[t].link + i);
  }
}

void HiddenChain::spread(const double* log_weights, double* tables) const {
  for_each_entry([&](std::size_t own, std::size_t general) { tables[general] = log_weights[own]; });
}

double HiddenChain::weigh(const double* log_weights, double* work) const {
  double* const values = work + size();
  double log_total = states_ == 2   ? filter<2>(log_weights, values)
                     : states_ == 3 ? filter<3>(log_weights, values)
                                    : filter<0>(log_weights, values);
  if (!std::isnan(log_total)) {
    states_ == 2 ? smooth<2>(values, work) : states_ == 3 ? smooth<3>(values, work) : smooth<0>(values, work);
    return log_total;
  }
  spread(log_weights, values);
  log_total = general_->weigh(values, values + general_->size());
  std::fill_n(work, size(), 0.0);
  for_each_entry(
      [&](std::size_t own, std::size_t general) { work[own] += values[general_->size() + general]; });
  return log_total;
}

bool HiddenChain::draw(std::span<const double> log_weights, stdlib::Random& random,
                       Resampler::Work& work) const {
  work.values.resize(room());
  work.states.resize(steps_.size());
  double* const values = work.values.data();
  if (!((states_ == 2 ? filter<2>(log_weights.data(), values) : filter<0>(log_weights.data(), values)) >
        -infinity)) {
    spread(log_weights.data(), values + general_->room());
    return general_->draw({values + general_->room(), general_->size()}, random, work);
  }
  const double* const link = values + states_ * steps_.size();
  std::size_t state = 0;
  for (std::size_t t = steps_.size(); t-- > 0;) {
    double* const sums = values + size() + t * states_;
    const bool is_last = t + 1 == steps_.size() || steps_[t + 1].link == none;
    double total = 0;
    for (std::size_t j = 0; j < states_; ++j)
      sums[j] = total += sums[j] * (is_last ? 1 : link[j * states_ + state]);
    const double target = random.uniform() * total;
    state = 0;
    for (std::size_t j = 0; j + 1 < states_; ++j) state += sums[j] < target ? 1 : 0;
    work.states[steps_[t].variable] = static_cast<std::uint32_t>(state);
  }
  return true;
}

}  // namespace hunch::elimination
