// Sites, where a law meets a value: what is known of it is scored, and the rest is drawn.
#pragma once

#include "compiler/bind/laws.hpp"
#include "compiler/bind/place.hpp"

namespace hunch::bind {

/// Draws the holes of `x` and observes the rest. Returns x without holes.
Value realise(Builder& builder, const Law& law, const Value& x, const std::string& name);
Value draw(Builder& builder, const Law& law, const Shape& shape, const ir::Type& type,
           const std::string& name);
/// For a `propose` or a `move`, whose target and law are `x` and `law`.
void propose(Builder& builder, const ir::Relate& statement, const Value& x, const Law& law);

/// The law of an enum must have as many states.
void require_states(const Builder& builder, const Law& law, const ir::Type& type);
/// A row that an indicator marks as censored says nothing without its value.
void require_censored_values(const Builder& builder, const Law& law, const Value& x, const Place& data);
/// Data that an `observe` draws must be able to hold the draw.
bool can_hold_draw(const ir::Relate& statement);
Fault cannot_hold_draw(const ir::Relate& statement, std::string_view name);

}  // namespace hunch::bind
