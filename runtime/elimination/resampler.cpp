// Runs the steps of an elimination on plain weights, and on the log scale where those underflow.
#include "runtime/elimination/resampler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "stdlib/base/constants.hpp"
#include "stdlib/simd/kernels.hpp"

namespace hunch::elimination {

Resampler::Resampler(const BucketTree& tree, std::vector<std::uint32_t> sizes, std::span<const Table> factors)
    : sizes_(std::move(sizes)), starts_{0} {
  for (const Table& factor : factors)
    starts_.push_back(starts_.back() + static_cast<std::uint32_t>(joint_size(factor.scope, sizes_)));
  values_ = starts_.back();
  const auto narrow = [](std::size_t n) { return static_cast<std::uint32_t>(n); };
  std::vector<std::vector<std::pair<Scope, std::uint32_t>>> inputs(tree.buckets.size());
  std::vector<std::uint32_t> positions;
  for (std::size_t b = 0; b < tree.buckets.size(); ++b) {
    const BucketTree::Bucket& bucket = tree.buckets[b];
    for (const std::uint32_t f : bucket.factors) inputs[b].emplace_back(factors[f].scope, starts_[f]);
    const auto entries = static_cast<std::uint32_t>(joint_size(bucket.scope, sizes_));
    const std::uint32_t states = sizes_[bucket.scope.back()];
    const Step& step = steps_.emplace_back(Step{
        bucket.scope.back(), states, entries / states, narrow(inputs[b].size()), values_, values_ + entries,
        narrow(sources_.size()), narrow(separators_.size()), narrow(bucket.scope.size() - 1)});
    values_ += entries + step.rows;
    sparse_ = sparse_ && step.inputs <= 4;
    separators_.insert(separators_.end(), bucket.scope.begin(), bucket.scope.end() - 1);
    sources_.resize(sources_.size() + std::size_t{entries} * step.inputs);
    for (std::size_t input = 0; input < step.inputs; ++input) {
      project(bucket.scope, inputs[b][input].first, sizes_, positions);
      for (std::size_t i = 0; i < entries; ++i)
        sources_[step.first_source + i * step.inputs + input] = inputs[b][input].second + positions[i];
    }
    if (bucket.parent != BucketTree::no_parent)
      inputs[bucket.parent].emplace_back(bucket.separator(), step.message);
  }
}

/// A message is 0 only for this reason, and never by underflow.
bool Resampler::is_ruled_out(const Step& step, std::uint32_t row, const double* log_weights,
                             const double* values) const {
  const auto is_zero = [&](std::uint32_t at) {
    return at < size() ? log_weights[at] == -infinity : values[at] == 0;
  };
  const std::uint32_t* source = &sources_[step.first_source + std::size_t{row} * step.states * step.inputs];
  for (std::uint32_t k = 0; k < step.states; ++k, source += step.inputs) {
    if (std::none_of(source, source + step.inputs, is_zero)) return false;
  }
  return true;
}

/// Returns the sum of the message, or NaN if a row is so small that what underflowed in it may count. A
/// template argument of 0 stands for any number.
template <std::uint32_t Inputs, std::uint32_t States>
double Resampler::multiply(const Step& step, const double* log_weights, double* values) const {
  constexpr double safe = 1e-150;
  const std::uint32_t* source = sources_.data() + step.first_source;
  double* entry = values + step.table;
  double total = 0;
  for (std::uint32_t row = 0; row < step.rows; ++row) {
    double sum = 0;
    for (std::uint32_t k = 0; k < (States > 0 ? States : step.states); ++k) {
      double product = 1;
      for (std::uint32_t input = 0; input < (Inputs > 0 ? Inputs : step.inputs); ++input)
        product *= values[*source++];
      *entry++ = sum += product;
    }
    if (!(sum >= safe) && !(sum == 0 && is_ruled_out(step, row, log_weights, values))) return not_a_number;
    total += values[step.message + row] = sum;
  }
  return total;
}

double Resampler::filter(const double* log_weights, double* values) const {
  double log_total = 0;
  for (std::size_t f = 0; f + 1 < starts_.size(); ++f) {
    double top = -largest_real;
    for (std::uint32_t i = starts_[f]; i < starts_[f + 1]; ++i) top = std::max(top, log_weights[i]);
    for (std::uint32_t i = starts_[f]; i < starts_[f + 1]; ++i) values[i] = log_weights[i] - top;
    log_total += top;
  }
  simd::apply(simd::Unary::exp, {values, true}, values, size());
  double scale = 1;
  for (const Step& step : steps_) {
    const double total = step.inputs == 1   ? multiply<1, 0>(step, log_weights, values)
                         : step.inputs == 2 ? multiply<2, 0>(step, log_weights, values)
                         : step.inputs != 3 ? multiply<0, 0>(step, log_weights, values)
                         : step.states == 2 ? multiply<3, 2>(step, log_weights, values)
                                            : multiply<3, 0>(step, log_weights, values);
    if (sparse_ && step.separators > 0 && total > 1e-20 && total < 1e10) continue;
    if (!(total > 0)) return filter_on_log_scale(log_weights, values);
    for (const double inverse = 1 / total; double& value : std::span(values + step.message, step.rows))
      value *= inverse;
    scale *= total;
    if (scale < 1e-100 || scale > 1e100) log_total += std::log(std::exchange(scale, 1));
  }
  return log_total + std::log(scale);
}

double Resampler::filter_on_log_scale(const double* log_weights, double* values) const {
  std::copy_n(log_weights, size(), values);
  double log_total = 0;
  for (const Step& step : steps_) {
    const std::uint32_t* source = sources_.data() + step.first_source;
    for (std::size_t row = 0; row < step.rows; ++row) {
      const std::span entries(values + step.table + row * step.states, step.states);
      for (double& entry : entries) {
        entry = 0;
        for (std::uint32_t input = 0; input < step.inputs; ++input) entry += values[*source++];
      }
      const double top = std::max(std::ranges::max(entries), -largest_real);
      double sum = 0;
      for (double& entry : entries) entry = sum += std::exp(entry - top);
      values[step.message + row] = top + std::log(sum);
    }
    if (step.separators == 0) log_total += values[step.message];
  }
  return log_total;
}

bool Resampler::draw(std::span<const double> log_weights, stdlib::Random& random, Work& work) const {
  work.values.resize(std::max<std::size_t>(work.values.size(), values_));
  work.states.resize(sizes_.size());
  if (!(filter(log_weights.data(), work.values.data()) > -infinity)) return false;
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    std::size_t row = 0;
    for (const std::uint32_t variable :
         std::span(separators_).subspan(step->first_separator, step->separators))
      row = row * sizes_[variable] + work.states[variable];
    const double* sums = &work.values[step->table + row * step->states];
    const double target = random.uniform() * sums[step->states - 1];
    std::uint32_t state = 0;
    for (std::uint32_t k = 0; k + 1 < step->states; ++k) state += sums[k] < target ? 1 : 0;
    work.states[step->variable] = state;
  }
  return true;
}

/// From the last step back, each row shares its probability out among its entries.
double Resampler::weigh(const double* log_weights, double* work) const {
  double* const sums = work + values_;
  const double log_total = filter(log_weights, sums);
  std::fill_n(work, values_, 0.0);
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    const std::uint32_t* source = sources_.data() + step->first_source;
    const double* entry = sums + step->table;
    for (std::uint32_t row = 0; row < step->rows; ++row) {
      const double share = (step->separators == 0 ? 1 : work[step->message + row]) *
                           (1 / std::max(entry[step->states - 1], smallest_real));
      double before = 0;
      for (std::uint32_t k = 0; k < step->states; ++k, before = *entry++) {
        const double probability = share * (*entry - before);
        for (std::uint32_t input = 0; input < step->inputs; ++input) work[*source++] += probability;
      }
    }
  }
  return log_total;
}

}  // namespace hunch::elimination
