// Operations on values. Each is folded if its operands are constant, and else becomes an instruction.
#pragma once

#include "compiler/bind/builder.hpp"

namespace hunch::bind::ops {

using Guard = plan::Map::Guard;

Guard guard_for(const stdlib::ElementFunction& function, const ir::Type& result);
Value map(Builder& builder, const stdlib::ElementFunction& function, std::span<const Value> arguments,
          Guard guard = Guard::none);
/// Of scalars, each as `Term::raw`. Most of what loops and calls compute is such constants, so it makes no
/// Value for them.
Term map(Builder& builder, const stdlib::ElementFunction& function, std::span<const double> terms,
         Guard guard);
Value map(Builder& builder, std::string_view function, std::initializer_list<Value> arguments);
Value reduce(Builder& builder, const stdlib::Reduction& reduction, const Value& array, bool int_result);
Value apply(Builder& builder, const stdlib::ArrayFunction& function, std::span<const Value> arguments);
Value multiply(Builder& builder, const Value& left, const Value& right);
Value call(Builder& builder, const std::shared_ptr<const stdlib::ForeignFunction>& function,
           std::span<const Value> arguments);
void require(Builder& builder, const Value& value, Domain domain, const std::string& subject);

Value range(Builder& builder, Term first, Term last);
/// In a nest, if the arguments are known and some vary: folds `f` in each iteration.
std::optional<Value> for_each_known(const Builder& builder, std::span<const Value> arguments,
                                    const std::function<Value(std::span<const Value>)>& f);

// These only arrange terms.
/// `rank` is that of the result, which no rows do not show.
Value stack(const Builder& builder, const std::vector<Value>& rows, std::size_t rank);
/// The value, broadcast to the shape that `subject` has.
Value fitted(const Builder& builder, const Value& value, const Shape& shape, std::string_view subject);

}  // namespace hunch::bind::ops
