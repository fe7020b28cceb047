// The control of steps (Hairer, Nørsett and Wanner, II.4), the search for crossings, and the jump of the
// sensitivities there (Galán, Feehery and Barton, 1999).
//
// Steps end on each time and each crossing, so nothing that is reported is interpolated.
#include "runtime/ode/solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace hunch::ode {
namespace {

struct ControlTuning {
  /// A step aims a little short of what its error allows, so that few are rejected.
  double safety = 0.9;
  /// Most of that margin is given up where it saves a step before one of the times.
  double stretch = 1.08;
  /// An estimate of the error is trusted for no larger change of the step.
  double least_factor = 0.1;
  double most_factor = 5;
  /// The first step is at most this share of the whole span.
  double first_share = 0.01;
  /// After so many explicit steps, one implicit step is tried, at about 2% of their cost.
  std::size_t trial_period = 200;
  /// It pays if it can be this many times as long.
  double trial_gain = 10;
  /// The guards are also looked at inside a step, at these shares of it.
  std::array<double, 2> probes{0.3, 0.7};
  /// A guard on time that bends by more than this share of its distance from 0 could hide a crossing.
  double most_bend = 0.1;
  /// Probes shorten no step below this share of the span, since a guard that is all noise never looks
  /// straight.
  double least_probed_share = 1e-4;
  /// So many crossings in a row, each within this share of the span of the last, are chatter.
  std::size_t most_quick_crossings = 100;
  double quick_share = 1e-9;
  /// Beyond this size, a value that is not finite comes from overflow.
  double huge = 1e100;
};

constexpr ControlTuning control;

/// The change of a step that would bring its error just within bounds. Single precision is quicker, and
/// enough.
double ideal_factor(double error, Scheme scheme) {
  const float order = scheme == Scheme::implicit ? 4 : 5;
  return control.safety * std::pow(static_cast<float>(std::clamp(error, 1e-20, 1e20)), -1 / order);
}

}  // namespace

Solver::Solver(Field field, double tolerance, bool stiff)
    : stepper_(std::move(field), tolerance),
      tolerance_(tolerance),
      stiff_(stiff),
      here_(stepper_.field.guard_count()),
      there_(here_),
      between_(here_),
      probe_(here_),
      incoming_(stepper_.field.states()),
      state_work_(incoming_),
      column_work_(stepper_.field.columns().size()) {}

void Solver::begin(const Problem& problem) {
  Field& field = stepper_.field;
  scheme_ = stiff_ ? Scheme::implicit : Scheme::explicit_;
  time_ = last_crossing_ = problem.start;
  span_ = problem.times.back() - problem.start;
  steps_left_ = most_steps + problem.times.size();
  steps_since_trial_ = quick_crossings_ = 0;
  was_rejected_ = is_relaxed_ = false;
  cause_.reset();

  double* const y = stepper_.point();
  std::fill(std::copy_n(problem.initial, field.states(), y), y + field.size(), 0.0);
  field.set_coefficients(problem.coefficients);
  field.settle(time_, y);
  field.guards(time_, y, here_.data());
  seed_sensitivities(problem);
  if (!stepper_.refresh(time_)) cause_ = Failure::Cause::undefined;

  double speed = 0;
  for (std::size_t i = 0; i < field.states(); ++i) speed = std::max(speed, std::abs(stepper_.slope()[i]));
  step_ = std::min(control.first_share * span_, std::pow(tolerance_, 0.2) * stepper_.largest() / speed);
  step_ = std::max(step_, least_step());
}

/// S starts as the identity in the initial state, as 0 in the coefficients, and as −f in the start.
void Solver::seed_sensitivities(const Problem& problem) {
  const Columns& columns = field().columns();
  const std::size_t m = columns.size();
  double* const sensitivities = stepper_.point() + field().states();
  std::size_t j = 0;
  for (const std::size_t i : columns.initial) {
    sensitivities[i * m + j] = 1;
    column_work_[j++] = problem.initial[i];
  }
  for (const std::size_t k : columns.coefficients) column_work_[j++] = problem.coefficients[k];
  if (columns.start) {
    column_work_[j] = span_;
    stepper_.refresh(time_);
    for (std::size_t i = 0; i < field().states(); ++i) sensitivities[i * m + j] = -stepper_.slope()[i];
  }
  stepper_.begin(column_work_);
}

