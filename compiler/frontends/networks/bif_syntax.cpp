// The Spirit X3 grammar of BIF.
#include "compiler/frontends/networks/bif_syntax.hpp"

#include <fmt/core.h>

#include "compiler/frontends/hunch/primitives.hpp"
#include "compiler/frontends/hunch/tokens.hpp"

namespace hunch::networks::bif {
namespace {

using namespace syntax;

/// A quoted name, or a run of anything but the `stops`.
std::size_t match_until(std::string_view rest, std::string_view stops) {
  if (rest.starts_with('"')) return match_string(rest);
  std::size_t length = 0;
  while (length < rest.size() && stops.find(rest[length]) == std::string_view::npos &&
         rest.substr(length, 2) != "//" && rest.substr(length, 2) != "/*") {
    ++length;
  }
  return length;
}
std::size_t match_label(std::string_view rest) { return match_until(rest, " \t\n,;{}()|"); }
std::size_t match_count(std::string_view rest) { return match_until(rest, " \t\n]"); }
std::size_t match_mark(std::string_view rest) { return rest.empty() ? 0 : 1; }

constexpr Token word(std::string_view spelling, std::string_view description = {}) {
  return {match_word, spelling, description};
}
constexpr Token mark(std::string_view spelling, std::string_view description = {}) {
  return {match_mark, spelling, description};
}
constexpr Token label(match_label, "", "a name");

const auto blank =
    x3::lit(' ') | '\t' | '\n' | ("//" >> *~x3::char_('\n')) | ("/*" >> *(x3::char_ - "*/") >> "*/");
const auto property = word("property") >>
                      x3::omit[x3::lexeme[*(('"' >> *~x3::char_('"') >> '"') | ~x3::char_(';'))]] >>
                      need(mark(";"));

template <class Owner>
auto labels(std::vector<Name> Owner::*list) {
  return *(label[onto(list)] >> -x3::lit(','));
}

const auto variable = x3::rule<class VariableTag, Variable>() =
    word("variable") >> need(label[into(&Variable::name)]) >> need(mark("{")) >> *property >>
    need(word("type")) >> need(word("discrete")) >> need(mark("[")) >>
    need(Token(match_count, "", "the number of states")[into(&Variable::count)]) >> need(mark("]")) >>
    need(mark("{")) >> labels(&Variable::states) >> need(mark("}")) >> -x3::lit(';') >> *property >>
    need(mark("}"));

const auto entry = x3::rule<class EntryTag, Entry>() = ((mark("(")[into(&Entry::opening)] >>
                                                         labels(&Entry::labels) >> need(mark(")"))) |
                                                        word("table default")[into(&Entry::opening)]) >>
                                                       labels(&Entry::numbers) >> need(mark(";"));

const auto probability = x3::rule<class ProbabilityTag, Probability>() =
    word("probability") >> need(mark("(")) >> need(label[into(&Probability::child)]) >>
    -(x3::lit('|') | ',') >> labels(&Probability::parents) >> need(mark(")")) >> need(mark("{")) >>
    *(property | entry[onto(&Probability::entries)]) >> need(mark("}", "a row of probabilities or '}'"));

const auto header = word("network") >> x3::omit[*label] >> need(mark("{")) >> *property >> need(mark("}"));

const auto network = x3::rule<class NetworkTag, File>() =
    *(header | variable[onto(&File::variables)] | probability[onto(&File::probabilities)]) >>
    (x3::eoi | need(word("variable", "'variable' or 'probability'")));

}  // namespace

File parse(std::string_view text, std::uint32_t file) {
  Input input{text, file};
  const char* first = text.data();
  const char* last = first + text.size();
  File result;
  try {
    x3::phrase_parse(first, last, x3::with<Input>(input)[network], blank, result);
  } catch (const x3::expectation_failure<const char*>& failure) {
    const char* at = failure.where();
    x3::parse(at, last, x3::omit[*blank]);
    const std::string_view rest(at, static_cast<std::size_t>(last - at));
    const std::string_view found = rest.substr(0, std::max(match_label(rest), match_mark(rest)));
    throw Fault(input.span(at, found.size()),
                found.empty() ? fmt::format("expected {}, but the file ends here", failure.which())
                              : fmt::format("expected {}, but found '{}'", failure.which(), found));
  }
  return result;
}

}  // namespace hunch::networks::bif
