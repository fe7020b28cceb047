// Turns an input into constants of a declared type.
#include "compiler/bind/input.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "compiler/plan/arithmetic.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::bind {
namespace {

class States {
 public:
  explicit States(const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      Stoppable::count();
      positions_.emplace(name, static_cast<double>(positions_.size() + 1));
      numeric_names_ = numeric_names_ || parse_number(name);
    }
    for (const auto& [name, position] : positions_) {
      const auto [entry, fresh] = by_lower_case_.emplace(lower_case(name), position);
      if (!fresh) entry->second = std::nullopt;
    }
  }

  /// A state goes by its name, in any letter case that is not ambiguous; or else by its position, unless the
  /// names are numbers themselves.
  std::optional<double> find(double number, const std::string& text) const {
    const std::string name = text.empty() ? fmt::format("{}", number) : text;
    if (const auto found = positions_.find(name); found != positions_.end()) return found->second;
    if (const auto found = by_lower_case_.find(lower_case(trimmed(name))); found != by_lower_case_.end())
      return found->second;
    if (means_missing(text) && std::isnan(number)) return plan::Term::hole().raw();
    const bool is_position =
        number == std::floor(number) && number >= 1 && number <= static_cast<double>(positions_.size());
    return is_position && !numeric_names_ ? std::optional(number) : std::nullopt;
  }

 private:
  std::unordered_map<std::string, double> positions_;
  std::unordered_map<std::string, std::optional<double>> by_lower_case_;
  bool numeric_names_ = false;
};

std::optional<double> as_word(Kind kind, const std::string& word) {
  const bool is_bool = kind == Kind::boolean;
  if (word == "true" || word == "yes" || (is_bool && (word == "t" || word == "y"))) return 1;
  if (word == "false" || word == "no" || (is_bool && (word == "f" || word == "n"))) return 0;
  return means_missing(word) || word == "none" || word == "." ? not_a_number : parse_number(word);
}

std::optional<double> as_number(Kind kind, double number, const std::string& text) {
  if (std::isnan(number)) {
    const std::optional<double> parsed = as_word(kind, lower_case(trimmed(text)));
    if (!parsed || std::isnan(*parsed))
      return parsed ? std::optional(plan::Term::hole().raw()) : std::nullopt;
    number = *parsed;
  }
  const bool fits = kind == Kind::real ||
                    (kind == Kind::integer ? number == std::floor(number) && plan::ints.contains(number)
                                           : number == 0 || number == 1);
  return fits ? std::optional(number) : std::nullopt;
}

/// R writes an array of one element as a scalar, or a scalar as such an array; and [] is any empty array.
std::optional<Shape> with_rank(Shape shape, std::size_t rank) {
  const std::size_t size = size_of(shape);
  if (shape.size() != rank && size != 1 && (size != 0 || shape.size() > rank)) return std::nullopt;
  shape.resize(rank, size);
  return shape;
}

}  // namespace

bool means_missing(std::string_view text) {
  const std::string word = lower_case(trimmed(text));
  return word.empty() || word == "na" || word == "n/a" || word == "#n/a" || word == "<na>" || word == "nan" ||
         word == "null";
}

std::string Input::origin_of(std::size_t element) const {
  if (lines.empty()) return origin;
  const std::size_t row = element / (numbers.size() / lines.size());
  return fmt::format("{}:{}, row {}", origin.substr(0, origin.rfind(':')), lines[row], row + 1);
}

plan::Value typed_value(const Input& input, std::string_view name, const ir::Type& type,
                        const ir::Program& program, Span where) {
  const std::string from = input.origin.empty() ? "" : fmt::format(" (from {})", input.origin);
  if (!input.problem.empty()) throw Fault(where, fmt::format("'{}'{} {}", name, from, input.problem));
  const bool one_column = type.rank == 2 && input.shape.size() == 1 && !input.lines.empty();
  std::optional<Shape> shape = one_column ? Shape{input.shape[0], 1} : with_rank(input.shape, type.rank);
  if (!shape) {
    throw Fault(where,
                fmt::format("'{}'{} must be {}, but {}", name, from, ir::describe(type, program),
                            input.shape.empty() ? "is one value" : "has shape " + to_string(input.shape)));
  }
  const std::vector<std::string> no_states;
  const auto& states = type.kind == Kind::state ? program.enumerations[type.enumeration].states : no_states;
  const States by_name(states);
  const std::string no_text;
  std::vector<double> terms(input.numbers.size(), plan::Term::hole().raw());
  for (std::size_t i = 0; i < terms.size(); ++i) {
    Stoppable::count();
    const double number = input.numbers[i];
    const std::string& text = input.texts.empty() ? no_text : input.texts[i];
    if (std::isnan(number) && text.empty()) continue;
    const std::optional<double> value =
        type.kind == Kind::state ? by_name.find(number, text) : as_number(type.kind, number, text);
    if (!value) {
      const std::string shown = text.empty() ? fmt::format("{}", number) : fmt::format("'{}'", text);
      throw Fault(where,
                  fmt::format("'{}{}'{} must be {}, but is {}", name, element_suffix(*shape, i),
                              from.empty() ? "" : " (from " + input.origin_of(i) + ")",
                              ir::describe(type.with_rank(0), program), shown),
                  suggest(text, states, "its states are"));
    }
    terms[i] = *value;
  }
  return {*std::move(shape), std::move(terms)};
}

}  // namespace hunch::bind
