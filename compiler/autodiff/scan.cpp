// A scan runs the code of one step again and again. Its reverse pass runs the gradient of that step, from the
// states that the forward pass has stored.
#include "compiler/autodiff/scan.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "compiler/autodiff/evaluator.hpp"
#include "compiler/autodiff/linear_recurrence.hpp"
#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "stdlib/symbolic/ranges.hpp"

namespace hunch::autodiff {
namespace {

using stdlib::symbolic::hull;

/// One step, on inputs of its own.
struct Step {
  /// For each argument. A constant that all steps share stands for itself.
  std::vector<Symbol> inputs;
  std::vector<Symbol> results;
};

/// Only its signs, and whether it is finite, so that a few rounds find a range that all steps keep.
Interval coarse(Interval range) {
  if (!stdlib::symbolic::is_finite(range)) return {};
  return {range.lower > 0    ? domains::positive.values.lower
          : range.lower == 0 ? 0
                             : -largest_real,
          largest_real};
}

Step trace_step(const Recurrence& recurrence) {
  Step step;
  for (const Symbol& argument : recurrence.arguments) {
    const std::size_t p = step.inputs.size();
    const bool is_scalar = p < recurrence.carried + recurrence.series;
    const bool changes = p < recurrence.carried || (is_scalar && argument.size() > 1);
    step.inputs.push_back(argument.is_constant() && !changes
                              ? argument
                              : Symbol::input(is_scalar ? 1 : argument.size(), argument->smooth,
                                              changes ? coarse(argument.range()) : argument.range()));
  }
  for (bool settled = false; !std::exchange(settled, true);) {
    step.results = recurrence.step(step.inputs, 1);
    for (std::size_t p = 0; p < recurrence.carried; ++p) {
      Symbol& state = step.inputs[p];
      const Interval range = coarse(hull(state.range(), step.results[p].range()));
      const bool smooth = state->smooth || step.results[p]->smooth;
      if (smooth == state->smooth && range.lower == state.range().lower && range.upper == state.range().upper)
        continue;
      state = Symbol::input(1, smooth, range);
      settled = false;
    }
  }
  return step;
}

/// With the carried scalar from a linear recurrence, all else is computed for all steps at once.
std::vector<Symbol> scan_linear(const Recurrence& recurrence, const Step& step) {
  const std::size_t n = recurrence.steps;
  std::vector<Symbol> arguments = recurrence.arguments;
  const Symbol& state = step.inputs[0];
  arguments[0] = Symbol::input(n, state->smooth, state.range());
  const std::optional<Affine> next = as_affine(recurrence.step(arguments, n)[0], arguments[0]);
  if (!next) return {};
  arguments[0] = part(linear_recurrence(*next, recurrence.arguments[0], n, state.range()), 0, n);
  std::vector<Symbol> results = recurrence.step(arguments, n);
  results.erase(results.begin());
  for (Symbol& other : std::span(results).subspan(recurrence.kept)) other = part(other, n - 1);
  return results;
}

/// What the two passes share. The record of a run has the results, and then the state before each step.
struct Layout {
  /// An argument that is an input of the step.
  struct Feed {
    std::size_t argument, offset, size;
    bool moves;
  };

  Layout(const Recurrence& recurrence, const Step& step)
      : steps(recurrence.steps),
        carried(recurrence.carried),
        kept(recurrence.kept),
        last(step.results.size() - carried - kept) {
    for (std::size_t p = 0; p < step.inputs.size(); ++p) {
      if (step.inputs[p].is_constant()) continue;
      const std::size_t size = inputs.emplace_back(step.inputs[p]).size();
      feeds.push_back({p, input_size, size, recurrence.arguments[p].size() > size});
      if (feeds.back().moves) series.push_back(feeds.back());
      input_size += size;
    }
  }

  std::size_t results() const { return kept * steps + last; }
  void start(const double* const* arguments, double* in) const {
    for (const Feed& feed : feeds) std::copy_n(arguments[feed.argument], feed.size, in + feed.offset);
  }
  void load(const double* const* arguments, const double* states, std::size_t t, double* in) const {
    for (std::size_t k = 0; k < carried; ++k) in[k] = states[t * carried + k];
    for (const Feed& feed : series) in[feed.offset] = arguments[feed.argument][t];
  }

  std::size_t steps, carried, kept, last;
  std::vector<Symbol> inputs;
  std::vector<Feed> feeds, series;
  std::size_t input_size = 0;
};

Symbol forward_pass(const Layout& layout, const Step& step, const std::vector<Symbol>& arguments) {
  auto run = [layout, code = Evaluator(layout.inputs, scalarised(step.results))](const double* const* x,
                                                                                 double* out) mutable {
    const std::size_t carried = layout.carried;
    double* const in = code.inputs();
    double* const states = out + layout.results();
    layout.start(x, in);
    std::copy_n(in, carried, states);
    for (std::size_t t = 0; t < layout.steps; ++t) {
      layout.load(x, states, t, in);
      code.run();
      for (std::size_t k = 0; k < carried; ++k) states[(t + 1) * carried + k] = *code.output(k);
      for (std::size_t k = 0; k < layout.kept; ++k) out[k * layout.steps + t] = *code.output(carried + k);
    }
    for (std::size_t k = 0; k < layout.last; ++k)
      out[layout.kept * layout.steps + k] = *code.output(carried + layout.kept + k);
  };
  const std::size_t size = layout.results() + (layout.steps + 1) * layout.carried;
  return with_partials(stdlib::symbolic::apply({"", std::move(run)}, arguments, size, {}), {});
}

/// From the arguments, the record and the adjoint of the results, to the adjoints of the smooth arguments.
class ReversePass {
 public:
  ReversePass(const Layout& layout, const Step& step) : layout_(layout), code_(derive(step)) {}

