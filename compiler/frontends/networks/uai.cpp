// The format of the UAI inference competitions: a word, and then nothing but numbers.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/frontends/networks/network.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"
#include "stdlib/base/types.hpp"

namespace hunch::networks {
namespace {

class UaiReader {
 public:
  UaiReader(std::string_view text, std::uint32_t file) : text_(text), last_{file, 0, 0} {}

  Network read() && {
    const std::string kind = lower_case(next("BAYES or MARKOV"));
    if (kind != "bayes" && kind != "markov") throw Fault(last_, "a UAI file starts with BAYES or MARKOV");
    std::size_t states = 0;
    for (std::size_t v = 0, count = whole("the number of variables", 1, text_.size()); v < count; ++v) {
      const std::size_t size = whole("a number of states", 1, most_states - states);
      states += size;
      Node& node = network_.nodes.emplace_back(Node{fmt::format("x{}", v), last_});
      for (std::size_t k = 0; k < size; ++k) node.states.push_back(std::to_string(k));
    }
    for (std::size_t f = 0, count = whole("the number of tables", 0, text_.size()); f < count; ++f)
      read_scope(kind == "bayes");
    for (Potential& potential : network_.potentials) read_table(potential, kind == "bayes");
    if (!next("").empty()) throw Fault(last_, "this comes after the last table");
    if (kind == "markov") return std::move(network_);
    network_.potentials.clear();
    for (const Node& node : network_.nodes) {
      if (node.table.empty())
        throw Fault(node.where, fmt::format("'{}' has no probability table", node.name));
    }
    return std::move(network_);
  }

 private:
  static constexpr std::size_t most_states = std::size_t{1} << 22U;

  /// If nothing is `expected`, the file may end.
  std::string_view next(std::string_view expected) {
    std::size_t begin = text_.find_first_not_of(" \t\n", last_.end);
    while (begin < text_.size() && text_[begin] == '#')
      begin = text_.find_first_not_of(" \t\n", text_.find('\n', begin));
    if (begin == std::string_view::npos)
      return expected.empty() ? ""
                              : throw Fault({last_.file, last_.end, last_.end},
                                            fmt::format("expected {}, but the file ends here", expected));
    last_.begin = static_cast<std::uint32_t>(begin);
    last_.end = static_cast<std::uint32_t>(std::min(text_.find_first_of(" \t\n#", begin), text_.size()));
    return text_.substr(begin, last_.end - begin);
  }

  std::size_t whole(std::string_view expected, std::size_t least, std::size_t most) {
    const std::string_view word = next(expected);
    const double value = parse_number(word).value_or(-1);
    if (value != std::floor(value) || value < 0)
      throw Fault(last_, fmt::format("expected {}, but found '{}'", expected, word));
    if (value < static_cast<double>(least) || value > static_cast<double>(most))
      throw Fault(last_, fmt::format("{} must be {} {} here, but is {}", expected,
                                     least == most                       ? "exactly"
                                     : value > static_cast<double>(most) ? "at most"
                                                                         : "at least",
                                     value > static_cast<double>(most) ? most : least, word));
    return static_cast<std::size_t>(value);
  }

  void read_scope(bool conditional) {
    const std::size_t count =
        whole("the number of variables of a table", conditional ? 1 : 0, network_.nodes.size());
    Potential& potential = network_.potentials.emplace_back(Potential{.where = last_});
    std::set<std::size_t> seen;
    for (std::size_t i = 0; i < count; ++i) {
      potential.nodes.push_back(whole("the number of a variable", 0, network_.nodes.size() - 1));
      if (!seen.insert(potential.nodes.back()).second) throw Fault(last_, "this variable is listed twice");
    }
  }

  /// In a Bayesian network, the last variable of a table is the child.
  void read_table(Potential& potential, bool conditional) {
    Shape shape;
    for (const std::size_t node : potential.nodes) shape.push_back(network_.nodes[node].states.size());
    if (size_of(shape) > largest_table) throw Fault(potential.where, "this table has more than 2^26 entries");
    const std::size_t size = whole("the number of entries", size_of(shape), size_of(shape));
    potential.where = last_;
    Node* child = conditional ? &network_.nodes[potential.nodes.back()] : nullptr;
    if (child != nullptr && !child->table.empty())
      throw Fault(last_, fmt::format("'{}' has two probability tables", child->name));
    Span row_start;
    for (std::size_t i = 0; i < size; ++i) {
      Stoppable::count();
      const std::string_view word = next("an entry of the table");
      potential.weights.push_back(probability_of(word, last_));
      if (child == nullptr) continue;
      if (i % shape.back() == 0) row_start = last_;
      if ((i + 1) % shape.back() == 0)
        normalise(std::span(potential.weights).last(shape.back()), *child, row_start.through(last_));
    }
    if (child == nullptr) return;
    child->table = std::move(potential.weights);
    child->parents.assign(potential.nodes.begin(), potential.nodes.end() - 1);
  }

  std::string_view text_;
  Span last_;
  Network network_;
};

}  // namespace

Network read_uai(std::string_view text, std::uint32_t file) { return UaiReader(text, file).read(); }

}  // namespace hunch::networks
