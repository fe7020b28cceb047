// Visiting a variant.
#pragma once

namespace hunch {

/// A visitor for std::variant from one lambda for each case.
template <class... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};
template <class... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

}  // namespace hunch
