#include <fmt/core.h>

#include "compiler/bind/builder.hpp"

namespace hunch::bind {

Value Builder::call(const std::shared_ptr<const stdlib::ForeignFunction>& function,
                    std::span<const Value> arguments) {
  Shape instances;
  std::vector<std::size_t> widths;
  Facts known{.may_be_nan = function->result == Kind::real};
  bool constant = true;
  for (const Value& argument : arguments) {
    const Shape& shape = argument.shape();
    const std::size_t rank = function->parameters[widths.size()].rank;
    if (!plan::broadcast_into(instances, plan::but_last_axes(shape, rank)))
      throw Fault(where,
                  fmt::format("the shapes of the arguments of {} do not fit together", function->name));
    widths.push_back(rank == 0 ? 1 : shape.back());
    known |= facts(argument);
    constant = constant && argument.is_constant();
  }
  const std::size_t count = size_of(instances);
  const std::size_t width = function->length ? function->length(widths) : 1;
  Shape shape = instances;
  if (function->length) shape.push_back(width);
  require_room(shape);

  std::vector<Operand> operands;
  for (const Value& argument : arguments)
    operands.push_back(operand(argument, instances, function->parameters[operands.size()].rank));
  if (!constant) return emit(plan::Foreign{function}, count, std::move(operands), shape, known);

  std::vector<double> result(size_of(shape));
  std::vector<stdlib::Column> columns(operands.size());
  for (std::uint32_t i = 0; i < count; ++i) {
    for (std::size_t p = 0; p < operands.size(); ++p)
      columns[p] = {constants_.data() + operands[p].from(i).offset, false, widths[p]};
    function->call(stdlib::Arguments(columns), {result.data() + i * width, width});
  }
  return {shape, std::move(result)};
}

}  // namespace hunch::bind
