// Tarjan's algorithm, from Boost.Graph.
#include "compiler/bind/components.hpp"

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/strong_components.hpp>

namespace hunch::bind {

std::vector<std::vector<std::uint32_t>> strong_components(std::span<const std::vector<std::uint32_t>> needs) {
  if (needs.empty()) return {};
  boost::adjacency_list<> graph(needs.size());
  for (std::size_t from = 0; from < needs.size(); ++from) {
    for (const std::uint32_t to : needs[from]) boost::add_edge(from, to, graph);
  }
  std::vector<std::size_t> numbers(needs.size());
  std::vector<std::vector<std::uint32_t>> components(boost::strong_components(
      graph, boost::make_iterator_property_map(numbers.begin(), get(boost::vertex_index, graph))));
  for (std::uint32_t node = 0; node < needs.size(); ++node) components[numbers[node]].push_back(node);
  return components;
}

}  // namespace hunch::bind
