// Traces a step until its ranges settle, and differentiates it once for all steps.
#include "compiler/autodiff/step.hpp"

#include <algorithm>
#include <utility>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "stdlib/symbolic/ranges.hpp"

namespace hunch::autodiff {
namespace {

/// Only its signs, and whether it is finite, so that a few rounds find a range that all steps keep.
Interval coarse(Interval range) {
  if (!stdlib::symbolic::is_finite(range)) return {};
  return {range.lower > 0    ? domains::positive.values.lower
          : range.lower == 0 ? 0
                             : -largest_real,
          largest_real};
}

}  // namespace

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
      const Interval range = coarse(stdlib::symbolic::hull(state.range(), step.results[p].range()));
      const bool smooth = state->smooth || step.results[p]->smooth;
      if (smooth == state->smooth && range.lower == state.range().lower && range.upper == state.range().upper)
        continue;
      state = Symbol::input(1, smooth, range);
      settled = false;
    }
  }
  return step;
}

Layout::Layout(const Recurrence& recurrence, const Step& step)
    : carried(recurrence.carried), kept(recurrence.kept), last(step.results.size() - carried - kept) {
  for (std::size_t p = 0; p < step.inputs.size(); ++p) {
    if (step.inputs[p].is_constant()) continue;
    const std::size_t size = inputs.emplace_back(step.inputs[p]).size();
    feeds.push_back({p, input_size, size, recurrence.arguments[p].size() > size});
    if (feeds.back().moves) series.push_back(feeds.back());
    input_size += size;
  }
}

void Layout::start(const double* const* arguments, double* in) const {
  for (const Feed& feed : feeds) std::copy_n(arguments[feed.argument], feed.size, in + feed.offset);
}

ForwardPass::ForwardPass(Layout layout, const Step& step)
    : layout_(std::move(layout)), code_(layout_.inputs, scalarised(step.results)) {}

void ForwardPass::advance(const double* const* arguments, double* states, std::size_t t, double* in) {
  layout_.load(arguments, states, t, in);
  code_.run();
  for (std::size_t k = 0; k < layout_.carried; ++k) states[(t + 1) * layout_.carried + k] = *code_.output(k);
}

void ForwardPass::run(const double* const* arguments, std::size_t steps, double* states, double* results) {
  const std::size_t carried = layout_.carried;
  double* const in = code_.inputs();
  layout_.start(arguments, in);
  std::copy_n(in, carried, states);
  for (std::size_t t = 0; t < steps; ++t) {
    advance(arguments, states, t, in);
    for (std::size_t k = 0; k < layout_.kept; ++k) results[k * steps + t] = *code_.output(carried + k);
  }
  for (std::size_t k = 0; k < layout_.last; ++k)
    results[layout_.kept * steps + k] = *code_.output(carried + layout_.kept + k);
}

std::size_t ForwardPass::run_while(const double* const* arguments, std::size_t most,
                                   std::vector<double>& states) {
  const std::size_t carried = layout_.carried;
  double* const in = code_.inputs();
  layout_.start(arguments, in);
  states.assign(in, in + carried);
  std::size_t t = 0;
  for (; t < most && states[t * carried] != 0; ++t) {
    states.resize((t + 2) * carried);
    advance(arguments, states.data(), t, in);
  }
  return t;
}

ReversePass::ReversePass(Layout layout, const Step& step, std::size_t series_length)
    : layout_(std::move(layout)), code_(derive(step, series_length)) {}

Evaluator ReversePass::derive(const Step& step, std::size_t series_length) {
  std::vector<Symbol> inputs = layout_.inputs;
  Symbol total = 0;
  for (const Symbol& result : step.results)
    total = total + guarded_product(inputs.emplace_back(Symbol::input(1, false)), result);
  std::vector<Symbol> wanted;
  for (const Layout::Feed& feed : layout_.feeds) {
    if (feed.argument >= layout_.carried && !step.inputs[feed.argument]->smooth) continue;
    wanted.push_back(step.inputs[feed.argument]);
    targets_.push_back({feed.argument, size_, feed.size, feed.moves});
    size_ += feed.moves ? series_length : feed.size;
  }
  std::vector<Symbol> adjoints = gradient(total, wanted);
  for (std::size_t k = 0; k < wanted.size(); ++k) adjoints[k] = expanded(adjoints[k], wanted[k].size());
  return {inputs, scalarised(adjoints)};
}

void ReversePass::run(const double* const* arguments, std::size_t steps, const double* states,
                      const double* of_results, const double* of_end, double* out) {
  const std::size_t carried = layout_.carried;
  double* const in = code_.inputs();
  double* const of_next = in + layout_.input_size;
  double* const of_last = of_next + carried + layout_.kept;
  layout_.start(arguments, in);
  std::fill_n(out, size_, 0.0);
  if (of_end != nullptr) std::copy_n(of_end, carried, out);
  for (std::size_t k = 0; k < layout_.last; ++k) of_last[k] = of_results[layout_.kept * steps + k];
  for (std::size_t t = steps; t-- > 0;) {
    layout_.load(arguments, states, t, in);
    for (std::size_t k = 0; k < carried; ++k) of_next[k] = out[k];
    for (std::size_t k = 0; k < layout_.kept; ++k) of_next[carried + k] = of_results[k * steps + t];
    code_.run();
    std::size_t next = 0;
    for (; next < carried; ++next) out[next] = *code_.output(next);
    for (const Layout::Feed& target : std::span(targets_).subspan(carried)) {
      double* const total = out + target.offset + (target.moves ? t : 0);
      for (std::size_t k = 0; k < target.size; ++k) total[k] += *code_.output(next++);
    }
    if (t + 1 == steps) std::fill_n(of_last, layout_.last, 0.0);
  }
}

decltype(Primitive::pull_back) ReversePass::pull_back(decltype(Primitive::run) call) const {
  // One for all arguments, so that it runs once.
  return [pass = std::make_shared<const Primitive>(Primitive{"", std::move(call)}), targets = targets_,
          size = size_](std::span<const Symbol> x, std::size_t which, const Symbol& /*result*/,
                        const Symbol& adjoint) {
    auto node = std::make_shared<Node>(Species::primitive, size, Interval(), std::vector(x.begin(), x.end()));
    node->arguments.push_back(adjoint);
    node->primitive = pass;
    return part(Symbol(std::move(node)), std::ranges::find(targets, which, &Layout::Feed::argument)->offset,
                x[which].size());
  };
}

}  // namespace hunch::autodiff
