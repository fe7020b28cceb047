// Functions that symbols cannot look into.
#include <algorithm>

#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {

Symbol symbolic::apply(Primitive primitive, std::vector<Symbol> arguments, std::size_t size, Interval range) {
  if (std::ranges::all_of(arguments, &Symbol::is_constant)) {
    std::vector<const double*> data(arguments.size());
    std::ranges::transform(arguments, data.begin(),
                           [](const Symbol& argument) { return argument->values(); });
    std::vector<double> result(size + primitive.scratch);
    primitive.run(data.data(), result.data());
    result.resize(size);
    return Symbol(std::move(result));
  }
  auto node = std::make_shared<Node>(Species::primitive, size, range, std::move(arguments));
  node->smooth = node->smooth && !primitive.steps;
  node->primitive = std::make_shared<Primitive>(std::move(primitive));
  return Symbol(std::move(node));
}

Symbol map_elements(ScalarFunction f, std::span<const Symbol> arguments, Interval range, Calculus calculus) {
  std::size_t size = 1;
  for (const Symbol& argument : arguments) size = std::max(size, argument.size());
  std::vector<std::size_t> steps(arguments.size());
  std::ranges::transform(arguments, steps.begin(),
                         [](const Symbol& argument) { return argument.size() > 1 ? 1 : 0; });
  const auto run = [f = std::move(f), steps, size](const double* const* in, double* out) {
    double* scalars = out + size;
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t a = 0; a < steps.size(); ++a) scalars[a] = in[a][i * steps[a]];
      out[i] = f(scalars);
    }
  };
  return symbolic::apply({.name = std::move(calculus.name),
                          .run = run,
                          .scratch = steps.size(),
                          .slope = std::move(calculus.slope),
                          .steps = calculus.steps},
                         {arguments.begin(), arguments.end()}, size, range);
}

}  // namespace hunch::stdlib
