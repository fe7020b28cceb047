// Values from outside the program, and how they are matched to its declarations and given their types.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "compiler/ir/ir.hpp"
#include "compiler/plan/value.hpp"

namespace hunch::bind {

/// A value from outside the program, before any declaration has given it a type.
struct Input {
  Shape shape;
  /// NaN where an element is missing, or is a text.
  std::vector<double> numbers;
  /// Empty, or one for each element: its text, if it has one.
  std::vector<std::string> texts;
  /// Where it came from, for messages: "data.json:3".
  std::string origin;
  /// Why it is no array. This matters only if the program asks for it.
  std::string problem;
  /// It was named on its own, not found in a file, so a program that does not declare it is a mistake.
  bool must_be_used = false;
  /// Its name is a heading, which people spell freely.
  bool is_column = false;
  /// Of a column of a table: the line of each row, in the file of `origin`.
  std::vector<std::uint32_t> lines;
  /// What its reader had to assume.
  std::vector<std::string> notes;
  /// Of the entry that stands for a whole file, whose `texts` are the names in it and whose `origin` is its
  /// name. It holds no value, and its key is one that no program can declare.
  bool is_file = false;

  /// "data.csv:7, row 6", or else `origin`.
  std::string origin_of(std::size_t element) const;
};

using Inputs = std::map<std::string, std::shared_ptr<const Input>, std::less<>>;

/// Columns of one length, as a matrix.
Input side_by_side(std::span<const std::shared_ptr<const Input>> columns);

/// Whether it is one of the usual ways to write that a value is missing.
bool means_missing(std::string_view text);

/// "Kid Score", "kid.score" and "kid_score" are alike. Signs that change a meaning, as in "-x" or "x%", are
/// kept.
std::string loose_name(std::string_view name);

/// Adds the columns that data can take though their names differ: by letter case and punctuation, or as the
/// numbered columns of a matrix.
Inputs match_inputs(const Inputs& inputs, const ir::Program& program);

/// The program, with the states of its open enums taken from the data. One whose data is absent stays open.
std::shared_ptr<const ir::Program> with_open_states(const std::shared_ptr<const ir::Program>& program,
                                                    const Inputs& inputs);

/// The input as constants of `type`, with holes for its missing elements. A fault is put at `where`.
plan::Value typed_value(const Input& input, std::string_view name, const ir::Type& type,
                        const ir::Program& program, Span where);

}  // namespace hunch::bind
