// Symbols, instance by instance: code that runs on one at a time, and formulas that hold for some only.
#pragma once

#include "stdlib/symbolic/blocks.hpp"
#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib::symbolic {

/// Its `run` takes one instance, and gives `width` results. Its rules are for all instances together.
Symbol apply_to_each(Primitive primitive, std::span<const Blocks> arguments, std::size_t width);
/// The same, with a derivative by central differences: the last resort, for code that Hunch cannot look
/// into. `subject` names that code to the user.
Symbol differenced(Primitive one, std::span<const Blocks> arguments, std::size_t width, std::string subject);

/// From some instances of the operands to a scalar for each.
using InstanceFormula = std::function<Symbol(std::span<const Blocks> operands)>;
/// `select` between two formulas, by a condition of 0s and 1s. If the condition is constant, each runs on its
/// own instances only.
Symbol by_cases(const Symbol& condition, std::span<const Blocks> operands, const InstanceFormula& if_true,
                const InstanceFormula& if_false);

}  // namespace hunch::stdlib::symbolic
