// Splits text into records and fields.
#include "runtime/io/csv_records.hpp"

#include <algorithm>

#include "stdlib/base/stop.hpp"

namespace hunch::io {

std::string Field::unquoted() const {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (quoted && (text.substr(i).starts_with("\"\"") || text.substr(i).starts_with("\\\""))) ++i;
    plain += text[i];
  }
  return plain;
}

std::size_t Record::filled() const {
  return static_cast<std::size_t>(
      std::count_if(fields.begin(), fields.end(), [](const Field& field) { return !field.text.empty(); }));
}

void RecordReader::skip_blanks() {
  while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && separator_ != '\t'))) ++at_;
}

Field RecordReader::field() {
  Stoppable::count();
  const auto ends_field = [&](std::size_t i) {
    return i >= text_.size() || text_[i] == separator_ || text_[i] == '\n' ||
           (separator_ == ' ' && text_[i] == '\t');
  };
  skip_blanks();
  const std::size_t start = at_;
  Field field;
  if (at_ < text_.size() && text_[at_] == '"') {
    // A quote closes the field only at its end, so that R's \" and a stray quote stay inside.
    for (std::size_t quote = start; !field.quoted;) {
      quote = text_.find('"', quote + 1);
      if (quote == std::string_view::npos)
        throw Fault({file_, static_cast<std::uint32_t>(start), static_cast<std::uint32_t>(start + 1)},
                    "this quote is never closed");
      at_ = quote + 1;
      if (at_ < text_.size() && text_[at_] == '"' && !(text_[quote - 1] == '\\' && ends_field(at_ + 1)))
        ++quote;
      else if (separator_ != ' ')
        skip_blanks();
      if (quote < at_ && ends_field(at_)) field = {text_.substr(start + 1, quote - start - 1), true};
    }
    line_ += static_cast<std::uint32_t>(std::count(field.text.begin(), field.text.end(), '\n'));
  } else {
    while (!ends_field(at_)) ++at_;
    field.text = text_.substr(start, at_ - start);
  }
  for (const std::string_view blank : {" ", "\t", "\u00a0", " "}) {
    while (field.text.starts_with(blank)) field.text.remove_prefix(blank.size());
    while (field.text.ends_with(blank)) field.text.remove_suffix(blank.size());
  }
  return field;
}

bool RecordReader::next(Record& record) {
  if (at_ >= text_.size() || text_.substr(at_) == "\x1a") return false;
  record.fields.clear();
  record.line = line_;
  record.where = {file_, static_cast<std::uint32_t>(at_), 0};
  for (bool more = true; more;) {
    record.fields.push_back(field());
    if (separator_ == ' ') skip_blanks();
    more = at_ < text_.size() && text_[at_] != '\n';
    if (more && separator_ != ' ') ++at_;
  }
  record.where.end = static_cast<std::uint32_t>(at_++);
  ++line_;
  return true;
}

}  // namespace hunch::io
