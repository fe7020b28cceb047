// Places where a program or its data is valid, but probably means something else than its writer did.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "compiler/source/fault.hpp"

namespace hunch {

/// It changes no meaning. The API turns it into a hunch::Warning.
struct Doubt {
  /// A literal, which the manual lists.
  std::string_view code;
  Span where;
  std::string message;
  /// How to say what was probably meant.
  std::string hint;
};

class Doubts {
 public:
  /// Keeps the first of each code at a place, however often a loop or a call comes there. Without a place,
  /// the message tells them apart.
  void add(Doubt doubt);
  const std::vector<Doubt>& all() const { return all_; }

 private:
  std::vector<Doubt> all_;
};

}  // namespace hunch
