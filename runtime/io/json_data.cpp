// Builds arrays from the events of RapidJSON's reader.
#include "runtime/io/json_data.hpp"

#include <fmt/core.h>
#include <rapidjson/error/en.h>
#include <rapidjson/reader.h>

#include <algorithm>
#include <utility>

#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::io {
namespace {

/// Parsed in place, a number is not copied on its way to `parse_number`.
constexpr unsigned flags = rapidjson::kParseInsituFlag | rapidjson::kParseIterativeFlag |
                           rapidjson::kParseNanAndInfFlag | rapidjson::kParseNumbersAsStringsFlag |
                           rapidjson::kParseTrailingCommasFlag;

/// Collects one JSON value as an array.
class ArrayBuilder {
 public:
  void open() {
    if (in_object_ > 0) return;
    if (!lengths_.empty()) ++lengths_.back();
    lengths_.push_back(0);
    if (lengths_.size() <= input_.shape.size()) return;
    if (!input_.numbers.empty() || closed_any_) mixes_depths();
    input_.shape.push_back(unknown);
  }
  void close() {
    if (in_object_ > 0) return;
    std::size_t& extent = input_.shape[lengths_.size() - 1];
    if (extent != unknown && extent != lengths_.back())
      complain(fmt::format("is not rectangular: one row has {}, and another has {}",
                           counted(extent, "element"), lengths_.back()));
    extent = lengths_.back();
    lengths_.pop_back();
    closed_any_ = true;
  }
  void add(double number, std::string_view text = {}) {
    if (in_object_ > 0) return;
    if (lengths_.size() != input_.shape.size()) mixes_depths();
    if (!lengths_.empty()) ++lengths_.back();
    input_.numbers.push_back(number);
    if (text.empty()) return;
    input_.texts.resize(input_.numbers.size());
    input_.texts.back() = text;
  }
  /// The outermost object may be a column as pandas writes it, whose keys are the numbers of its rows.
  void open_object() {
    if (!inside() && !closed_any_) {
      open();
      last_row_ = -1;
      return;
    }
    holds_object();
    ++in_object_;
  }

  void key(std::string_view text) {
    if (in_object_ > 0) return;
    const std::optional<double> row = parse_number(text);
    if (!row || !(*row > last_row_)) holds_object();
    last_row_ = row.value_or(0);
  }

  void close_object() { in_object_ > 0 ? void(--in_object_) : close(); }
  std::size_t depth() const { return in_object_ + lengths_.size(); }
  bool inside() const { return depth() > 0; }
  std::size_t rows() const { return lengths_.front(); }

  bind::Input finish() && {
    if (!input_.texts.empty()) input_.texts.resize(input_.numbers.size());
    return std::move(input_);
  }

 private:
  static constexpr std::size_t unknown = ir::none;

  void complain(std::string problem) {
    if (input_.problem.empty()) input_.problem = std::move(problem);
  }
  void holds_object() { complain("holds an object, but data must be numbers, states or arrays of them"); }
  void mixes_depths() { complain("is not rectangular: it has arrays beside single values"); }

  bind::Input input_;
  std::vector<std::size_t> lengths_;  // of the open arrays
  std::size_t in_object_ = 0;
  bool closed_any_ = false;
  double last_row_ = -1;
};

/// Passes RapidJSON's events to an ArrayBuilder: to one for each key, unless the text is one `value`.
class Handler : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, Handler> {
 public:
  enum class Place { value, start, object, between_records, record };

  Handler(std::string_view text, std::string_view file, Place place)
      : copy_(text), stream_(copy_.data()), text_(text), file_(file), place_(place) {
    if (place == Place::value) members_.emplace_back();
  }

  // NOLINTBEGIN(bugprone-derived-method-shadowing-base-method): RapidJSON calls these by name
  bool Null() { return add(not_a_number); }
  bool Bool(bool value) { return add(value ? 1 : 0, value ? "true" : "false"); }
  bool String(const char* text, rapidjson::SizeType length, bool /*copy*/) {
    return add(not_a_number, {text, length});
  }
  bool RawNumber(const char* text, rapidjson::SizeType length, bool /*copy*/) {
    const std::optional<double> number = parse_number({text, length});
    return number ? add(*number) : add(not_a_number, {text, length});
  }

  bool StartArray() {
    if (place_ == Place::between_records) return false;
    place_ == Place::start ? void(place_ = Place::between_records) : value().open();
    return true;
  }

  bool EndArray(rapidjson::SizeType /*count*/) {
    if (place_ != Place::between_records) {
      value().close();
      return true;
    }
    for (Member& member : members_) {
      fill_up(member.value);
      member.value.close();
    }
    return true;
  }

  bool StartObject() {
    if (place_ == Place::between_records) record_lines_.push_back(line());
    if (expects_object())
      place_ = place_ == Place::start ? Place::object : Place::record;
    else
      value().open_object();
    return true;
  }

  bool EndObject(rapidjson::SizeType /*count*/) {
    if (within_value())
      value().close_object();
    else if (place_ == Place::record)
      place_ = Place::between_records;
    return true;
  }

