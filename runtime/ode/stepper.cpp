// The explicit pair 5(4) of Dormand and Prince (1980), and the L-stable pair ESDIRK 4(3) with six stages of
// Kennedy and Carpenter (2003).
//
// Boost.Odeint would not do. Its stiff stepper needs the Jacobian of the sensitivities too, which takes
// second derivatives, and factors that whole matrix; here Newton's method shares one factorisation of the
// states' among all columns (Maly and Petzold, 1996). The explicit pair is then one more table.
#include "runtime/ode/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "runtime/ode/strip.hpp"

namespace hunch::ode {
namespace {

constexpr std::size_t most_stages = 7;

/// In both, the first stage is explicit and the last is the result, so its slope starts the next step.
struct Tableau {
  using Row = std::array<double, most_stages>;
  std::size_t stages;
  /// The diagonal.
  double gamma;
  Row c;
  /// Below the diagonal.
  std::array<Row, most_stages> a;
  /// The weights of the result of lower order.
  Row embedded;
};

constexpr Tableau dormand_prince{
    7,
    0,
    {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1},
    {{{},
      {1. / 5},
      {3. / 40, 9. / 40},
      {44. / 45, -56. / 15, 32. / 9},
      {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
      {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
      {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}}},
    {5179. / 57600, 0, 7571. / 16695, 393. / 640, -92097. / 339200, 187. / 2100, 1. / 40}};

constexpr Tableau kennedy_carpenter{
    6,
    1. / 4,
    {0, 1. / 2, 83. / 250, 31. / 50, 17. / 20, 1},
    {{{},
      {1. / 4},
      {8611. / 62500, -1743. / 31250},
      {5012029. / 34652500, -654441. / 2922500, 174375. / 388108},
      {15267082809. / 155376265600, -71443401. / 120774400, 730878875. / 902184768, 2285395. / 8070912},
      {82889. / 524892, 0, 15625. / 83664, 69875. / 102672, -2260. / 8211}}},
    {4586570599. / 29645900160, 0, 178811875. / 945068544, 814220225. / 1159782912, -3700637. / 11593932,
     61727. / 225920}};

struct StepTuning {
  /// The error of a state is relative to its size, until it falls to this share of its own peak. So units do
  /// not matter, and the log of a decay is right for a long way.
  double least_share = 1e-6;
  /// An error below this share of the largest state is what rounding leaves of a sum that cancels.
  double noise = std::numeric_limits<double>::epsilon() / 16;
  /// The true error of a step may be this many times its allowance.
  double slip = 10;
  /// Newton's method ends once its error is this share of what a step may have.
  double newton_share = 0.02;
  /// If it needs more, a shorter step is cheaper.
  int most_iterations = 10;
};

constexpr StepTuning step_tuning;

/// Of a slope in a stage; or one past the last stage, in the error.
constexpr double weight_of(const Tableau& tableau, std::size_t stage, std::size_t slope) {
  if (stage < tableau.stages) return tableau.a[stage][slope];
  return (slope + 1 < stage ? tableau.a[stage - 1][slope] : tableau.gamma) - tableau.embedded[slope];
}

/// y + h Σ weight · slope, or the error, in the elements from `first` to `end`: `Width` at a time, and then
/// the rest. The table is a constant, so that the sum is written out.
template <const Tableau& Table, std::size_t Stage, std::size_t Width = 4>
[[gnu::always_inline]] inline void combine(const double* rows, std::size_t stride, double h,
                                           std::size_t first, std::size_t end, double* out) {
  for (; first + Width <= end; first += Width) {
    Strip<Width> sums = Stage < Table.stages ? Strip<Width>(rows + first) : Strip<Width>();
#pragma GCC unroll 7
    for (std::size_t k = 0; k < Stage; ++k)
      sums.add(h * weight_of(Table, Stage, k), rows + (1 + k) * stride + first);
    sums.store(out + first);
  }
  if constexpr (Width > 1) combine<Table, Stage, Width / 2>(rows, stride, h, first, end, out);
}

/// Whether `f` holds for each stage after the first, which it gets as a type.
template <const Tableau& Table, class F>
bool for_stages(F f) {
  return [&]<std::size_t... S>(std::index_sequence<S...>) {
    return (f(std::integral_constant<std::size_t, S + 1>()) && ...);
  }
  (std::make_index_sequence<Table.stages - 1>());
}

}  // namespace

Stepper::Stepper(Field compiled, double tolerance)
    : field(std::move(compiled)),
      tolerance_(tolerance),
      stride_(field.size()),
      rows_((1 + most_stages) * stride_),
      trial_(stride_),
      base_(stride_),
      error_(stride_),
      linearisations_(most_stages, field.blank_linearisation()),
      peaks_(field.states()),
      inverse_units_(field.columns().size()),
      pivots_(field.states()) {}

void Stepper::begin(std::span<const double> units) {
  std::ranges::transform(units, inverse_units_.begin(),
                         [](double unit) { return std::isnormal(unit) ? 1 / std::abs(unit) : 1; });
  std::ranges::fill(peaks_, 0);
  largest_ = 0;
  note_peaks();
  if (largest_ == 0) largest_ = 1;
  floor_ = step_tuning.noise * largest_;
}

void Stepper::note_peaks() {
  for (std::size_t i = 0; i < peaks_.size(); ++i) {
    peaks_[i] = std::max(peaks_[i], std::abs(point()[i]));
    largest_ = std::max(largest_, peaks_[i]);
  }
}

void Stepper::accept() {
  std::copy_n(trial(), stride_, point());
  std::copy_n(trial_slope(), stride_, row(1));
  note_peaks();
  floor_ = step_tuning.noise * largest_;
}

/// The error that the trial step may have in a state.
double Stepper::allowance(std::size_t state) const {
  const double size = std::max(std::abs(rows_[state]), std::abs(trial_[state]));
  return tolerance_ * (size + step_tuning.least_share * peaks_[state]) + floor_ + smallest_real;
}

/// The largest ratio of an error to what is allowed: of a state, or as a root mean square, of its
/// sensitivities. One of those may be off by the tolerance of its own size, and by as much as moves its state
/// by that state's allowance over one unit.
double Stepper::norm(const double* error) {
  const std::size_t n = field.states();
  const std::size_t m = inverse_units_.size();
  const double* const y = trial();
  const double* const inverse_units = inverse_units_.data();
  double worst = 0;
  double total = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double allowed = allowance(i);
    double squares = 0;
    for (std::size_t j = 0, k = n + i * m; j < m; ++j, ++k) {
      const double ratio =
          error[k] / (tolerance_ * std::abs(y[k]) + allowed * inverse_units[j] + smallest_real);
      squares += ratio * ratio;
    }
    worst = std::max(
        {worst, std::abs(error[i]) / allowed, m > 0 ? std::sqrt(squares / static_cast<double>(m)) : 0});
    total += error[i] + y[i] + squares;
  }
  return std::isfinite(total) ? worst : not_a_number;
}

/// Models take the log of what has decayed. So a state that has slipped below 0 by no more than its error is
/// reflected, unless the equations drive it on from 0. False unless the slope is then finite.
bool Stepper::keep_signs(double t) {
  const auto has_slipped = [&](std::size_t i) {
    return trial_[i] < 0 && point()[i] >= 0 && -trial_[i] <= step_tuning.slip * allowance(i);
  };
  const std::size_t n = field.states();
  std::size_t first = 0;
  while (first < n && !has_slipped(first)) ++first;
  if (first == n) return true;
  base_ = trial_;
  for (std::size_t i = first; i < n; ++i) base_[i] = has_slipped(i) ? 0 : base_[i];
  if (!field.slope(t, base_.data(), error_.data())) return true;
  for (std::size_t i = first; i < n; ++i)
    trial_[i] = has_slipped(i) && error_[i] >= 0 ? -trial_[i] : trial_[i];
  return field.slope(t, trial(), row(stages_));
}

/// Models take the difference of a total as a rate. So a state stays where it is if it has moved by no more
/// than its error, and in a direction that its slope has at neither end.
bool Stepper::keep_directions(double t) {
  bool changed = false;
  for (std::size_t i = 0; i < field.states(); ++i) {
    const double rise = trial_[i] - point()[i];
    const auto [least, most] = std::minmax(slope()[i], trial_slope()[i]);
    const bool is_against = (rise > 0 && most <= 0) || (rise < 0 && least >= 0);
    if (!is_against || std::abs(rise) > step_tuning.slip * allowance(i)) continue;
    trial_[i] = point()[i];
    changed = true;
  }
  return !changed || field.slope(t, trial(), row(stages_));
}

/// The states go first, since the sensitivities are linear given those.
bool Stepper::explicit_stages(double t, double h) {
  const std::size_t n = field.states();
  const std::size_t size = stride_;
  double* const rows = point();
  double* const y = trial_.data();
  const auto of_states = [&](auto stage) {
    // One by one: a wide load of slopes that were just stored singly would stall.
    combine<dormand_prince, stage(), 1>(rows, size, h, 0, n, y);
    return field.state_slope(t + dormand_prince.c[stage] * h, y, rows + (1 + stage) * size,
                             linearisations_[stage]);
  };
  const auto of_sensitivities = [&](auto stage) {
    combine<dormand_prince, stage()>(rows, size, h, n, size, y);
    field.sensitivity_slope(linearisations_[stage], y + n, rows + (1 + stage) * size + n);
    return true;
  };
  if (!for_stages<dormand_prince>(of_states)) return false;
  if (size > n) for_stages<dormand_prince>(of_sensitivities);
  stages_ = dormand_prince.stages;
  combine<dormand_prince, dormand_prince.stages>(rows, size, h, 0, size, error_.data());
  return true;
}

bool Stepper::implicit_stages(double t, double h) {
  const double h_gamma = h * kennedy_carpenter.gamma;
  const auto solve = [&](auto stage) {
    combine<kennedy_carpenter, stage()>(point(), stride_, h, 0, stride_, base_.data());
    return solve_stage(t + kennedy_carpenter.c[stage] * h, h_gamma, stage);
  };
  if (!factor(t, h_gamma) || !for_stages<kennedy_carpenter>(solve)) return false;
  stages_ = kennedy_carpenter.stages;
  combine<kennedy_carpenter, kennedy_carpenter.stages>(point(), stride_, h, 0, stride_, error_.data());
  // The lower order does not damp the fast modes, so its error is filtered (Hairer and Wanner, IV.8).
  divide(error_.data(), 1);
  divide(error_.data() + field.states(), inverse_units_.size());
  return true;
}

double Stepper::attempt(Scheme scheme, double t, double h) {
  if (!(scheme == Scheme::implicit ? implicit_stages(t, h) : explicit_stages(t, h))) return not_a_number;
  const double error = norm(error_.data());
  return error > 1 || (keep_signs(t + h) && keep_directions(t + h)) ? error : not_a_number;
}

/// Y = base + hγ f(Y), by a simplified Newton's method.
bool Stepper::solve_stage(double t, double h_gamma, std::size_t stage) {
  const std::size_t size = field.size();
  double* const slope = row(1 + stage);
  for (std::size_t k = 0; k < size; ++k) trial_[k] = base_[k] + h_gamma * row(stage)[k];
  double before = 0;
  for (int iteration = 0; iteration < step_tuning.most_iterations; ++iteration) {
    if (!field.slope(t, trial(), slope)) return false;
    for (std::size_t k = 0; k < size; ++k) error_[k] = base_[k] + h_gamma * slope[k] - trial_[k];
    divide(error_.data(), 1);
    divide(error_.data() + field.states(), inverse_units_.size());
    for (std::size_t k = 0; k < size; ++k) trial_[k] += error_[k];
    // With changes that shrink by the rate r, the error is at most r / (1 − r) of the last.
    const double change = norm(error_.data());
    const double left = iteration > 0 && change < before / 2 ? change * change / (before - change) : change;
    if (left <= step_tuning.newton_share) {
      for (std::size_t k = 0; k < size; ++k) slope[k] = (trial_[k] - base_[k]) / h_gamma;
      return true;
    }
    if (std::isnan(change) || (iteration > 1 && change > 2 * before)) return false;
    before = change;
  }
  return false;
}

/// Gaussian elimination with partial pivoting. It is written out, since the matrices are tiny or sparse, and
/// it can pass over zeros.
bool Stepper::factor(double t, double h_gamma) {
  const std::size_t n = field.states();
  factors_.resize(n * n);
  const auto line = [&](std::size_t i) { return &factors_[i * n]; };
  field.jacobian(t, point(), line(0));
  for (double& entry : factors_) entry *= -h_gamma;
  for (std::size_t i = 0; i < n; ++i) line(i)[i] += 1;
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t& pivot = pivots_[k] = k;
    for (std::size_t i = k + 1; i < n; ++i)
      pivot = std::abs(line(i)[k]) > std::abs(line(pivot)[k]) ? i : pivot;
    if (!std::isnormal(line(pivot)[k])) return false;
    if (pivot != k) std::swap_ranges(line(k), line(k) + n, line(pivot));
    line(k)[k] = 1 / line(k)[k];
    for (std::size_t i = k + 1; i < n; ++i) {
      const double multiple = line(i)[k] *= line(k)[k];
      if (multiple == 0) continue;
      for (std::size_t j = k + 1; j < n; ++j) line(i)[j] -= multiple * line(k)[j];
    }
  }
  return true;
}

/// Solves for a matrix with a row of `width` values for each state.
void Stepper::divide(double* values, std::size_t width) const {
  const std::size_t n = width > 0 ? field.states() : 0;
  const auto line = [&](std::size_t i) { return values + i * width; };
  const auto eliminate = [&](std::size_t i, std::size_t k) {
    const double multiple = factors_[i * n + k];
    if (multiple == 0) return;
    for (std::size_t j = 0; j < width; ++j) line(i)[j] -= multiple * line(k)[j];
  };
  for (std::size_t i = 0; i < n; ++i) {
    if (pivots_[i] != i) std::swap_ranges(line(i), line(i) + width, line(pivots_[i]));
    for (std::size_t k = 0; k < i; ++k) eliminate(i, k);
  }
  for (std::size_t i = n; i-- > 0;) {
    for (std::size_t k = i + 1; k < n; ++k) eliminate(i, k);
    for (std::size_t j = 0; j < width; ++j) line(i)[j] *= factors_[i * n + i];
  }
}

void Stepper::interpolate(double share, double h, double* z) {
  for (std::size_t i = 0; i < field.states(); ++i) {
    const double rise = trial_[i] - point()[i];
    const double bend = (1 - share) * (h * slope()[i] - rise) + share * (rise - h * trial_slope()[i]);
    z[i] = point()[i] + share * (rise + (1 - share) * bend);
  }
}

}  // namespace hunch::ode
