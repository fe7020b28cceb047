// From the text of a program to its IR.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "compiler/ir/ir.hpp"

namespace hunch::check {

struct Request {
  /// The name in messages, and the place that imports are relative to. Its extension tells a network from a
  /// program.
  std::filesystem::path path;
  /// If absent, the file is read.
  std::optional<std::string_view> text;
  /// Further queries, each as it would follow the word `query`.
  std::vector<std::string> queries;
  bool allow_import = true;
  /// Whether the `query` statements of the program count.
  bool own_queries = true;
  /// May be null.
  const stdlib::Extensions* extensions = nullptr;
};

/// Parses, resolves names, checks types and lowers to the IR. After a Fault, `program.sources` can render it.
void check(const Request& request, ir::Program& program);

}  // namespace hunch::check
