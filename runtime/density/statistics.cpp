// The rewrite `statistics`.
#include <fmt/core.h>

#include "compiler/autodiff/squares.hpp"
#include "runtime/density/rewrites.hpp"

namespace hunch::density {

Symbol use_statistics(Draft& draft, const Symbol& log_density) {
  std::size_t squares = 0;
  Symbol collapsed = autodiff::collapse_squares(log_density, squares);
  if (squares > 0)
    draft.target.notes.push_back(
        fmt::format("statistics: {} normal terms give way to their sufficient statistics", squares));
  return collapsed;
}

}  // namespace hunch::density
