// The layout of tables in a terminal.
#pragma once

#include <hunch/posterior.hpp>
#include <span>

/// What the tables for people share.
namespace hunch::io {

using Row = std::vector<std::string>;

/// Down to the second digit of the error.
std::string figure(double value, double error);

/// The parameter of an ANSI escape code.
enum class Ink { heading = 1, faint = 2, bad = 31, good = 32, doubtful = 33, plot = 36 };
std::string inked(const std::string& text, Ink ink, const TableStyle& style);

/// The first row is the heading. The first and the last column are set left, and the others right. Columns
/// with nothing under their heading are dropped.
std::string aligned(std::vector<Row> rows, const TableStyle& style);

/// "theta" of "theta[2]"; all of a name that is no element.
std::string_view array_of(std::string_view name);

/// Consecutive rows, of which a table shows all or none.
struct Stretch {
  std::size_t first;
  std::size_t count;
  bool shown;
};
/// Leaves out the middle of each long array, but for the rows that `stands_out` marks, up to a few.
std::vector<Stretch> shortened(std::span<const std::string_view> names, const std::vector<bool>& stands_out,
                               const TableStyle& style);
std::string ellipsis(const Stretch& stretch, const TableStyle& style);

template <class Items>
std::vector<std::string_view> names_of(const Items& items) {
  std::vector<std::string_view> names;
  names.reserve(items.size());
  for (const auto& item : items) names.emplace_back(item.name);
  return names;
}

/// "gibbs, 20000 samples from 4 chains, seed 1, 0.09 s"
std::string describe_run(const Posterior& posterior);

}  // namespace hunch::io
