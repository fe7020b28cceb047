// Exact draws from log-concave full conditionals.
#include <array>
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/mcmc/line_update.hpp"

namespace hunch::inference::gibbs {
namespace {

/// Adaptive rejection without derivatives (Gilks, 1992). Beyond its two points, a chord of a concave function
/// lies above it; between them, below.
class EnvelopeSearch {
 public:
  static constexpr bool as_is = true;

  void begin(const mcmc::Line& line) {
    point = line.start();
    done = false;
    bounds_ = line.extent();
    count_ = 0;
    rounds_ = 0;
    level_ = infinity;
  }

  void take(double log_density, const mcmc::Line& line, Chain& chain, Update& /*update*/) {
    done = log_density >= level_;
    if (!done && (++rounds_ == most_rounds || (count_ == 0 && log_density == -infinity))) {
      point = line.start();
      done = true;
    }
    if (!done) {
      learn(log_density);
      done = !explore() && propose(chain.random);
    }
    if (done) adapt_width(width_, 1.5 * std::abs(point - line.start()), chain);
  }

  double point = 0;
  bool done = false;

 private:
  static constexpr std::size_t most_points = 32;
  static constexpr int most_rounds = 500;

  struct Known {
    double x;
    double log_density;
  };

  /// A stretch of the envelope, which falls from `top` at `from` towards `to`.
  struct Piece {
    double from, to, top, fall;
  };

  void learn(double log_density) {
    if (log_density == -infinity) {
      (point < known_[0].x ? bounds_.lower : bounds_.upper) = point;
      return;
    }
    const auto end = known_.begin() + static_cast<std::ptrdiff_t>(count_);
    if (count_ == most_points) {
      // The end that is further down is not needed for a bracket.
      if (known_[1].log_density < end[-2].log_density) std::copy(known_.begin() + 1, end, known_.begin());
      --count_;
      return learn(log_density);
    }
    const auto place = std::lower_bound(known_.begin(), end, point,
                                        [](const Known& known, double x) { return known.x < x; });
    if (place != end && place->x == point) return;
    std::copy_backward(place, end, end + 1);
    *place = {point, log_density};
    ++count_;
  }

  /// Asks for more points, until there are three and the envelope falls at each open end.
  bool explore() {
    const Known& first = known_[0];
    const Known& last = known_[count_ - 1];
    const double stride = std::max({width_, last.x - first.x, 1e-14 * std::abs(first.x)});
    const bool rises_left = count_ == 1 || first.log_density >= known_[1].log_density;
    const bool open_left = bounds_.lower == -infinity && rises_left;
    const bool open_right =
        bounds_.upper == infinity && count_ > 1 && last.log_density >= known_[count_ - 2].log_density;
    if (!open_left && !open_right && count_ >= 3) return false;
    const bool left = open_left || (!open_right && first.x - bounds_.lower > bounds_.upper - last.x &&
                                    bounds_.upper < infinity);
    point = left ? std::max(first.x - stride, 0.5 * (first.x + bounds_.lower))
                 : std::min(last.x + stride, 0.5 * (last.x + bounds_.upper));
    level_ = infinity;
    return true;
  }

  double slope(std::size_t chord) const {
    return (known_[chord + 1].log_density - known_[chord].log_density) /
           (known_[chord + 1].x - known_[chord].x);
  }

  static Piece piece(const Known& anchor, double slope, double end) {
    const double rise = end == anchor.x ? 0 : slope * (end - anchor.x);
    return rise > 0 ? Piece{end, anchor.x, anchor.log_density + rise, std::abs(slope)}
                    : Piece{anchor.x, end, anchor.log_density, std::abs(slope)};
  }