/// A few units in the last place of the time.
double Solver::least_step() const {
  return 4 * std::numeric_limits<double>::epsilon() * std::max(std::abs(time_), 1e-100 * span_);
}

double Solver::attempt(double next) {
  if (steps_left_ == 0)
    cause_ = Failure::Cause::too_many_steps;
  else
    --steps_left_;
  return stepper_.attempt(scheme_, time_, next - time_);
}

void Solver::step_towards(double end) {
  // The last steps before the end are of one length, so that none is a sliver.
  const double rest = end - time_;
  const double steps = std::ceil(rest / (control.stretch * step_));
  double next = steps <= 1 ? end : time_ + (steps <= 8 ? rest / steps : step_);
  const double length = next - time_;
  const double error = attempt(next);
  if (!(error <= 1)) return shorten(length, error);

  std::optional<std::size_t> crossed;
  if (!here_.empty()) {
    stepper_.field.guards(next, stepper_.trial(), there_.data());
    if (const std::optional<double> share = hidden_crossing(next)) {
      step_ = std::max(*share * length, least_step());
      return;
    }
    if (is_crossed(there_)) {
      crossed = locate(next);
      if (!crossed) return shorten(length, not_a_number);
    }
    if (crossed && !column_work_.empty()) find_incoming(next);
    here_.swap(there_);
  }
  stepper_.accept();
  time_ = next;
  is_relaxed_ = false;
  const double factor =
      std::min(ideal_factor(error, scheme_), std::exchange(was_rejected_, false) ? 1 : control.most_factor);
  // A step that the end cut short says little of a longer one.
  step_ = std::max({factor * length, length == rest && factor >= 1 ? step_ : 0, least_step()});
  if (crossed) return cross(*crossed);
  if (scheme_ == Scheme::explicit_ && ++steps_since_trial_ >= control.trial_period && factor < 2)
    try_implicit(end);
}

/// The least step gets a second chance, in which a state that is still near 0 need not be right to the
/// tolerance of its own size.
void Solver::shorten(double length, double error) {
  was_rejected_ = true;
  if (step_ <= least_step() && std::exchange(is_relaxed_, true)) {
    cause_ = stepper_.largest() > control.huge                    ? Failure::Cause::overflow
             : std::isnan(error) && !field().undefined_at.empty() ? Failure::Cause::undefined
                                                                  : Failure::Cause::vanishing_steps;
  }
  if (is_relaxed_) stepper_.relax();
  const double factor = std::isfinite(error) ? ideal_factor(error, scheme_) : 0.25;
  step_ = std::max(std::max(factor, control.least_factor) * std::min(length, step_), least_step());
}

/// If a far longer implicit step is accurate, then stability holds the explicit ones back: the system is
/// stiff. A trial costs more in a large system, and is rarer there.
void Solver::try_implicit(double end) {
  const double length = control.trial_gain * step_;
  const std::size_t n = field().states();
  if (length > end - time_ || steps_since_trial_ < n * n / 8) return;
  steps_since_trial_ = 0;
  if (!(stepper_.attempt(Scheme::implicit, time_, length) <= 1)) return;
  scheme_ = Scheme::implicit;
  step_ = length;
}

bool Solver::is_crossed(const std::vector<double>& guards) const {
  return std::ranges::any_of(guards, [](double guard) { return guard > 0; });
}

