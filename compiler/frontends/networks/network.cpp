// What the readers of networks share: the choice of one, probabilities, and the order of the nodes.
#include "compiler/frontends/networks/network.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::networks {

NetworkReader reader_for(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".xml" || extension == ".xmlbif" || extension == ".bifxml" || extension == ".xbif")
    return read_xmlbif;
  return extension == ".bif" ? read_bif : extension == ".uai" ? read_uai : nullptr;
}

double probability_of(std::string_view text, Span where) {
  const std::optional<double> p = parse_number(text);
  if (!p || !(*p >= 0) || std::isinf(*p)) throw Fault(where, fmt::format("'{}' is not a probability", text));
  return *p;
}

void normalise(std::span<double> row, const Node& node, Span where) {
  constexpr double rounding_tolerance = 0.02;  // some files have only two digits
  const double total = std::accumulate(row.begin(), row.end(), 0.0);
  if (std::abs(total - 1) > rounding_tolerance + 1e-12)
    throw Fault(where, fmt::format("these probabilities of '{}' sum to {:.6g}, not 1", node.name, total));
  Stoppable::count(row.size());
  for (double& p : row) p /= total;
}

std::vector<std::size_t> ancestral_order(const Network& network) {
  enum class Mark { unseen, open, placed };
  struct Visit {
    std::size_t node;
    std::size_t next_parent;
  };
  std::vector<Mark> marks(network.nodes.size(), Mark::unseen);
  std::vector<std::size_t> order;
  std::vector<Visit> path;
  const auto enter = [&](std::size_t node) {
    if (marks[node] == Mark::open) {
      throw Fault(network.nodes[node].where,
                  fmt::format("'{}' is its own ancestor: the network has a cycle", network.nodes[node].name));
    }
    if (marks[node] == Mark::placed) return;
    marks[node] = Mark::open;
    path.push_back({node, 0});
  };
  for (std::size_t start = 0; start < marks.size(); ++start) {
    for (enter(start); !path.empty();) {
      Visit& visit = path.back();
      const auto& parents = network.nodes[visit.node].parents;
      if (visit.next_parent < parents.size()) {
        enter(parents[visit.next_parent++]);
      } else {
        marks[visit.node] = Mark::placed;
        order.push_back(visit.node);
        path.pop_back();
      }
    }
  }
  return order;
}

}  // namespace hunch::networks