  std::size_t size() const { return size_; }
  /// Where the adjoint of an argument starts in the result.
  std::size_t place_of(std::size_t argument) const {
    return std::ranges::find(targets_, argument, &Layout::Feed::argument)->offset;
  }

  void operator()(const double* const* x, double* out) {
    const std::size_t carried = layout_.carried;
    const double* const states = x[record_] + layout_.results();
    const double* const adjoint = x[record_ + 1];
    double* const in = code_.inputs();
    double* const of_next = in + layout_.input_size;
    double* const of_last = of_next + carried + layout_.kept;
    layout_.start(x, in);
    std::fill_n(out, size_, 0.0);
    std::copy_n(adjoint + layout_.kept * layout_.steps, layout_.last, of_last);
    for (std::size_t t = layout_.steps; t-- > 0;) {
      layout_.load(x, states, t, in);
      for (std::size_t k = 0; k < carried; ++k) of_next[k] = out[k];
      for (std::size_t k = 0; k < layout_.kept; ++k) of_next[carried + k] = adjoint[k * layout_.steps + t];
      code_.run();
      std::size_t next = 0;
      for (; next < carried; ++next) out[next] = *code_.output(next);
      for (const Layout::Feed& target : std::span(targets_).subspan(carried)) {
        double* const total = out + target.offset + (target.moves ? t : 0);
        for (std::size_t k = 0; k < target.size; ++k) total[k] += *code_.output(next++);
      }
      if (t + 1 == layout_.steps) std::fill_n(of_last, layout_.last, 0.0);
    }
  }

 private:
  Evaluator derive(const Step& step) {
    record_ = step.inputs.size();
    std::vector<Symbol> inputs = layout_.inputs;
    Symbol total = 0;
    for (const Symbol& result : step.results)
      total = total + guarded_product(inputs.emplace_back(Symbol::input(1, false)), result);
    std::vector<Symbol> wanted;
    for (const Layout::Feed& feed : layout_.feeds) {
      if (feed.argument >= layout_.carried && !step.inputs[feed.argument]->smooth) continue;
      wanted.push_back(step.inputs[feed.argument]);
      targets_.push_back({feed.argument, size_, feed.size, feed.moves});
      size_ += feed.moves ? layout_.steps : feed.size;
    }
    std::vector<Symbol> adjoints = gradient(total, wanted);
    for (std::size_t k = 0; k < wanted.size(); ++k) adjoints[k] = expanded(adjoints[k], wanted[k].size());
    return {inputs, scalarised(adjoints)};
  }

  Layout layout_;
  /// With their offsets in the result.
  std::vector<Layout::Feed> targets_;
  std::size_t size_ = 0;
  std::size_t record_ = 0;
  Evaluator code_;
};

std::vector<Symbol> scan_stepwise(const Recurrence& recurrence, const Step& step) {
  const Layout layout(recurrence, step);
  const std::size_t size = layout.results();
  std::vector<Symbol> arguments = recurrence.arguments;
  arguments.push_back(forward_pass(layout, step, arguments));
  const auto copy = [size, record = step.inputs.size()](const double* const* x, double* out) {
    std::copy_n(x[record], size, out);
  };
  const auto pull_back = [reverse = ReversePass(layout, step)](std::span<const Symbol> x, std::size_t which,
                                                               const Symbol& /*result*/,
                                                               const Symbol& adjoint) {
    std::vector<Symbol> all(x.begin(), x.end());
    all.push_back(adjoint);
    return part(stdlib::symbolic::apply({"reverse scan", reverse}, std::move(all), reverse.size(), {}),
                reverse.place_of(which), x[which].size());
  };
  Interval range{infinity, -infinity};
  for (const Symbol& result : std::span(step.results).subspan(layout.carried))
    range = hull(range, result.range());
  const Symbol all = stdlib::symbolic::apply({"scan", copy, 0, pull_back}, std::move(arguments), size, range);
  std::vector<Symbol> results;
  for (std::size_t first = 0; first < size;) {
    const std::size_t count = results.size() < layout.kept ? layout.steps : 1;
    const Symbol own = part(all, std::exchange(first, first + count), count);
    results.push_back(step.results[layout.carried + results.size()]->smooth ? own : with_partials(own, {}));
  }
  return results;
}

}  // namespace

std::vector<Symbol> scan(const Recurrence& recurrence) {
  const Step step = trace_step(recurrence);
  if (recurrence.carried == 1 && step.inputs[0]->smooth && as_affine(step.results[0], step.inputs[0])) {
    if (std::vector<Symbol> results = scan_linear(recurrence, step); !results.empty()) return results;
  }
  return scan_stepwise(recurrence, step);
}

}  // namespace hunch::autodiff
