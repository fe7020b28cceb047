// A discrete network, whatever file it came from.
#pragma once

#include <filesystem>

#include <string>
#include <string_view>
#include <vector>

#include <span>
#include "compiler/source/fault.hpp"

namespace hunch::networks {

struct Node {
  std::string name;
  Span where;
  std::vector<std::string> states;
  std::vector<std::size_t> parents;
  /// A row for each setting of the parents, the last parent changing fastest. Each row sums to 1. Empty in a
  /// Markov network.
  std::vector<double> table;
};

/// A weight for each joint state of some nodes, the last changing fastest.
struct Potential {
  std::vector<std::size_t> nodes;
  std::vector<double> weights;
  Span where;
};

/// A Bayesian or a Markov network, with its nodes in the order of the file.
struct Network {
  std::vector<Node> nodes;
  std::vector<Potential> potentials;
};

Network read_bif(std::string_view text, std::uint32_t file);
Network read_xmlbif(std::string_view text, std::uint32_t file);
Network read_uai(std::string_view text, std::uint32_t file);

constexpr std::size_t largest_table = std::size_t{1} << 26U;

double probability_of(std::string_view text, Span where);

/// Divides a rounded row of `node` by its sum. One that is far off is a fault.
void normalise(std::span<double> row, const Node& node, Span where);

using NetworkReader = Network (*)(std::string_view text, std::uint32_t file);
/// By the extension; null if it is not that of a network.
NetworkReader reader_for(const std::filesystem::path& path);

/// Parents before children. A cycle is a fault.
std::vector<std::size_t> ancestral_order(const Network& network);

}  // namespace hunch::networks
