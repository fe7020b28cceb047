// Sizes and projections of scopes.
#include "runtime/elimination/table.hpp"

#include <algorithm>

namespace hunch::elimination {

double joint_size(const Scope& scope, Sizes sizes) {
  double size = 1;
  for (const std::uint32_t variable : scope) size *= sizes[variable];
  return size;
}

void extend(Scope& scope, const Scope& more) {
  for (const std::uint32_t variable : more) {
    if (std::ranges::find(scope, variable) == scope.end()) scope.push_back(variable);
  }
}

void project(const Scope& whole, const Scope& part, Sizes sizes, std::vector<std::uint32_t>& positions) {
  positions.resize(static_cast<std::size_t>(joint_size(whole, sizes)));
  std::uint32_t* out = positions.data();
  out[0] = 0;
  std::size_t filled = 1;
  for (auto variable = whole.rbegin(); variable != whole.rend(); filled *= sizes[*variable++]) {
    std::uint32_t stride = 1;
    auto own = part.rbegin();
    for (; own != part.rend() && *own != *variable; ++own) stride *= sizes[*own];
    if (own == part.rend()) stride = 0;
    for (std::uint32_t state = 1; state < sizes[*variable]; ++state) {
      std::transform(out, out + filled, out + state * filled,
                     [shift = state * stride](std::uint32_t position) { return position + shift; });
    }
  }
}

}  // namespace hunch::elimination