  bool Key(const char* text, rapidjson::SizeType length, bool /*copy*/) {
    if (within_value()) {
      value().key({text, length});
      return true;
    }
    const std::string key(text, length);
    current_ = members_.size();
    if (place_ == Place::record) current_ = columns_.try_emplace(key, current_).first->second;
    if (current_ == members_.size()) {
      members_.push_back({key, line(), {}});
      if (place_ == Place::record) value().open();
    }
    if (place_ == Place::record) fill_up(value(), 1);
    return true;
  }
  // NOLINTEND(bugprone-derived-method-shadowing-base-method)

  NamedInputs finish() && {
    NamedInputs inputs;
    for (Member& member : members_) {
      bind::Input& input = inputs.emplace_back(member.key, std::move(member.value).finish()).second;
      if (place_ != Place::value) input.origin = fmt::format("{}:{}", file_, member.line);
      if (record_lines_.empty() || !input.problem.empty()) continue;
      if (input.shape[0] != record_lines_.size()) input.problem = "is given twice in one record";
      input.is_column = true;
      if (!input.numbers.empty()) input.lines = record_lines_;
    }
    return inputs;
  }

  rapidjson::ParseResult parse() { return rapidjson::Reader().Parse<flags>(stream_, *this); }
  std::size_t offset() { return stream_.Tell(); }

 private:
  struct Member {
    std::string key;
    std::uint32_t line = 0;
    ArrayBuilder value;
  };

  ArrayBuilder& value() { return members_[current_].value; }
  bool expects_object() const { return place_ == Place::start || place_ == Place::between_records; }
  bool within_value() { return !members_.empty() && value().depth() > (place_ == Place::record ? 1U : 0U); }

  bool add(double number, std::string_view text = {}) {
    if (expects_object()) return false;
    Stoppable::count();
    value().add(number, text);
    return true;
  }

  /// R leaves a missing value out of its record. Each costs memory that the file does not show, so there is a
  /// limit.
  void fill_up(ArrayBuilder& column, std::size_t to_come = 0) {
    for (; column.rows() + to_come < record_lines_.size(); column.add(not_a_number)) {
      if (++filled_ > 1'000'000 + 4 * text_.size())
        throw Fault({},
                    fmt::format("the records of '{}' have too few keys in common to make a table", file_));
    }
  }

  std::uint32_t line() {
    const std::size_t offset = std::max(stream_.Tell(), counted_to_);
    line_ +=
        static_cast<std::uint32_t>(std::count(text_.begin() + counted_to_, text_.begin() + offset, '\n'));
    counted_to_ = offset;
    return line_;
  }

  std::string copy_;
  rapidjson::InsituStringStream stream_;
  std::string_view text_;
  std::string_view file_;
  Place place_;
  std::vector<Member> members_;
  std::size_t current_ = 0;
  std::map<std::string, std::size_t> columns_;
  std::vector<std::uint32_t> record_lines_;
  std::size_t filled_ = 0;
  std::uint32_t line_ = 1;
  std::size_t counted_to_ = 0;
};

}  // namespace

NamedInputs read_json(const Sources& sources, std::uint32_t file) {
  const std::string_view text = sources.text(file);
  Handler handler(text, sources.name(file), Handler::Place::start);
  const rapidjson::ParseResult result = handler.parse();
  if (!result.IsError() && handler.offset() == text.size()) return std::move(handler).finish();
  const auto at = static_cast<std::uint32_t>(
      character_start(text, result.IsError() ? result.Offset() : handler.offset()));
  if (result.Code() == rapidjson::kParseErrorTermination ||
      result.Code() == rapidjson::kParseErrorDocumentEmpty) {
    throw Fault(
        {file, at, at},
        "a JSON data file must hold an object with a value for each name, or an array of such objects",
        R"(as in {"y": [1, 2, 3]})");
  }
  std::string cause =
      result.IsError() ? lower_case(rapidjson::GetParseError_En(result.Code())) : "a NUL character.";
  cause.pop_back();
  throw Fault({file, at, at}, "this is not valid JSON: " + cause);
}

bind::Input read_value(std::string_view text) {
  const std::string_view bare = trimmed(text);
  if (bare.starts_with('[') || bare.starts_with('"')) {
    Handler handler(bare, "", Handler::Place::value);
    if (!handler.parse().IsError()) return std::move(handler).finish().front().second;
  }
  // [games, industry]
  if (bare.starts_with('[') && bare.ends_with(']') &&
      bare.find_first_of("[\"", 1) == std::string_view::npos) {
    bind::Input list;
    for (const std::string& word : split(bare.substr(1, bare.size() - 2), ","))
      list.texts.emplace_back(trimmed(word));
    for (const std::string& word : list.texts)
      list.numbers.push_back(parse_number(word).value_or(not_a_number));
    list.shape = {list.texts.size()};
    return list;
  }
  return {.numbers = {parse_number(bare).value_or(not_a_number)},
          .texts = {std::string(bare)},
          .problem = bare.empty() ? "has no value" : ""};
}

}  // namespace hunch::io
