// Adds batches of weighted draws up, and turns the sums into estimates and errors.
#include "runtime/posterior/tally.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hunch::posterior {

namespace {

constexpr std::size_t groups_at_once = 4;

bool is_grouped(const Quantity& quantity) { return quantity.is_narrow() && !quantity.conditional; }

}  // namespace

void Tally::Moments::scale(double factor) {
  for (double* sum : {&w, &w_abs_x, &w_dd}) *sum *= factor;
  for (double* sum : {&ww, &ww_d, &ww_dd}) *sum *= factor * factor;
}

/// Only from the true mean, where Σwd = 0.
void Tally::Moments::recentre(double centre) {
  const double shift = mean - centre;
  w_dd += w * shift * shift;
  ww_dd += 2 * shift * ww_d + ww * shift * shift;
  ww_d += ww * shift;
  mean = centre;
}

/// Chan, Golub and LeVeque (1979), with weights.
void Tally::Moments::merge(Moments other) {
  if (w == 0) {
    *this = other;
    return;
  }
  if (other.w == 0) return;
  if (other.w > w) std::swap(*this, other);
  const double centre =
      std::isinf(mean) ? mean + other.mean : mean + (other.mean - mean) * (other.w / (w + other.w));
  recentre(centre);
  other.recentre(centre);
  w += other.w;
  ww += other.ww;
  w_abs_x += other.w_abs_x;
  w_dd += other.w_dd;
  ww_d += other.ww_d;
  ww_dd += other.ww_dd;
}

void Tally::Circle::add(double angle, double weight) {
  if (weight == 0) return;
  const double s = weight * std::sin(angle);
  const double c = weight * std::cos(angle);
  merge({s, c, s * s, s * c, c * c, {angle, angle}});
}

void Tally::Circle::scale(double factor) {
  for (double* sum : {&w_s, &w_c}) *sum *= factor;
  for (double* sum : {&ww_ss, &ww_sc, &ww_cc}) *sum *= factor * factor;
}

void Tally::Circle::merge(const Circle& other) {
  w_s += other.w_s;
  w_c += other.w_c;
  ww_ss += other.ww_ss;
  ww_sc += other.ww_sc;
  ww_cc += other.ww_cc;
  arc.add(other.arc);
}

Tally::Tally(std::span<const Quantity> quantities)
    : quantities_(quantities), moments_(quantities.size()), places_(quantities.size()) {
  constexpr std::size_t largest_group = 96;
  std::size_t total = 0;
  for (std::size_t first = 0, end = 0; first < quantities.size(); first = end) {
    std::size_t cells = quantities[first].states.size();
    for (end = first + 1;
         end < quantities.size() && is_grouped(quantities[first]) && is_grouped(quantities[end]) &&
         cells * quantities[end].states.size() <= largest_group;
         ++end) {
      places_[end].stride = std::exchange(cells, cells * quantities[end].states.size());
    }
    for (std::size_t q = first; q < end; ++q) places_[q] = {total, cells, places_[q].stride};
    total += cells;
  }
  state_sums_.resize(2 * total);
  if (std::ranges::any_of(quantities, &Quantity::angle)) circles_.resize(quantities.size());
}

void Tally::clear() {
  draws_ = 0;
  log_scale_ = -infinity;
  all_ = {};
  std::fill(moments_.begin(), moments_.end(), Moments());
  std::fill(circles_.begin(), circles_.end(), Circle());
  std::fill(state_sums_.begin(), state_sums_.end(), 0.0);
}

double Tally::cover(double log_weight) {
  if (log_weight <= log_scale_) return log_scale_;
  if (has_weight()) {
    const double factor = std::exp(log_scale_ - log_weight);
    all_.scale(factor);
    for (Moments& moments : moments_) moments.scale(factor);
    for (Circle& circle : circles_) circle.scale(factor);
    for (std::size_t i = 0; i < state_sums_.size(); ++i)
      state_sums_[i] *= i % 2 == 0 ? factor : factor * factor;
  }
  return log_scale_ = log_weight;
}

void Tally::add(std::span<const Lanes> lanes, std::span<const double> weights, std::uint64_t draws) {
  draws_ += draws;
  const std::size_t n = weights.size();
  const auto totals = [n](const double* w) { return Moments{{}, simd::sum(w, n), simd::dot(w, w, n)}; };
  const Moments all = totals(weights.data());
  if (all.w == 0) return;
  all_.w += all.w;
  all_.ww += all.ww;
  add_groups(lanes, weights);
  for (std::size_t q = 0; q < lanes.size(); ++q) {
    const double* w = weights.data();
    Moments batch = all;
    if (lanes[q].given != nullptr) {
      static constexpr double zero = 0;
      conditional_weights_.resize(n);
      simd::select({lanes[q].given, true}, {w, true}, {&zero, false}, conditional_weights_.data(), n);
      batch = totals(w = conditional_weights_.data());
      if (batch.w == 0) continue;
    }
    if (quantities_[q].kind == Kind::state) {
      for (std::size_t i = 0; i < n && !is_grouped(quantities_[q]); ++i) {
        if (w[i] == 0) continue;
        double* sums =
            &state_sums_[2 * (places_[q].first_cell + static_cast<std::size_t>(lanes[q].at(i)) - 1)];
        sums[0] += w[i];
        sums[1] += w[i] * w[i];
      }
      moments_[q].w += batch.w;
      moments_[q].ww += batch.ww;
      continue;
    }
    static_cast<simd::WeightedSums&>(batch) = simd::weighted_sums(lanes[q].numbers, w, batch.w, n);
    if (std::isnan(batch.w_abs_x)) throw quantities_[q].not_a_number_fault();
    moments_[q].merge(batch);
    for (std::size_t i = 0; quantities_[q].angle && i < n; ++i) circles_[q].add(lanes[q].numbers[i], w[i]);
  }
}