  /// Draws from the envelope. True if the chord below it shows that the draw is taken.
  bool propose(stdlib::Random& random) {
    std::array<Piece, 2 * most_points> pieces;
    std::size_t count = 0;
    pieces[count++] = piece(known_[0], slope(0), bounds_.lower);
    pieces[count++] = piece(known_[count_ - 1], slope(count_ - 2), bounds_.upper);
    for (std::size_t i = 0; i + 1 < count_; ++i) {
      // Either neighbouring chord bounds this stretch, so rounding of their meeting point does no harm.
      const double share = i == 0            ? 0
                           : i + 2 == count_ ? 1
                                             : (slope(i) - slope(i + 1)) / (slope(i - 1) - slope(i + 1));
      const double meeting = std::lerp(known_[i].x, known_[i + 1].x, share > 0 ? std::min(share, 1.0) : 0);
      if (i > 0) pieces[count++] = piece(known_[i], slope(i - 1), meeting);
      if (i + 2 < count_) pieces[count++] = piece(known_[i + 1], slope(i + 1), meeting);
    }
    const double top = std::ranges::max(std::span(pieces).first(count), {}, &Piece::top).top;
    std::array<double, 2 * most_points> sums;
    double total = 0;
    for (std::size_t p = 0; p < count; ++p) {
      const double length = std::abs(pieces[p].to - pieces[p].from);
      sums[p] = total +=
          std::exp(pieces[p].top - top) *
          (pieces[p].fall > 0 ? -std::expm1(-pieces[p].fall * length) / pieces[p].fall : length);
    }
    const Piece& chosen = pieces[static_cast<std::size_t>(
        std::lower_bound(sums.data(), sums.data() + count - 1, total * random.uniform()) - sums.data())];
    const double length = std::abs(chosen.to - chosen.from);
    const double distance =
        chosen.fall > 0 ? -std::log1p(random.uniform() * std::expm1(-chosen.fall * length)) / chosen.fall
                        : length * random.uniform();
    point = chosen.from + std::copysign(distance, chosen.to - chosen.from);
    level_ = chosen.top - chosen.fall * distance + std::log(random.uniform());
    for (std::size_t i = 0; i + 1 < count_; ++i) {
      if (point >= known_[i].x && point <= known_[i + 1].x)
        return known_[i].log_density + slope(i) * (point - known_[i].x) >= level_;
    }
    return false;
  }

  std::array<Known, most_points> known_{};
  std::size_t count_ = 0;
  int rounds_ = 0;
  Interval bounds_;
  double level_ = infinity;
  double width_ = 1;
};

/// The forms of an argument in which a log density is concave, given the scales on which it is.
int forms_on(std::uint8_t scales) {
  using stdlib::Concavity;
  return ((scales & Concavity::as_is) != 0 ? Link::affine : 0) |
         ((scales & Concavity::in_log) != 0 ? Link::exp_affine : 0) |
         ((scales & Concavity::in_logit) != 0 ? Link::logistic : 0);
}

bool is_concave(Dependence& dependence, const Slice& slice) {
  const plan::Instruction& term = dependence.graph.instruction(slice.instruction);
  if (!is_library_term(term)) return false;
  const stdlib::Concavity& concavity = traits_of(term).concavity;
  const Link outcome = link_over(dependence, outcome_of(term), slice);
  if (outcome.depends() && !(concavity.outcome && outcome.is(Link::affine))) return false;
  const std::span<const plan::Operand> arguments = arguments_of(term);
  for (std::size_t p = 0; p < arguments.size(); ++p) {
    const Link link = link_over(dependence, arguments[p], slice);
    const bool may_depend = p < concavity.parameters.size() && (concavity.jointly || !outcome.depends());
    if (link.depends() && !(may_depend && (link.forms & forms_on(concavity.parameters[p])) != 0))
      return false;
  }
  return true;
}

}  // namespace

UpdatePtr adaptive_rejection(Schedule& schedule, std::span<const Site> sites) {
  if (schedule.graph().distribution(sites[0]).signature().discrete()) return nullptr;
  Dependence& dependence = schedule.analyse(sites);
  const bool concave = std::ranges::all_of(dependence.terms,
                                           [&](const Slice& slice) { return is_concave(dependence, slice); });
  return concave ? std::make_unique<mcmc::LineUpdate<EnvelopeSearch>>(schedule, sites) : nullptr;
}

}  // namespace hunch::inference::gibbs
