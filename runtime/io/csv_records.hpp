// The records and the dialect of a CSV file.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "compiler/source/fault.hpp"

/// CSV as RFC 4180 has it, and as spreadsheets and R write it. No common library finds the separator and the
/// header, or keeps the line of each cell.
namespace hunch::io {

struct Field {
  /// Without the blanks and quotes around it. Quotes inside are still doubled.
  std::string_view text;
  bool quoted = false;

  std::string unquoted() const;
};

struct Record {
  std::vector<Field> fields;
  std::uint32_t line = 0;
  Span where;

  std::size_t filled() const;
};

class RecordReader {
 public:
  /// A space as `separator` stands for any run of blanks.
  RecordReader(std::string_view text, std::uint32_t file, char separator)
      : text_(text), file_(file), separator_(separator) {}

  /// False at the end. A quote that is not closed is a fault.
  bool next(Record& record);

 private:
  Field field();
  void skip_blanks();

  std::string_view text_;
  std::uint32_t file_;
  char separator_;
  std::size_t at_ = 0;
  std::uint32_t line_ = 1;
};

/// Where the table lies in a file.
struct Dialect {
  char separator = ',';
  /// The names of the columns; empty if there is no header.
  std::vector<std::string> names;
  std::size_t width = 0;
  /// The line of the header, or of the first row if there is none.
  std::uint32_t line = 0;
};

Dialect find_dialect(std::string_view text, std::uint32_t file, bool knows_decimal_comma);

}  // namespace hunch::io
