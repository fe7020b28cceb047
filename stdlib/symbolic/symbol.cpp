// Making symbols, and asking about them.
#include <algorithm>
#include <cmath>

#include "stdlib/base/stop.hpp"
#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace symbolic {

Node::Node(Species kind, std::size_t elements, Interval bounds, std::vector<Symbol> parts)
    : species(kind), size(elements), range(bounds), arguments(std::move(parts)) {
  for (const Symbol& argument : arguments) smooth = smooth || argument->smooth;
}

Node::~Node() {
  while (!arguments.empty()) {
    const Symbol last = std::move(arguments.back());
    arguments.pop_back();
    if (last.node_.use_count() != 1) continue;
    std::vector<Symbol>& orphans = const_cast<Node&>(*last.node_).arguments;
    std::ranges::move(orphans, std::back_inserter(arguments));
    orphans.clear();
  }
}

Symbol constant_array(std::vector<double> values) {
  Stoppable::count(values.size());
  if (values.size() == 1) return values[0];
  Interval range{infinity, -infinity};
  bool has_nan = false;
  for (const double value : values) {
    range = {std::min(range.lower, value), std::max(range.upper, value)};
    has_nan = has_nan || std::isnan(value);
  }
  auto node = std::make_shared<Node>(Species::constant, values.size(), has_nan ? Interval() : range);
  values.reserve(values.size() + simd::step_padding);
  values.resize(values.size() + simd::step_padding, 1);
  node->array = std::move(values);
  return Symbol(std::move(node));
}

}  // namespace symbolic

namespace {

std::vector<double> shrunk(std::vector<double> values) {
  if (std::ranges::adjacent_find(values, std::not_equal_to()) != values.end()) return values;
  return {values.empty() ? 0 : values[0]};
}

std::shared_ptr<const symbolic::Node> scalar_node(double value) {
  auto node = std::make_shared<symbolic::Node>(symbolic::Species::constant, 1,
                                               std::isnan(value) ? Interval() : Interval{value, value});
  node->scalar = value;
  return node;
}

/// Most constants are 0 or 1.
std::shared_ptr<const symbolic::Node> constant_node(double value) {
  static const std::array common{scalar_node(0), scalar_node(1)};
  return value == 1 ? common[1] : value == 0 && !std::signbit(value) ? common[0] : scalar_node(value);
}

}  // namespace

Symbol::Symbol(double value) : node_(constant_node(value)) {}
Symbol::Symbol(std::vector<double> values) : Symbol(symbolic::constant_array(shrunk(std::move(values)))) {}

Symbol Symbol::input(std::size_t size, bool smooth, Interval range) {
  auto node = std::make_shared<symbolic::Node>(symbolic::Species::input, size, range);
  node->smooth = smooth;
  return Symbol(std::move(node));
}

std::size_t Symbol::size() const { return node_->size; }
Interval Symbol::range() const { return node_->range; }
bool Symbol::is_constant() const { return node_->species == symbolic::Species::constant; }
bool Symbol::is(double value) const {
  return is_constant() && range().lower == value && range().upper == value;
}
double Symbol::operator[](std::size_t element) const { return node_->values()[size() == 1 ? 0 : element]; }

Symbol with_partials(const Symbol& value, std::span<const Partial> slopes) {
  std::vector<Symbol> arguments{value};
  for (const auto& [of, slope] : slopes) {
    if (!of->smooth || slope.is(0)) continue;
    arguments.insert(arguments.end(), {of, slope});
  }
  if (arguments.size() == 1 && !value->smooth) return value;
  return Symbol(std::make_shared<symbolic::Node>(symbolic::Species::custom_derivative, value.size(),
                                                 value.range(), std::move(arguments)));
}

}  // namespace hunch::stdlib
