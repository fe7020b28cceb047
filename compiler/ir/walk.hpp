// Visits the statements and expressions of the IR.
#pragma once

#include <functional>

#include "compiler/ir/ir.hpp"

namespace hunch::ir {

/// In the order of the text, those in inner blocks too.
void for_each_statement(std::span<const Statement> block, const std::function<void(const Statement&)>& visit);
/// Of all those statements, each before its operands.
void for_each_expression(const Block& block, const std::function<void(const Expr&)>& visit);

/// The text at that place, cut short if it is long, for a message.
std::string brief_text(const Program& program, Span where);

}  // namespace hunch::ir
