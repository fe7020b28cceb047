// Writing JSON.
#pragma once

#include <fmt/core.h>
#include <rapidjson/prettywriter.h>
#include <rapidjson/stringbuffer.h>

#include <cmath>
#include <optional>
#include <string>

namespace hunch::io {

class JsonWriter {
 public:
  JsonWriter() { writer_.SetIndent(' ', 2); }

  void number(std::optional<std::string_view> name, double value) {
    key(name);
    const std::string digits = std::isfinite(value) ? fmt::format("{}", value) : "null";
    writer_.RawValue(digits.data(), digits.size(), rapidjson::kNumberType);
  }
  void count(std::string_view name, std::uint64_t value) {
    key(name);
    writer_.Uint64(value);
  }
  void flag(std::string_view name, bool value = true) {
    key(name);
    writer_.Bool(value);
  }
  /// An element of an array has no name.
  void text(std::optional<std::string_view> name, std::string_view value) {
    key(name);
    writer_.String(value.data(), static_cast<rapidjson::SizeType>(value.size()));
  }
  template <class Fill>
  void object(std::optional<std::string_view> name, Fill fill) {
    key(name);
    writer_.StartObject();
    fill();
    writer_.EndObject();
  }
  template <class Items, class Write>
  void array(std::string_view name, const Items& items, Write write) {
    key(name);
    writer_.StartArray();
    for (const auto& item : items) write(item);
    writer_.EndArray();
  }
  std::string finish() const { return std::string(buffer_.GetString(), buffer_.GetSize()) + "\n"; }

 private:
  void key(std::optional<std::string_view> name) {
    if (name) writer_.Key(name->data(), static_cast<rapidjson::SizeType>(name->size()));
  }

  rapidjson::StringBuffer buffer_;
  rapidjson::PrettyWriter<rapidjson::StringBuffer> writer_{buffer_};
};

}  // namespace hunch::io
