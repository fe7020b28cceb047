// The report.
#pragma once

#include <hunch/posterior.hpp>

#include "compiler/ir/influences.hpp"

/// One HTML page with inline SVG. It has no script, and loads nothing.
namespace hunch::io::report {

struct Contents {
  const Posterior& posterior;
  std::string title;
  std::string_view source;
  std::vector<ir::Influence> graph;
  /// Arrays of discrete variables, whether the posterior has them or not.
  std::vector<Summary> unqueried = {};
  /// Each with its observed value.
  std::vector<Summary> replicates = {};
  /// Why there are none.
  std::string no_replicates = {};
};

std::string page(const Contents& contents);

}  // namespace hunch::io::report
