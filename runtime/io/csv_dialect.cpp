// Finds the separator and the header from the first records.
#include <algorithm>
#include <map>

#include "compiler/bind/input.hpp"
#include "compiler/source/text.hpp"
#include "runtime/io/csv_numbers.hpp"
#include "runtime/io/csv_records.hpp"

namespace hunch::io {
namespace {

constexpr std::size_t sampled_records = 200;

/// The first records that hold anything, as one separator splits them.
struct Sample {
  char separator = ',';
  std::vector<Record> records;
  /// The most common number of fields, and the share of records that have it.
  std::size_t width = 0;
  double agreement = 0;
};

bool is_preamble(const Record& record) {
  const std::string_view first = record.fields[0].text;
  return first.starts_with("sep=") ||
         (first.starts_with("# ") && !record.fields[0].quoted && record.filled() == 1) ||
         first.starts_with("##");
}

Sample sample_of(std::string_view text, std::uint32_t file, char separator) {
  Sample sample{separator};
  RecordReader reader(text, file, separator);
  std::map<std::size_t, std::size_t> widths;
  try {
    for (Record record; sample.records.size() < sampled_records && reader.next(record);) {
      if (record.filled() == 0 || is_preamble(record)) continue;
      sample.records.push_back(record);
      if (++widths[record.fields.size()] >= widths[sample.width]) sample.width = record.fields.size();
    }
  } catch (const Fault&) {
    // Under another separator the quotes may be closed. If not, reading the table says so.
  }
  if (sample.width > 1)
    sample.agreement = static_cast<double>(widths[sample.width]) / static_cast<double>(sample.records.size());
  return sample;
}

bool is_number(const Field& field) { return read_spelling(field.text).has_value(); }

bool has_values(const Record& record) {
  return std::any_of(record.fields.begin(), record.fields.end(), [](const Field& field) {
    const std::string word = lower_case(field.text);
    return is_number(field) || word == "true" || word == "false" ||
           (!word.empty() && bind::means_missing(word));
  });
}

/// As R writes them: quoted, or the numbers of the rows.
bool have_row_names(std::span<const Record> rows) {
  return std::all_of(rows.begin(), rows.end(), [&](const Record& row) {
    return row.fields[0].quoted || row.fields[0].text == std::to_string(&row - rows.data() + 1);
  });
}

/// The last record that names the columns and stands above the first number. If only numbers do, there is
/// none.
const Record* header_in(const Sample& sample) {
  const auto& records = sample.records;
  const auto is_title = [&](const Record& r) {
    return r.fields.size() + 1 < sample.width ||
           (sample.width > 1 && r.filled() == 1 && !r.fields[0].text.empty() &&
            r.fields.size() >= sample.width);
  };
  const auto is_row = [&](const Record& r) {
    return r.fields.size() == sample.width && !is_title(r) && has_values(r);
  };
  const auto first_row = std::find_if(records.begin(), records.end(), is_row);
  const auto above = std::find_if_not(std::make_reverse_iterator(first_row), records.rend(), is_title);
  if (first_row != records.end() && above != records.rend() &&
      (above->fields.size() >= sample.width || have_row_names({first_row, records.end()}))) {
    // A title names fewer columns than a header, and a row of words no more.
    auto header = above.base() - 1;
    for (auto earlier = header; earlier != records.begin() && sample.width > 1;) {
      if ((--earlier)->fields.size() == header->fields.size() && earlier->filled() >= header->filled() &&
          !is_title(*earlier))
        header = earlier;
    }
    const bool column_of_words = sample.width == 1 && !std::all_of(first_row, records.end(), has_values);
    if (!column_of_words && (sample.width > 1 || std::any_of(first_row, records.end(), [](const Record& r) {
                               return !bind::means_missing(r.fields[0].text);
                             })))
      return &*header;
  }
  // Words alone, or a header with numbers among its names.
  auto header = std::find_if_not(records.begin(), records.end(), is_title);
  if (header == records.end()) return &records.front();
  while (header + 1 != records.end() && header->fields.size() < sample.width &&
         !(header[1].fields.size() == sample.width && have_row_names({header + 1, records.end()})))
    ++header;
  const bool stands_apart = sample.width == 1 && header + 1 != records.end() &&
                            header[1].line > header->line + 1 &&
                            header->fields[0].text.find(' ') != std::string_view::npos;
  if (stands_apart) ++header;
  const auto is_name = [](const Field& field) {
    return !is_number(field) && !bind::means_missing(field.text);
  };
  return std::any_of(header->fields.begin(), header->fields.end(), is_name) ? &*header : nullptr;
}

/// "y", "1,5", "2,25" is one column, though commas split it in two.
bool has_decimal_commas(const Sample& commas, const Sample& whole, bool known) {
  const auto first = std::find_if(whole.records.begin(), whole.records.end(), has_values);
  if (first == whole.records.end() || !std::all_of(first, whole.records.end(), has_values)) return false;
  if (first == whole.records.begin()) return known;
  if (first[-1].fields[0].text.find(',') != std::string_view::npos) return false;
  const auto rows = std::span(commas.records)
                        .last(std::min<std::size_t>(commas.records.size(),
                                                    static_cast<std::size_t>(whole.records.end() - first)));
  if (!known && rows.size() > 1 && have_row_names(rows) &&
      std::all_of(rows.begin(), rows.end(), [](const Record& row) { return row.fields.size() == 2; }))
    throw Fault(first->where,
                "this could be one number with a decimal comma, or the number of a row and a value",
                "for the first, pass --decimal ,");
  return true;
}

Sample best_sample(std::string_view text, std::uint32_t file, bool knows_decimal_comma) {
  if (text.starts_with("sep=") && text.size() > 5 && text[5] == '\n') return sample_of(text, file, text[4]);
  const Sample whole = sample_of(text, file, '\0');
  Sample best = whole;
  for (const char separator : {'\t', ';', '|', ','}) {
    Sample other = sample_of(text, file, separator);
    // Commas also stand in numbers and sentences, so they must do clearly better than the others.
    if (other.agreement <= best.agreement * (separator == ',' ? 1.5 : 1)) continue;
    if (separator != ',' || !has_decimal_commas(other, whole, knows_decimal_comma)) best = std::move(other);
  }
  if (best.width > 1) return best;
  // Blanks separate only if that shows numbers, or every field is quoted.
  Sample blanks = sample_of(text, file, ' ');
  const auto is_field = [](const Field& field) { return field.quoted || is_number(field); };
  const bool plausible =
      blanks.width > 1 && !has_values(whole.records.empty() ? Record() : whole.records.back()) &&
      std::any_of(blanks.records.back().fields.begin(), blanks.records.back().fields.end(), is_field);
  const Record* header = plausible ? header_in(blanks) : nullptr;
  const auto rows =
      std::span(blanks.records)
          .subspan(header != nullptr ? static_cast<std::size_t>(header - blanks.records.data()) + 1 : 0);
  const bool regular = std::all_of(rows.begin(), rows.end(),
                                   [&](const Record& row) { return row.fields.size() == blanks.width; });
  return plausible && regular &&
                 (header == nullptr || header == blanks.records.data() || !has_values(*header))
             ? blanks
             : best;
}

}  // namespace

Dialect find_dialect(std::string_view text, std::uint32_t file, bool knows_decimal_comma) {
  const Sample sample = best_sample(text, file, knows_decimal_comma);
  if (sample.records.empty()) {
    RecordReader reader(text, file, ',');
    for (Record record; reader.next(record);) {
    }
    throw Fault({file, 0, 0}, "this file holds no table");
  }
  const Record* header = header_in(sample);
  const auto is_row = [&](const Record& record) {
    return record.fields.size() == sample.width && has_values(record);
  };
  Dialect dialect{
      sample.separator,
      {},
      sample.width,
      (header != nullptr ? *header : *std::find_if(sample.records.begin(), sample.records.end() - 1, is_row))
          .line};
  if (header == nullptr) return dialect;
  const std::span<const Record> rows(header + 1, sample.records.data() + sample.records.size());
  if (header->fields.size() + 1 == sample.width && have_row_names(rows) && !rows.empty() &&
      !rows[0].fields.back().text.empty())
    dialect.names.emplace_back();
  for (const Field& field : header->fields) dialect.names.push_back(field.unquoted());
  if (dialect.names[0].starts_with("# ")) dialect.names[0].erase(0, 2);  // as NumPy writes it
  while (dialect.names.size() > sample.width && dialect.names.back().empty()) dialect.names.pop_back();
  dialect.width = dialect.names.size();
  return dialect;
}

}  // namespace hunch::io
