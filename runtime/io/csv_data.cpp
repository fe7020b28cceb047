// Turns the records of a table into typed columns.
#include "runtime/io/csv_data.hpp"

#include <fmt/core.h>

#include "compiler/source/text.hpp"
#include "runtime/io/csv_numbers.hpp"
#include "runtime/io/csv_records.hpp"

namespace hunch::io {
namespace {

/// The first cell of some kind.
struct Witness {
  std::uint32_t line = 0;
  std::string_view text;

  void offer(std::uint32_t at, std::string_view cell) {
    if (line == 0) *this = {at, cell};
  }
  explicit operator bool() const { return line != 0; }
};

/// Which decimal marks the cells of a file have shown.
struct Marks {
  bool point = false;
  bool comma = false;
};

class ColumnBuilder {
 public:
  void add(const Field& field, std::uint32_t line) {
    const std::optional<Spelling> number = read_spelling(field.text);
    input_.numbers.push_back(number ? number->with_point.value_or(number->with_comma.value_or(0))
                                    : not_a_number);
    // Digits that a double would not give back may be the name of a state.
    const bool is_code = field.text.size() > 1 && (field.text[0] == '0' || field.text.size() > 15) &&
                         field.text.find_first_not_of("0123456789") == std::string_view::npos;
    if ((!number && !field.text.empty()) || is_code) {
      input_.texts.resize(input_.numbers.size());
      input_.texts.back() = field.unquoted();
    }
    if (!number || number->with_point == number->with_comma) return;
    if (!number->with_point || !number->with_comma)
      return (number->with_point ? point_ : comma_).offer(line, field.text);
    (field.text.find(',') == std::string_view::npos ? maybe_point_ : maybe_comma_).offer(line, field.text);
    with_comma_.emplace_back(input_.numbers.size() - 1, *number->with_comma);
  }

  Marks marks() const { return {static_cast<bool>(point_), static_cast<bool>(comma_)}; }

  /// The column's own cells decide its decimal mark; then those of the other columns.
  bind::Input finish(char given, Marks file, char separator) && {
    const Marks own = given != 0 ? Marks{given == '.' || point_, given == ',' || comma_} : marks();
    bool comma = own.comma;
    if (own.point && own.comma) {
      const Witness& odd = given == ',' || (given == 0 && point_.line > comma_.line) ? point_ : comma_;
      input_.problem = fmt::format("has '{}' on line {}, where the decimal mark should be a {}", odd.text,
                                   odd.line, &odd == &point_ ? "comma" : "point");
    } else if (!own.point && !own.comma && (maybe_comma_ || maybe_point_)) {
      comma = !maybe_point_ && !file.point && (file.comma || separator == ';');
      const bool point = !file.comma && (!maybe_comma_ || (file.point && !maybe_point_));
      const Witness& odd = maybe_comma_ ? maybe_comma_ : maybe_point_;
      if (!comma && !point)
        input_.problem = fmt::format(
            "has '{}' on line {}, which could be a fraction or thousands: pass --decimal . or --decimal ,",
            odd.text, odd.line);
    }
    for (const auto& [row, value] : with_comma_) input_.numbers[row] = comma ? value : input_.numbers[row];
    input_.shape = {input_.numbers.size()};
    if (!input_.texts.empty()) input_.texts.resize(input_.numbers.size());
    return std::move(input_);
  }

 private:
  bind::Input input_;
  std::vector<std::pair<std::size_t, double>> with_comma_;
  Witness point_;
  Witness comma_;
  Witness maybe_point_;
  Witness maybe_comma_;
};

struct Body {
  std::vector<ColumnBuilder> columns;
  std::vector<std::uint32_t> lines;
  std::vector<std::string> notes;
};

Body read_body(const Sources& sources, std::uint32_t file, const Dialect& dialect) {
  Body body{std::vector<ColumnBuilder>(dialect.width)};
  RecordReader reader(sources.text(file), file, dialect.separator);
  std::uint32_t blank_line = 0;
  std::pair<std::string_view, Span> last_label;
  for (Record record; reader.next(record);) {
    std::vector<Field>& fields = record.fields;
    if (record.line < dialect.line + (dialect.names.empty() ? 0 : 1)) continue;
    if (record.filled() == 0 && !(dialect.width == 1 && fields[0].quoted)) {
      // In a single column, or with its separators, it may be meant as a row of missing values.
      if (blank_line == 0 && fields.size() == dialect.width) blank_line = record.line;
      continue;
    }
    while (fields.size() > dialect.width && fields.back().text.empty()) fields.pop_back();
    if (fields.size() != dialect.width) {
      if (fields[0].text.starts_with('#')) continue;
      throw Fault(
          record.where,
          fmt::format("this row has {}, but the {} on line {} has {}", counted(fields.size(), "field"),
                      dialect.names.empty() ? "row" : "header", dialect.line, dialect.width),
          fields.size() > dialect.width ? "a field that holds the separator needs quotes"
                                        : "a missing value still needs its separator");
    }
    if (blank_line != 0 && body.notes.empty())
      body.notes.push_back(
          fmt::format("empty rows are left out, the first at {}:{}; write NA for a missing value",
                      sources.name(file), blank_line));
    last_label = {fields[0].text, record.where};
    body.lines.push_back(record.line);
    for (std::size_t c = 0; c < dialect.width; ++c) body.columns[c].add(fields[c], record.line);
  }
  if (const std::string label = lower_case(last_label.first);
      dialect.width > 1 &&
      (label == "total" || label == "totals" || label == "grand total" || label == "sum"))
    throw Fault(last_label.second, "the last row looks like the sum of the others",
                "remove it; or, if it is data, move it up");
  return body;
}

}  // namespace

NamedInputs read_csv(const Sources& sources, std::uint32_t file, char decimal) {
  const Dialect dialect = find_dialect(sources.text(file), file, decimal == ',');
  Body body = read_body(sources, file, dialect);
  Marks marks;
  for (const ColumnBuilder& column : body.columns)
    marks = {marks.point || column.marks().point, marks.comma || column.marks().comma};
  NamedInputs inputs;
  std::vector<std::shared_ptr<const bind::Input>> unnamed;
  for (std::size_t c = 0; c < dialect.width; ++c) {
    bind::Input input = std::move(body.columns[c]).finish(decimal, marks, dialect.separator);
    input.origin = fmt::format("{}:{}", sources.name(file), dialect.line);
    input.is_column = true;
    input.lines = body.lines;
    input.notes = body.notes;
    if (dialect.names.empty())
      unnamed.push_back(std::make_shared<bind::Input>(std::move(input)));
    else if (!dialect.names[c].empty())
      inputs.emplace_back(dialect.names[c], std::move(input));
  }
  if (unnamed.empty()) return inputs;
  inputs.emplace_back(std::filesystem::path(sources.name(file)).stem().string(),
                      unnamed.size() == 1 ? *unnamed[0] : bind::side_by_side(unnamed));
  return inputs;
}

}  // namespace hunch::io
