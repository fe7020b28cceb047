// Functions of transition matrices.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "stdlib/distributions/distribution.hpp"
#include "stdlib/functions/array_function.hpp"
#include "stdlib/functions/derivatives.hpp"
#include "stdlib/math/linear.hpp"

namespace hunch::stdlib {
namespace {

constexpr std::string_view not_stochastic =
    "each row of a transition matrix must hold probabilities that sum to 1";
constexpr std::size_t no_target = ~std::size_t{0};

/// Copies rows of probabilities, and takes the rounding out of their sums. False if they are none.
bool copy_stochastic(const double* from, linear::View to) {
  for (std::size_t i = 0; i < to.rows; ++i, from += to.columns) {
    const double total = std::accumulate(from, from + to.columns, 0.0);
    if (!(std::abs(total - 1) <= simplex_tolerance) || *std::min_element(from, from + to.columns) < 0)
      return false;
    std::transform(from, from + to.columns, &to(i, 0), [total](double p) { return p / total; });
  }
  return true;
}

/// Takes the states out of a chain one by one, and passes their transitions on (Grassmann, Taksar and Heyman,
/// 1985). Nothing is subtracted, so the rarest transitions keep their digits. One state stays of each closed
/// class: its sink.
class Reduced {
 public:
  /// The target is made absorbing.
  explicit Reduced(const ArrayCall& call, std::size_t target = no_target)
      : size(call.arguments[0].extent(0)),
        ends{call.scratch.data(), size, size},
        inflow{ends.data + size * size, size, size},
        steps(inflow.data + size * size) {
    valid = copy_stochastic(call.arguments[0].data, ends);
    std::fill_n(steps, size, 1.0);
    if (target != no_target) std::fill_n(&ends(target, 0), size, 0.0);
    for (std::size_t k = 0; k < size && valid; ++k) remove(k);
  }
  bool is_sink(std::size_t k) const { return steps[k] == 0; }

  std::size_t size;
  bool valid;
  /// (i, k): the probability that the chain goes from i to the sink k.
  linear::View ends;
  /// (i, k): the visits to k for each visit to i, among the states that were left when k went.
  linear::View inflow;
  /// The mean number until a sink.
  double* steps;

