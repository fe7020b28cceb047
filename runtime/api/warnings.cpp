// Gives each doubt its place, in one line and with a caret.
#include "runtime/api/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace hunch::api {

void add_warnings(std::vector<Warning>& warnings, const Doubts& doubts, const Sources& sources) {
  std::vector<Doubt> sorted = doubts.all();
  std::ranges::stable_sort(sorted, {}, [](const Doubt& d) { return std::pair(d.where.file, d.where.begin); });
  auto next = warnings.begin();
  for (const Doubt& doubt : sorted) {
    Position at = sources.position(doubt.where);
    const std::string place = at.line > 0 ? fmt::format("{}:{}:{}: ", at.file, at.line, at.column) : "";
    next = 1 + warnings.insert(next, {std::string(doubt.code),
                                      fmt::format("{}{}; {}", place, doubt.message, doubt.hint),
                                      {std::move(at.file), at.line, at.column},
                                      sources.render({doubt.where, doubt.message, doubt.hint}, "warning")});
  }
}

}  // namespace hunch::api
