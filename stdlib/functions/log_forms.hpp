// Functions on the logs of probabilities, which only the compiler calls.
#pragma once

#include "stdlib/functions/elementwise.hpp"

namespace hunch::stdlib {

/// Where one of these is -∞ its slope is finite, so that a term of probability 0 spoils no gradient.
struct LogForms {
  /// log max(c, 0)
  ElementFunction log_weight;
  /// log(eᵃ - eᵇ)
  ElementFunction log_less;
  /// log(1 - eᵃ), given as b what that comes to where a is too close to 0 for a double.
  ElementFunction log_rest;
  /// k · a, but 0 where k is.
  ElementFunction log_power;
  /// a - b, but 0 where that is no more than their rounding.
  ElementFunction gap;
  /// log Φ(z), and log Φ(z) - log Φ(-z).
  ElementFunction log_phi;
  ElementFunction logit_phi;
  /// Whether a probability is above 0 and has next to no digits: it is about to underflow, or it is what
  /// cancellation leaves of numbers near 1.
  ElementFunction is_coarse;
};

const LogForms& log_forms();

}  // namespace hunch::stdlib
