// Parsers and actions that all grammars share.
#pragma once

#include <boost/spirit/home/x3.hpp>
#include <string_view>

#include "compiler/frontends/hunch/tree.hpp"
#include "compiler/source/limits.hpp"

/// The leaves of the Spirit X3 grammars: tokens that know their place in the source.
namespace hunch::syntax {

namespace x3 = boost::spirit::x3;

/// A grammar runs under `x3::with<Input>(input)`.
struct Input {
  std::string_view text;
  std::uint32_t file;
  int depth = 0;

  Span span(const char* at, std::size_t length = 0) const {
    const auto begin = static_cast<std::uint32_t>(at - text.data());
    return {file, begin, begin + static_cast<std::uint32_t>(length)};
  }
};

/// What `match` accepts; if `spellings` is given, only those, which spaces separate. Quotes are stripped.
struct Token : x3::parser<Token> {
  using attribute_type = Name;
  static constexpr bool has_attribute = true;
  using Match = std::size_t (*)(std::string_view);

  constexpr Token(Match matcher, std::string_view allowed, std::string_view described = {})
      : match(matcher), spellings(allowed), description(described) {}

  template <class Context, class Value, class Attribute>
  bool parse(const char*& first, const char* last, const Context& context, Value& /*value*/,
             Attribute& attribute) const {
    x3::skip_over(first, last, context);
    std::string_view text(first, match({first, static_cast<std::size_t>(last - first)}));
    if (text.empty() || !allows(text)) return false;
    const Span where = x3::get<Input>(context).span(first, text.size());
    first += text.size();
    Stoppable::count();
    if (text.size() > 1 && (text.front() == '`' || text.front() == '"'))
      text = text.substr(1, text.size() - 2);
    if constexpr (std::is_same_v<Attribute, Name>) attribute = {std::string(text), where};
    return true;
  }

  bool allows(std::string_view text) const {
    for (std::string_view rest = spellings; !rest.empty();) {
      const std::size_t length = std::min(rest.find(' '), rest.size());
      if (rest.substr(0, length) == text) return true;
      rest.remove_prefix(std::min(length + 1, rest.size()));
    }
    return spellings.empty();
  }

  Match match;
  std::string_view spellings;
  std::string_view description;
};

/// Bounds the recursion through its subject.
template <class Subject>
struct Nested : x3::unary_parser<Subject, Nested<Subject>> {
  static constexpr bool is_pass_through_unary = true;
  static constexpr int deepest = 256;

  constexpr explicit Nested(const Subject& inner) : x3::unary_parser<Subject, Nested>(inner) {}

  template <class Context, class Value, class Attribute>
  bool parse(const char*& first, const char* last, const Context& context, Value& value,
             Attribute& attribute) const {
    Input& input = x3::get<Input>(context);
    const Nesting level(input.depth, deepest, input.span(first));
    return this->subject.parse(first, last, context, value, attribute);
  }
};

/// What must come next: the parser does not go back, and the fault names it.
template <class Parser>
constexpr auto need(const Parser& parser) {
  return x3::expect[parser];
}

/// A semantic action from a function of the rule's value and the parser's attribute.
template <class F>
constexpr auto act(F f) {
  return [f](auto& context) { f(x3::_val(context), std::move(x3::_attr(context))); };
}
template <class Owner, class Member>
constexpr auto into(Member Owner::*member) {
  return act([member](Owner& owner, auto&& part) { owner.*member = std::forward<decltype(part)>(part); });
}
template <class Owner, class Part>
constexpr auto onto(std::vector<Part> Owner::*member) {
  return act([member](Owner& owner, Part&& part) { (owner.*member).push_back(std::move(part)); });
}
constexpr auto keep = act([](auto& value, auto&& part) { value = std::forward<decltype(part)>(part); });
constexpr auto collect =
    act([](auto& list, auto&& part) { list.push_back(std::forward<decltype(part)>(part)); });

}  // namespace hunch::syntax

template <>
struct boost::spirit::x3::get_info<hunch::syntax::Token> {
  using result_type = std::string;
  std::string operator()(const hunch::syntax::Token& token) const {
    return token.description.empty() ? "'" + std::string(token.spellings) + "'"
                                     : std::string(token.description);
  }
};

template <class Subject, class Action>
struct boost::spirit::x3::get_info<boost::spirit::x3::action<Subject, Action>> {
  using result_type = std::string;
  std::string operator()(const action<Subject, Action>& parser) const { return x3::what(parser.subject); }
};
