// A chain that is written by its steps, as the same chain written by its states.
#pragma once

#include "runtime/density/latent.hpp"

namespace hunch::density {

/// Where each step of a linear recurrence adds a multiple of one element of a normal candidate, the state
/// after it takes that element's place. The precision is then banded, where that of the steps is dense.
/// Returns the new inputs, or none if the result is of no use. Nothing may have been whitened or integrated
/// out yet.
std::vector<Symbol> take_states(Coordinates& coordinates, std::span<Latent> candidates,
                                std::size_t most_entries);

}  // namespace hunch::density
