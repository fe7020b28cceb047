// `Data`: named inputs, from values and from files.
#include <fmt/core.h>

#include <hunch/data.hpp>

#include "compiler/source/limits.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/io/data_file.hpp"
#include "runtime/io/json_data.hpp"

namespace hunch {

namespace {

bind::Inputs inputs_in(const std::string& name, std::string_view bytes, io::Syntax syntax,
                       const DataFormat& format) {
  if (format.decimal != 0 && format.decimal != '.' && format.decimal != ',')
    throw Error("the decimal mark must be '.' or ','");
  Sources sources;
  return api::stoppably(sources, format.stop, [&] {
    if (bytes.size() > largest_data) throw too_large(name, largest_data);
    return io::read_data(sources, name, bytes, syntax, format);
  });
}

}  // namespace

Value Value::parse(std::string_view text) {
  bind::Input input = io::read_value(text);
  Value value;
  value.shape_ = std::move(input.shape);
  value.numbers_ = std::move(input.numbers);
  value.texts_ = std::move(input.texts);
  value.problem_ = std::move(input.problem);
  return value;
}

Value Value::reshaped(std::vector<std::size_t> shape) const {
  if (size_of(shape) != numbers_.size())
    throw Error(fmt::format("{} elements cannot take the shape {}", numbers_.size(), to_string(shape)));
  Value value = *this;
  value.shape_ = std::move(shape);
  return value;
}

void Value::append_row(const Value& row) {
  if (shape_[0]++ == 0) shape_.insert(shape_.end(), row.shape_.begin(), row.shape_.end());
  if (const Shape first(shape_.begin() + 1, shape_.end()); problem_.empty()) {
    problem_ = first == row.shape_ ? row.problem_
                                   : fmt::format("is not rectangular: row 1 has shape {}, and row {} has {}",
                                                 to_string(first), shape_[0], to_string(row.shape_));
  }
  if (!row.texts_.empty()) texts_.resize(numbers_.size());
  texts_.insert(texts_.end(), row.texts_.begin(), row.texts_.end());
  numbers_.insert(numbers_.end(), row.numbers_.begin(), row.numbers_.end());
  if (!texts_.empty()) texts_.resize(numbers_.size());
}

std::shared_ptr<const bind::Input> Data::to_input(Value value, bool required) {
  return std::make_shared<bind::Input>(bind::Input{std::move(value.shape_),
                                                   std::move(value.numbers_),
                                                   std::move(value.texts_),
                                                   {},
                                                   std::move(value.problem_),
                                                   required});
}

Data& Data::set(const std::string& name, Value value) {
  inputs_[name] = to_input(std::move(value), false);
  return *this;
}

Data& Data::set_required(const std::string& name, Value value) {
  inputs_[name] = to_input(std::move(value), true);
  return *this;
}

Data& Data::observe(const std::string& target, Value value) {
  evidence_[target] = to_input(std::move(value), true);
  return *this;
}

Data& Data::forget(const std::string& target) {
  evidence_.erase(target);
  return *this;
}

Data& Data::forget_all() {
  evidence_.clear();
  return *this;
}

Data& Data::merge(Inputs loaded) {
  loaded.merge(inputs_);
  inputs_ = std::move(loaded);
  return *this;
}

Data& Data::load(const std::filesystem::path& file, const DataFormat& format) {
  return merge(inputs_in(
      file.string(), api::stoppably(Sources(), format.stop, [&] { return read_bytes(file, largest_data); }),
      io::Syntax::by_name_or_content, format));
}

Data& Data::load_json(std::string_view text, const std::string& name) {
  return merge(inputs_in(name, text, io::Syntax::json, {}));
}

Data& Data::load_csv(std::string_view text, const std::string& name, const DataFormat& format) {
  return merge(inputs_in(name, text, io::Syntax::table, format));
}

std::vector<std::string> Data::names() const {
  std::vector<std::string> all;
  all.reserve(inputs_.size());
  for (const auto& [name, input] : inputs_) {
    if (!input->is_file) all.push_back(name);
  }
  return all;
}

}  // namespace hunch
