// Traces a right-hand side, takes its coefficients out, and locks its discontinuities.
#include "runtime/ode/system.hpp"

#include <algorithm>
#include <optional>

#include "compiler/autodiff/order.hpp"
#include "runtime/engine/tracer.hpp"

namespace hunch::ode {
namespace {

using autodiff::Node;
using autodiff::Op;
using autodiff::Species;

/// Two sides that differ by less than this share of their size may do so by rounding alone, and change no
/// mode.
constexpr double guard_margin = 1e-14;

stdlib::ElementFunction traced_as(std::string_view name, std::size_t arity,
                                  Symbol (*formula)(const Symbol*)) {
  stdlib::ElementFunction function = *stdlib::find_element_function(name, arity);
  function.symbolic = formula;
  function.partials = nullptr;
  return function;
}

/// Symbols cannot look into these two functions, and so would not see where they jump.
void expose_floors(plan::Plan& plan) {
  static const std::array exposed{
      traced_as("%", 2, [](const Symbol* x) { return x[0] - x[1] * floor(x[0] / x[1]); }),
      traced_as("round", 1,
                [](const Symbol* x) { return select(*x < 0.0, -floor(0.5 - *x), floor(*x + 0.5)); })};
  plan::for_each_block(plan, [](plan::Block& block) {
    for (plan::Instruction& instruction : block.instructions) {
      auto* map = std::get_if<plan::Map>(&instruction.op);
      for (const stdlib::ElementFunction& function : exposed) {
        if (map != nullptr && map->function->name == function.name) map->function = &function;
      }
    }
  });
}

Symbol is_nan(const Symbol& x) { return stdlib::symbolic::elementwise(Op::not_equal, std::array{x, x}); }

std::vector<Symbol> scalar_inputs(std::size_t count) {
  std::vector<Symbol> inputs;
  for (std::size_t i = 0; i < count; ++i) inputs.push_back(Symbol::input(1));
  return inputs;
}

stdlib::Blocks vector_of(std::span<const Symbol> scalars) {
  return stdlib::Blocks::of(scalars, 1, scalars.size());
}

/// Builds an expression again from its leaves up, and adds the modes and coefficients to a system.
class Splitter {
 public:
  Splitter(System& system, const Symbol& slope)
      : system_(system), order_({&slope, 1}), reads_(order_.size()), fresh_(order_.size()) {
    mark(system.time, reads_time);
    for (const Symbol& z : system.state) mark(z, reads_state);
  }

  Symbol split() {
    const std::vector<bool> valued = in_value();
    for (std::uint32_t i = 0; i < order_.size(); ++i) {
      for (const std::uint32_t argument : order_.arguments(i)) reads_[i] |= reads_[argument];
      if (reads_[i] == 0 && !order_[i].is_constant()) continue;
      std::vector<Symbol> arguments;
      for (const std::uint32_t argument : order_.arguments(i)) arguments.push_back(value_of(argument));
      if (valued[i] && (reads_[i] & (reads_time | reads_state)) != 0) fresh_[i] = locked(i, arguments);
      if (!fresh_[i]) fresh_[i] = with_arguments(order_[i], std::move(arguments));
    }
    return value_of(order_.size() - 1);
  }

 private:
  static constexpr unsigned reads_time = 1;
  static constexpr unsigned reads_state = 2;
  static constexpr unsigned reads_mode = 4;

  void mark(const Symbol& input, unsigned what) {
    if (const std::optional<std::uint32_t> i = order_.find(input)) reads_[*i] = what;
  }

  /// False for what only derivatives need.
  std::vector<bool> in_value() const {
    std::vector<bool> valued(order_.size());
    valued.back() = true;
    for (std::uint32_t i = order_.size(); i-- > 0;) {
      const std::span<const std::uint32_t> arguments = order_.arguments(i);
      const std::size_t count = order_[i]->species == Species::custom_derivative ? 1 : arguments.size();
      for (std::size_t k = 0; k < count && valued[i]; ++k) valued[arguments[k]] = true;
    }
    return valued;
  }

