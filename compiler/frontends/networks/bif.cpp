// Makes a network of a parsed BIF or XMLBIF file, and checks its tables.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "compiler/frontends/networks/bif_syntax.hpp"
#include "compiler/frontends/networks/network.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/types.hpp"

namespace hunch::networks {
namespace {

using bif::Name;

class Reader {
 public:
  Network read(const bif::File& file, Span start) && {
    for (const bif::Variable& variable : file.variables) declare(variable);
    for (const bif::Probability& probability : file.probabilities) define(probability);
    for (const Node& node : network_.nodes) {
      if (node.table.empty())
        throw Fault(node.where, fmt::format("'{}' has no probability table", node.name));
    }
    if (network_.nodes.empty()) throw Fault(start, "this network has no variables");
    return std::move(network_);
  }

 private:
  void declare(const bif::Variable& variable) {
    if (!positions_.emplace(variable.name.text, network_.nodes.size()).second) {
      throw Fault(variable.name.where,
                  fmt::format("the variable '{}' is declared twice", variable.name.text));
    }
    Node node{.name = variable.name.text, .where = variable.name.where};
    std::unordered_set<std::string> seen;
    for (const Name& state : variable.states) {
      if (!seen.insert(state.text).second)
        throw Fault(state.where, fmt::format("the state '{}' is listed twice", state.text));
      node.states.push_back(state.text);
    }
    if (node.states.empty() || parse_number(variable.count.text) != static_cast<double>(node.states.size())) {
      throw Fault(variable.count.where, fmt::format("'{}' is declared with {} states, but lists {}",
                                                    node.name, variable.count.text, node.states.size()));
    }
    network_.nodes.push_back(std::move(node));
  }

  std::size_t find(const Name& name) const {
    if (const auto found = positions_.find(name.text); found != positions_.end()) return found->second;
    std::vector<std::string> names;
    for (const Node& node : network_.nodes) names.push_back(node.name);
    throw Fault(name.where, fmt::format("the network has no variable '{}'", name.text),
                did_you_mean(name.text, names));
  }

  void define(const bif::Probability& probability) {
    Node& node = network_.nodes[find(probability.child)];
    if (!node.table.empty())
      throw Fault(probability.child.where, fmt::format("'{}' has two probability tables", node.name));
    Shape shape{node.states.size()};
    for (const Name& name : probability.parents) {
      const std::size_t parent = find(name);
      if (std::count(node.parents.begin(), node.parents.end(), parent) > 0)
        throw Fault(name.where, fmt::format("the parent '{}' is listed twice", name.text));
      node.parents.push_back(parent);
      shape.push_back(network_.nodes[parent].states.size());
    }
    if (size_of(shape) > largest_table)
      throw Fault(probability.child.where,
                  fmt::format("the table of '{}' has more than 2^26 entries", node.name));
    node.table.assign(size_of(shape), not_a_number);
    const std::size_t rows = node.table.size() / node.states.size();

    const bif::Entry* fallback = nullptr;
    for (const bif::Entry& entry : probability.entries) {
      if (entry.opening.text == "default") {
        fallback = &entry;
      } else if (entry.opening.text == "rows") {
        for (std::size_t row = 0; row < rows; ++row)
          fill_row(node, row, entry, rows, row * node.states.size(), 1);
      } else if (entry.opening.text == "table") {
        // A whole table lists the child's states slowest.
        for (std::size_t row = 0; row < rows; ++row) fill_row(node, row, entry, rows, row, rows);
      } else {
        fill_row(node, row_of(node, entry), entry);
      }
    }
    for (std::size_t row = 0; row < rows; ++row) {
      if (!std::isnan(node.table[row * node.states.size()])) continue;
      if (fallback == nullptr)
        throw Fault(probability.child.where,
                    fmt::format("the table of '{}' has no row ({})", node.name, labels_of(node, row)));
      fill_row(node, row, *fallback);
    }
  }

  std::size_t row_of(const Node& node, const bif::Entry& entry) const {
    if (entry.labels.size() != node.parents.size()) {
      throw Fault(entry.opening.where,
                  fmt::format("this row has {}, but '{}' has {}", counted(entry.labels.size(), "label"),
                              node.name, counted(node.parents.size(), "parent")));
    }
    std::size_t row = 0;
    for (std::size_t p = 0; p < node.parents.size(); ++p) {
      const Node& parent = network_.nodes[node.parents[p]];
      const Name& label = entry.labels[p];
      const auto found = std::find(parent.states.begin(), parent.states.end(), label.text);
      if (found == parent.states.end()) {
        throw Fault(label.where, fmt::format("'{}' is not a state of '{}'", label.text, parent.name),
                    suggest(label.text, parent.states, "its states are"));
      }
      row = row * parent.states.size() + static_cast<std::size_t>(found - parent.states.begin());
    }
    return row;
  }

  std::string labels_of(const Node& node, std::size_t row) const {
    std::vector<std::string> labels(node.parents.size());
    for (std::size_t p = labels.size(); p-- > 0;) {
      const auto& states = network_.nodes[node.parents[p]].states;
      labels[p] = states[row % states.size()];
      row /= states.size();
    }
    return fmt::format("{}", fmt::join(labels, ", "));
  }

  /// The entry holds `rows` rows. Takes its numbers from `first`, `stride` apart.
  void fill_row(Node& node, std::size_t row, const bif::Entry& entry, std::size_t rows = 1,
                std::size_t first = 0, std::size_t stride = 1) const {
    const std::size_t states = node.states.size();
    if (entry.numbers.size() != states * rows) {
      throw Fault(entry.opening.where, fmt::format("'{}' needs {} here, but has {}", node.name,
                                                   counted(states * rows, "number"), entry.numbers.size()));
    }
    double* p = &node.table[row * states];
    if (!std::isnan(*p))
      throw Fault(entry.opening.where,
                  fmt::format("the row ({}) of '{}' is given twice", labels_of(node, row), node.name));
    for (std::size_t k = 0; k < states; ++k)
      p[k] = probability_of(entry.numbers[first + k * stride].text, entry.numbers[first + k * stride].where);
    normalise({p, states}, node,
              entry.numbers[first].where.through(entry.numbers[first + (states - 1) * stride].where));
  }

  Network network_;
  std::unordered_map<std::string, std::size_t> positions_;
};

}  // namespace

Network read_bif(std::string_view text, std::uint32_t file) {
  if (trimmed(text).starts_with('<')) return read_xmlbif(text, file);
  return Reader().read(bif::parse(text, file), {file, 0, 0});
}

Network read_xmlbif(std::string_view text, std::uint32_t file) {
  return Reader().read(bif::parse_xml(text, file), {file, 0, 0});
}

}  // namespace hunch::networks