/// A guard may rise above 0 and fall again within the trial step. If so, gives a share of it to try instead.
std::optional<double> Solver::hidden_crossing(double next) {
  const double length = next - time_;
  if (length <= std::max(control.least_probed_share * span_, 8 * least_step())) return std::nullopt;
  for (const double share : control.probes) {
    stepper_.interpolate(share, length, state_work_.data());
    stepper_.field.guards(time_ + share * length, state_work_.data(), probe_.data());
    for (std::size_t k = 0; k < probe_.size(); ++k) {
      const double bend = std::abs(probe_[k] - (here_[k] + share * (there_[k] - here_[k])));
      const double distance = std::max(std::abs(here_[k]), std::abs(there_[k]));
      if (probe_[k] > 0 && !(there_[k] > 0)) return share;
      if (field().is_timed(k) && bend > control.most_bend * distance) return 0.5;
    }
  }
  return std::nullopt;
}

/// Moves `next` to just past the first crossing, leaves the trial step there, and returns its guard; or
/// nothing if a step fails. It is the method of false position, in which an end that stays counts for less
/// and less (Dowell and Jarratt, 1971).
std::optional<std::size_t> Solver::locate(double& next) {
  const double resolution =
      2 * std::numeric_limits<double>::epsilon() * std::max(std::abs(time_), std::abs(next));
  double before = time_;
  double weight = 1;
  between_ = here_;
  for (int moved = 0, round = 1;; ++round) {
    std::size_t first = 0;
    double share = infinity;
    for (std::size_t k = 0; k < there_.size(); ++k) {
      const double below = weight * -between_[k];
      const double own =
          std::isfinite(below + there_[k]) ? std::max(below, 0.0) / (std::abs(below) + there_[k]) : 0.5;
      if (there_[k] > 0 && own < share) std::tie(first, share) = std::pair(k, own);
    }
    if (next - before <= 2 * resolution || cause_)
      return moved >= 0 || attempt(next) <= 1 ? std::optional(first) : std::nullopt;
    if (round % 4 == 0) share = 0.5;  // so that it ends even if the guard is not smooth
    const double middle =
        std::clamp(before + share * (next - before), before + resolution, next - resolution);
    if (!std::isfinite(attempt(middle))) return std::nullopt;
    stepper_.field.guards(middle, stepper_.trial(), probe_.data());
    const int side = is_crossed(probe_) ? 1 : -1;
    weight = side != moved ? 1 : side > 0 ? weight / 2 : weight * 2;
    moved = side;
    (side > 0 ? next : before) = middle;
    (side > 0 ? there_ : between_).swap(probe_);
  }
}

/// f⁻, at the end of the trial step; or just before, if the old branch has no value past the crossing.
void Solver::find_incoming(double next) {
  for (double back = 0; back <= 1;) {
    for (std::size_t i = 0; i < incoming_.size(); ++i)
      state_work_[i] = std::lerp(stepper_.trial()[i], stepper_.point()[i], back);
    if (stepper_.field.held_slope(std::lerp(next, time_, back), state_work_.data(), incoming_.data())) return;
    back = std::max(4 * back, std::numeric_limits<double>::epsilon());
  }
  std::copy_n(stepper_.slope(), incoming_.size(), incoming_.begin());
}

/// A crossing that comes dτ later follows the old slope for that much longer: S grows by (f⁻ − f⁺) dτ.
void Solver::cross(std::size_t guard) {
  Field& field = stepper_.field;
  double* const y = stepper_.point();
  const std::size_t n = field.states();
  const std::size_t m = column_work_.size();
  if (m > 0) field.crossing_delays(guard, time_, y, incoming_.data(), column_work_.data());
  field.settle(time_, y);
  field.guards(time_, y, here_.data());
  if (!stepper_.refresh(time_)) cause_ = Failure::Cause::undefined;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < m; ++j)
      y[n + i * m + j] += (incoming_[i] - stepper_.slope()[i]) * column_work_[j];
  }
  if (m > 0) stepper_.refresh(time_);

  const bool is_quick = time_ - std::exchange(last_crossing_, time_) <=
                        std::max(control.quick_share * span_, 1e4 * least_step());
  quick_crossings_ = is_quick ? quick_crossings_ + 1 : 0;
  if (quick_crossings_ > control.most_quick_crossings) cause_ = Failure::Cause::chatter;
}

}  // namespace hunch::ode