  static Symbol with_arguments(const Symbol& old, std::vector<Symbol> arguments) {
    if (arguments.empty()) return old;
    auto node = std::make_shared<Node>(*old.node());
    node->arguments = std::move(arguments);
    return Symbol(std::move(node));
  }

  /// What has not been built again depends on θ alone.
  Symbol value_of(std::uint32_t position) {
    if (!fresh_[position]) {
      const Symbol& x = system_.definitions.emplace_back(order_[position]);
      fresh_[position] = system_.coefficients.emplace_back(Symbol::input(x.size(), x->smooth, x.range()));
    }
    return *fresh_[position];
  }

  std::optional<Symbol> locked(std::uint32_t position, std::span<const Symbol> arguments) {
    const Symbol& x = order_[position];
    if (x->species != Species::elementwise) return std::nullopt;
    const Symbol& a = arguments.front();
    const Symbol& b = arguments.back();
    const auto either = [&](const Symbol& mode, const Symbol& first, const Symbol& second) {
      return expanded(select(mode, first, second), x.size());
    };
    size_ = x.size();
    is_timed_ = (reads_[position] & reads_state) == 0;
    switch (x->op) {
      case Op::abs: return either(comparison(a < 0.0, a, 0), -a, a);
      // The outcome picks a NaN, as these functions do.
      case Op::minimum: return either(comparison(a <= b || is_nan(a), a, b), a, b);
      case Op::maximum: return either(comparison(a <= b || is_nan(b), a, b), b, a);
      case Op::less:
      case Op::less_equal:
        reads_[position] = reads_mode;
        return comparison(x->op == Op::less ? a < b : a <= b, a, b);
      case Op::floor: reads_[position] = reads_mode; return whole_part(a);
      default: return std::nullopt;
    }
  }

  /// The mode is 1 where `low` is the lower.
  Symbol comparison(const Symbol& outcome, const Symbol& low, const Symbol& high) {
    Symbol mode = add_mode(outcome, {0, 1});
    add_guards((2.0 * mode - 1.0) * (low - high), abs(low) + abs(high));
    return mode;
  }

  Symbol whole_part(const Symbol& x) {
    Symbol mode = add_mode(floor(x), {});
    add_guards(mode - x, abs(x));
    add_guards(x - mode - 1.0, abs(x));
    return mode;
  }

  Symbol add_mode(const Symbol& outcome, Interval range) {
    system_.outcomes.push_back(expanded(outcome, size_));
    return system_.modes.emplace_back(Symbol::input(size_, false, range));
  }

  void add_guards(const Symbol& excess, const Symbol& magnitude) {
    const Symbol guards = excess - guard_margin * with_partials(magnitude, {});
    for (std::size_t k = 0; k < size_; ++k) system_.guards.push_back(part(guards, k));
    system_.is_timed.resize(system_.guards.size(), is_timed_);
  }

  System& system_;
  autodiff::Order order_;
  std::vector<unsigned> reads_;
  std::vector<std::optional<Symbol>> fresh_;
  // Of the node that is being locked.
  std::size_t size_ = 1;
  bool is_timed_ = false;
};

}  // namespace

System::System(plan::Plan& plan, const Budget& budget)
    : state(scalar_inputs(plan.register_sizes[plan.main.inputs[1]])),
      parameters(scalar_inputs(plan.register_sizes[plan.main.inputs[2]])) {
  expose_floors(plan);
  const auto [value, faults] =
      engine::Tracer(plan, budget)
          .run(plan.main, std::array{stdlib::Blocks{time}, vector_of(state), vector_of(parameters)}, 1);
  // One NaN is enough to stop the solver.
  std::vector<Symbol> scalars;
  for (std::size_t i = 0; i < state.size(); ++i) scalars.push_back(part(value, i) + (i == 0 ? faults : 0));
  const Symbol whole = Splitter(*this, vector_of(scalars).values).split();
  for (std::size_t i = 0; i < state.size(); ++i) slope.push_back(part(whole, i));
}

std::vector<Symbol> System::inputs() const {
  std::vector<Symbol> all{time};
  for (const std::vector<Symbol>* group : {&state, &modes, &coefficients})
    all.insert(all.end(), group->begin(), group->end());
  return all;
}

}  // namespace hunch::ode
