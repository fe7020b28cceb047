// Collects doubts, each once.
#include "compiler/source/doubts.hpp"

#include <algorithm>

namespace hunch {

void Doubts::add(Doubt doubt) {
  // A generated program may repeat one slip without end.
  constexpr std::ptrdiff_t most_of_a_code = 20;
  const auto repeats = [&](const Doubt& known) {
    return known.code == doubt.code && known.where.file == doubt.where.file &&
           known.where.begin == doubt.where.begin &&
           (doubt.where.file != Span::nowhere || known.message == doubt.message);
  };
  if (std::ranges::none_of(all_, repeats) &&
      std::ranges::count(all_, doubt.code, &Doubt::code) < most_of_a_code)
    all_.push_back(std::move(doubt));
}

}  // namespace hunch
