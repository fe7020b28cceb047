// Reads XMLBIF, through pugixml.
#include <fmt/core.h>

#include <algorithm>
#include <pugixml.hpp>

#include "compiler/frontends/networks/bif_syntax.hpp"
#include "compiler/source/text.hpp"

namespace hunch::networks::bif {
namespace {

class XmlReader {
 public:
  XmlReader(std::string_view text, std::uint32_t file) : text_(text), file_(file) {}

  File read() const {
    pugi::xml_document document;
    const pugi::xml_parse_result parsed =
        document.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!parsed)
      throw Fault(span(parsed.offset), "this is not valid XML: " + lower_case(parsed.description()));
    const pugi::xml_node root = document.document_element();
    const pugi::xml_node network = lower_case(root.name()) == "network" ? root : only(root, "NETWORK");
    File result;
    for (const pugi::xml_node element : children(network, "VARIABLE")) {
      const std::string type =
          lower_case(element.attribute("TYPE").as_string(element.attribute("type").as_string("nature")));
      if (type != "nature" && type != "discrete" && type != "chance")
        throw Fault(
            span(element.offset_debug()),
            fmt::format("a network can hold only variables of chance, but this has the type '{}'", type));
      Variable variable{content(only(element, "NAME"))};
      for (const pugi::xml_node outcome : children(element, "OUTCOME", "VALUE"))
        variable.states.push_back(content(outcome));
      variable.count = {std::to_string(variable.states.size()), variable.name.where};
      result.variables.push_back(std::move(variable));
    }
    for (const pugi::xml_node element : children(network, "DEFINITION", "PROBABILITY")) {
      Probability probability{content(only(element, "FOR"))};
      for (const pugi::xml_node given : children(element, "GIVEN"))
        probability.parents.push_back(content(given));
      probability.entries.push_back(table(only(element, "TABLE")));
      result.probabilities.push_back(std::move(probability));
    }
    return result;
  }

 private:
  Span span(std::ptrdiff_t offset, std::size_t length = 0) const {
    const std::size_t begin = character_start(
        text_, static_cast<std::size_t>(std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text_))));
    return {file_, static_cast<std::uint32_t>(begin),
            static_cast<std::uint32_t>(character_start(text_, std::min(begin + length, text_.size())))};
  }

  static std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name,
                                              std::string_view older_name = "") {
    std::vector<pugi::xml_node> found;
    for (const pugi::xml_node child : parent) {
      const std::string tag = lower_case(child.name());
      if (child.type() == pugi::node_element && (tag == lower_case(name) || tag == lower_case(older_name)))
        found.push_back(child);
    }
    return found;
  }

  pugi::xml_node only(pugi::xml_node parent, std::string_view name) const {
    const std::vector<pugi::xml_node> found = children(parent, name);
    if (found.size() != 1)
      throw Fault(span(parent.offset_debug()),
                  fmt::format("<{}> must hold one <{}>, but holds {}", parent.name(), name, found.size()));
    return found[0];
  }

  Name content(pugi::xml_node element) const {
    std::string text;
    for (const pugi::xml_node piece : element) text += piece.value();
    if (trimmed(text).empty())
      throw Fault(span(element.offset_debug()), fmt::format("this <{}> is empty", element.name()));
    return {std::string(trimmed(text)), span(element.first_child().offset_debug(), text.size())};
  }

  Entry table(pugi::xml_node element) const {
    constexpr std::string_view blanks = " \t\n";
    Entry entry{{"rows", span(element.offset_debug())}};
    for (const pugi::xml_node piece : element) {
      const std::string_view numbers = piece.value();
      for (std::size_t start = 0, end = 0;
           (start = numbers.find_first_not_of(blanks, end)) != std::string_view::npos;) {
        end = std::min(numbers.find_first_of(blanks, start), numbers.size());
        entry.numbers.push_back(
            {std::string(numbers.substr(start, end - start)),
             span(piece.offset_debug() + static_cast<std::ptrdiff_t>(start), end - start)});
      }
    }
    return entry;
  }

  std::string_view text_;
  std::uint32_t file_;
};

}  // namespace

File parse_xml(std::string_view text, std::uint32_t file) { return XmlReader(text, file).read(); }

}  // namespace hunch::networks::bif
