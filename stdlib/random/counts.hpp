// Poisson and binomial variates.
#pragma once

#include "stdlib/random/source.hpp"

/// Draws of counts, in a time that does not grow with their size. R is double or Batch.
namespace hunch::stdlib {

template <class R>
R draw_poisson(Source<R>& source, const R& rate);
template <class R>
R draw_binomial(Source<R>& source, const R& trials, const R& p);

}  // namespace hunch::stdlib