 private:
  void remove(std::size_t k) const {
    double* row = &ends(k, 0);
    row[k] = 0;
    const double leaving = std::accumulate(row, row + size, 0.0);
    if (leaving == 0) {
      row[k] = 1;
      steps[k] = 0;
      return;
    }
    std::transform(row, row + size, row, [leaving](double p) { return p / leaving; });
    steps[k] /= leaving;
    for (std::size_t i = 0; i < size; ++i) {
      const double share = std::exchange(ends(i, k), 0.0);
      inflow(i, k) = i > k ? share / leaving : 0;
      if (share == 0) continue;
      simd::add_product({row, true}, {&share, false}, &ends(i, 0), size);
      steps[i] += share * steps[k];
    }
  }
};

std::string_view stationary(const ArrayCall& call) {
  const Reduced chain(call);
  if (!chain.valid) return not_stochastic;
  if (std::count(chain.steps, chain.steps + chain.size, 0.0) != 1)
    return "the chain has more than one closed class of states, so its stationary distribution is not unique";
  const std::span<double> share = call.result;
  std::fill(share.begin(), share.end(), 0.0);
  for (std::size_t k = chain.size; k-- > 0;) {
    share[k] = chain.is_sink(k) ? 1 : 0;
    for (std::size_t i = k + 1; i < chain.size && !chain.is_sink(k); ++i)
      share[k] += share[i] * chain.inflow(i, k);
    const double total = std::accumulate(share.begin(), share.end(), 0.0);
    for (double& p : share) p = total > 0 ? p / total : 0;
  }
  return {};
}

bool is_absorbing(const ArrayCall& call, std::size_t state) {
  const std::size_t size = call.arguments[0].extent(0);
  const double* row = call.arguments[0].data + state * size;
  return row[state] > 0 && static_cast<std::size_t>(std::count(row, row + size, 0.0)) == size - 1;
}

std::string_view absorption_probabilities(const ArrayCall& call) {
  const Reduced chain(call);
  for (std::size_t k = 0; k < chain.size; ++k) {
    const bool absorbs = is_absorbing(call, k);
    for (std::size_t i = 0; i < chain.size; ++i)
      call.result[i * chain.size + k] = absorbs ? chain.ends(i, k) : 0;
  }
  return chain.valid ? "" : not_stochastic;
}

/// With a second argument, until that state; without, until any absorbing one.
template <bool Times>
std::string_view arrival(const ArrayCall& call) {
  const bool has_target = call.arguments.size() == 2;
  if (has_target && !Interval{1, static_cast<double>(call.result.size())}.contains(*call.arguments[1].data))
    return "the target is not a state of the chain";
  const std::size_t target = has_target ? static_cast<std::size_t>(*call.arguments[1].data) - 1 : no_target;
  const Reduced chain(call, target);
  for (std::size_t i = 0; i < chain.size; ++i)
    call.result[i] = Times ? chain.steps[i] : chain.ends(i, target);
  for (std::size_t k = 0; k < chain.size && Times; ++k) {
    if (has_target ? k == target : is_absorbing(call, k)) continue;
    for (std::size_t i = 0; i < chain.size; ++i)
      call.result[i] = chain.ends(i, k) > 0 ? infinity : call.result[i];
  }
  return chain.valid ? "" : not_stochastic;
}

/// Step by step for a short time, and by squaring for a long one.
std::string_view marginal(const ArrayCall& call) {
  const std::size_t size = call.result.size();
  const linear::View now{call.result.data(), 1, size};
  const linear::View stride{call.scratch.data(), size, size};
  double* product = stride.data + size * size;
  if (!copy_stochastic(call.arguments[0].data, now)) return "the initial probabilities must sum to 1";
  if (!copy_stochastic(call.arguments[1].data, stride)) return not_stochastic;
  if (!(*call.arguments[2].data >= 1)) return "the time of a chain starts at 1";
  const auto advance = [&](linear::View rows) {
    linear::multiply(rows, stride, {product, rows.rows, size});
    copy_stochastic(product, rows);
  };
  for (auto steps = static_cast<std::uint64_t>(*call.arguments[2].data) - 1; steps > 0;) {
    const bool single = steps % 2 == 1 || steps <= 2 * size;
    advance(single ? now : stride);
    steps = single ? steps - 1 : steps / 2;
  }
  return {};
}

template <std::size_t Rank>
std::optional<Shape> by_state(std::span<const ArrayView> arguments) {
  const std::size_t size = arguments[0].extent(0);
  return size > 0 && *arguments[arguments.size() == 3 ? 1 : 0].shape == Shape{size, size}
             ? std::optional(Shape(Rank, size))
             : std::nullopt;
}

}  // namespace

std::vector<ArrayFunction> markov_functions() {
  using F = ArrayFunction;
  using enum Typing;
  return {
      {"marginal",
       "initial, transition, t",
       "The probability of each state at time t. At time 1 it is initial.",
       {1, 2, F::whole},
       1,
       real,
       by_state<1>,
       marginal,
       {.formula = rules::marginal}},
      {"stationary",
       "transition",
       "The distribution that a step leaves as it is. It is an error if there are several.",
       {2},
       1,
       real,
       by_state<1>,
       stationary,
       {.adjoint = rules::stationary_adjoint}},
      {"absorption_probabilities",
       "transition",
       "At [i, j], the probability of going from i to the absorbing state j; 0 if j is not absorbing.",
       {2},
       2,
       real,
       by_state<2>,
       absorption_probabilities,
       {.adjoint = rules::arrival_adjoint}},
      {"absorption_times",
       "transition",
       "From each state, the mean number of steps to an absorbing one; inf if it may never get there.",
       {2},
       1,
       real,
       by_state<1>,
       arrival<true>,
       {.adjoint = rules::arrival_adjoint, .may_be_infinite = true}},
      {"hitting_probabilities",
       "transition, target",
       "From each state, the probability of ever being at the target.",
       {2, F::whole},
       1,
       real,
       by_state<1>,
       arrival<false>,
       {.adjoint = rules::arrival_adjoint}},
      {"hitting_times",
       "transition, target",
       "From each state, the mean number of steps to the target; inf if it may never get there.",
       {2, F::whole},
       1,
       real,
       by_state<1>,
       arrival<true>,
       {.adjoint = rules::arrival_adjoint, .may_be_infinite = true}},
  };
}

}  // namespace hunch::stdlib