void Tally::add_groups(std::span<const Lanes> lanes, std::span<const double> weights) {
  const std::size_t row = simd::padded(weights.size());
  groups_.clear();
  for (std::size_t q = 0; q < lanes.size(); ++q) {
    if (!is_grouped(quantities_[q])) continue;
    members_.push_back({lanes[q].states, static_cast<std::uint16_t>(places_[q].stride)});
    if (q + 1 < lanes.size() && places_[q + 1].first_cell == places_[q].first_cell) continue;
    joint_states_.resize(groups_at_once * row);
    simd::State* joint = &joint_states_[groups_.size() * row];
    simd::find_rows(members_, joint, weights.size());
    members_.clear();
    groups_.push_back({joint, &state_sums_[2 * places_[q].first_cell]});
    if (groups_.size() < groups_at_once) continue;
    simd::tally_states(groups_, weights.data(), weights.size());
    groups_.clear();
  }
  simd::tally_states(groups_, weights.data(), weights.size());
}

std::pair<double, double> Tally::state_sums(std::size_t quantity, std::size_t state) const {
  const auto [first_cell, cells, stride] = places_[quantity];
  const double* sums = &state_sums_[2 * first_cell];
  double w = 0;
  double ww = 0;
  for (std::size_t run = state * stride; run < cells; run += stride * quantities_[quantity].states.size()) {
    for (std::size_t cell = run; cell < run + stride; ++cell) {
      w += sums[2 * cell];
      ww += sums[2 * cell + 1];
    }
  }
  return {w, ww};
}

void Tally::merge(Tally& other) {
  draws_ += other.draws_;
  if (!other.has_weight()) return;
  other.cover(cover(other.log_scale_));
  all_.merge(other.all_);
  for (std::size_t q = 0; q < moments_.size(); ++q) moments_[q].merge(other.moments_[q]);
  for (std::size_t q = 0; q < circles_.size(); ++q) circles_[q].merge(other.circles_[q]);
  for (std::size_t i = 0; i < state_sums_.size(); ++i) state_sums_[i] += other.state_sums_[i];
}

Estimate Tally::log_mean_weight() const {
  const auto n = static_cast<double>(draws_);
  return {log_scale_ + std::log(all_.w / n), std::sqrt(std::max(1 / effective_size() - 1 / n, 0.0))};
}

Summary Tally::summary(std::size_t quantity, bool normalize) const {
  Summary summary = plain_summary(quantity, normalize);
  if (quantities_[quantity].angle && summary.ess > 1)
    take_direction(direction(quantity), circles_[quantity].arc, summary);
  return summary;
}

/// The variance of a self-normalised mean is, by the delta method, Σw²d² / (Σw)².
Summary Tally::plain_summary(std::size_t quantity, bool normalize) const {
  Summary summary = quantities_[quantity].blank_summary();
  const Moments& m = moments_[quantity];
  summary.ess = 0;
  if (m.w == 0) return summary;
  normalize = normalize || quantities_[quantity].conditional;
  const auto n = static_cast<double>(draws_);
  const double unit = normalize ? 1 / m.w : std::exp(log_scale_) / n;
  const auto root = [](double variance) { return std::sqrt(std::max(variance, 0.0)); };
  const auto plain_error = [&](double mean, double ww_xx) {
    return root(unit * unit * ww_xx - mean * mean / n);
  };
  summary.ess = m.w * m.w / m.ww;

  for (std::size_t k = 0; k < summary.states.size(); ++k) {
    const auto [w, ww] = state_sums(quantity, k);
    const double p = summary.states[k].probability = normalize ? std::min(w / m.w, 1.0) : unit * w;
    summary.states[k].mcse =
        normalize ? unit * root(ww * (1 - p) * (1 - p) + (m.ww - ww) * p * p) : plain_error(p, ww);
  }
  if (!summary.states.empty()) return summary;
  if (normalize) {
    summary.mean = m.mean;
    summary.sd = root(m.w_dd / m.w);
    summary.mcse = summary.ess > 1 ? unit * root(m.ww_dd) : undefined;
    return summary;
  }
  const double mass = unit * m.w;
  summary.mean = mass * m.mean;
  summary.mcse = plain_error(summary.mean, m.ww_xx());
  summary.sd =
      summary.type == Summary::Type::boolean ? root(summary.mean * (1 - summary.mean)) : root(m.w_dd / m.w);
  if (summary.mcse > 0) summary.ess = std::pow(summary.sd / summary.mcse, 2);
  return summary;
}

/// By the delta method, its variance is Σw² sin²(x - direction) over the squared length of that sum.
Estimate Tally::direction(std::size_t quantity) const {
  const Circle& sums = circles_[quantity];
  const double length = std::hypot(sums.w_s, sums.w_c);
  const double s = sums.w_s / length;
  const double c = sums.w_c / length;
  const double across = c * c * sums.ww_ss - 2 * s * c * sums.ww_sc + s * s * sums.ww_cc;
  return {std::atan2(sums.w_s, sums.w_c), std::sqrt(std::max(across, 0.0)) / length};
}

double Tally::support(std::size_t quantity, bool normalize) const {
  const Moments& m = moments_[quantity];
  const bool plain = !normalize && !quantities_[quantity].conditional && m.w_abs_x > 0;
  return m.w == 0 ? 0 : plain ? m.w_abs_x * m.w_abs_x / m.ww_xx() : m.w * m.w / m.ww;
}

}  // namespace hunch::posterior
