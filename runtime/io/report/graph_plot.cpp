// A layered drawing: each node lies below its parents, and near the mean place of its neighbours.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/source/text.hpp"
#include "runtime/io/report/canvas.hpp"
#include "runtime/io/report/plots.hpp"

namespace hunch::io::report {
namespace {

constexpr std::size_t longest_name = 22;
constexpr double node_height = 26;
constexpr double layer_height = 62;
constexpr double node_gap = 16;

/// Its first places are the nodes. An edge has a place of its own in each layer that it crosses.
class GraphLayout {
 public:
  struct Place {
    std::size_t depth = 0;
    double width = 0;
    double x = 0;
    std::vector<std::size_t> neighbours = {};

    double y() const { return layer_height * static_cast<double>(depth); }
  };

  explicit GraphLayout(std::span<const ir::Influence> nodes) : places(nodes.size()) {
    set_depths(nodes);
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      places[n].width =
          22 + 7.3 * static_cast<double>(std::min(count_characters(nodes[n].name), longest_name));
      for (const std::size_t parent : nodes[n].parents) add_edge(parent, n);
    }
    std::vector<std::vector<std::size_t>> layers;
    for (std::size_t p = 0; p < places.size(); ++p) {
      layers.resize(std::max(layers.size(), places[p].depth + 1));
      layers[places[p].depth].push_back(p);
    }
    for (int round = 0; round < 40; ++round) {
      for (std::vector<std::size_t>& layer : layers) arrange(layer);
      std::ranges::reverse(layers);
    }
  }

  std::vector<Place> places;
  /// The places along each edge.
  std::vector<std::vector<std::size_t>> edges;

 private:
  /// An edge to an earlier node closes a cycle, and runs upwards. A root sinks to its first child.
  void set_depths(std::span<const ir::Influence> nodes) {
    std::vector<std::size_t> first_child(nodes.size(), ir::none);
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      for (const std::size_t parent : nodes[n].parents)
        places[n].depth = std::max(places[n].depth, parent < n ? places[parent].depth + 1 : 0);
      for (const std::size_t parent : nodes[n].parents)
        first_child[parent] = std::min(first_child[parent], parent < n ? places[n].depth : ir::none);
    }
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      if (places[n].depth == 0 && first_child[n] != ir::none) places[n].depth = first_child[n] - 1;
    }
  }

  void add_edge(std::size_t from, std::size_t to) {
    std::vector<std::size_t>& path = edges.emplace_back(1, from);
    for (std::size_t depth = places[from].depth + 1; depth < places[to].depth; ++depth) {
      path.push_back(places.size());
      places.push_back({depth});
    }
    path.push_back(to);
    for (std::size_t k = 1; k < path.size(); ++k) {
      places[path[k]].neighbours.push_back(path[k - 1]);
      places[path[k - 1]].neighbours.push_back(path[k]);
    }
  }

  /// The mean of the layer pushed apart from the left, and from the right, keeps the gaps of both.
  void arrange(std::vector<std::size_t>& layer) {
    for (const std::size_t p : layer) {
      double total = 0;
      for (const std::size_t other : places[p].neighbours) total += places[other].x;
      places[p].x = total / std::max(static_cast<double>(places[p].neighbours.size()), 1.0);
    }
    const auto x_of = [&](std::size_t p) { return places[p].x; };
    std::ranges::stable_sort(layer, {}, x_of);
    std::vector<double> rightwards(layer.size());
    std::ranges::transform(layer, rightwards.begin(), x_of);
    std::vector<double> leftwards = rightwards;
    const auto room = [&](std::size_t i) {
      return (places[layer[i - 1]].width + places[layer[i]].width) / 2 + node_gap;
    };
    for (std::size_t i = 1, j = layer.size() - 1; i < layer.size(); ++i, --j) {
      rightwards[i] = std::max(rightwards[i], rightwards[i - 1] + room(i));
      leftwards[j - 1] = std::min(leftwards[j - 1], leftwards[j] - room(j));
    }
    for (std::size_t i = 0; i < layer.size(); ++i) places[layer[i]].x = (rightwards[i] + leftwards[i]) / 2;
  }
};

std::string edge_path(const GraphLayout& layout, std::span<const std::size_t> path) {
  const GraphLayout::Place& from = layout.places[path.front()];
  const GraphLayout::Place& to = layout.places[path.back()];
  if (to.depth <= from.depth)
    return fmt::format("M{:.0f},{} c22,-14 {:.0f},{} {:.0f},{}", from.x + from.width / 2, from.y() - 5,
                       to.x - from.x + (to.width - from.width) / 2 + 22, to.y() - from.y() + 24,
                       to.x - from.x + (to.width - from.width) / 2, to.y() - from.y() + 10);
  double x = from.x;
  std::string text = fmt::format("M{:.0f},{}", x, from.y() + node_height / 2);
  for (const std::size_t p : path.subspan(1, path.size() - 2)) {
    const double top = layout.places[p].y() - node_height / 2;
    const double middle = top - (layer_height - node_height) / 2;
    text += fmt::format(" C{0:.0f},{2} {1:.0f},{2} {1:.0f},{3} v{4}", x, layout.places[p].x, middle, top,
                        node_height);
    x = layout.places[p].x;
  }
  return text + fmt::format(" Q{:.0f},{} {:.0f},{}", x, to.y() - layer_height / 2 - 6,
                            to.x + std::clamp((x - to.x) / 4, -to.width / 3, to.width / 3),
                            to.y() - node_height / 2);
}

}  // namespace

std::string graph_plot(std::span<const ir::Influence> nodes) {
  constexpr std::size_t most_nodes = 500;
  if (nodes.empty()) return {};
  if (nodes.size() > most_nodes)
    return fmt::format("<p>The graph has {} nodes, too many to draw.</p>", nodes.size());
  const GraphLayout layout(nodes);
  std::string edges;
  std::string boxes;
  std::vector<double> xs;
  double bottom = 0;
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    static constexpr std::array styles{"random", "observed", "derived", "constraint"};
    const double x = layout.places[n].x;
    const double y = layout.places[n].y();
    const double width = layout.places[n].width;
    const bool is_round =
        nodes[n].role == ir::Influence::Role::random || nodes[n].role == ir::Influence::Role::observed;
    boxes += fmt::format(R"(<g class="node {}"><title>{}</title>)",
                         styles[static_cast<std::size_t>(nodes[n].role)], escaped(nodes[n].name));
    for (int shift = nodes[n].is_array ? 3 : 0; shift >= 0; shift -= 3)
      boxes += fmt::format(R"(<rect x="{:.0f}" y="{:.0f}" width="{:.0f}" height="{}" rx="{}"/>)",
                           x - width / 2 + shift, y - node_height / 2 + shift, width, node_height,
                           is_round ? 13 : 2);
    boxes += fmt::format(R"(<text x="{:.0f}" y="{:.0f}">{}</text></g>)", x, y + 4,
                         label(nodes[n].name, longest_name));
  }
  for (const std::vector<std::size_t>& path : layout.edges)
    edges += fmt::format(R"(<path class="edge" d="{}"/>)", edge_path(layout, path));
  for (const GraphLayout::Place& place : layout.places) {
    xs.insert(xs.end(), {place.x - place.width / 2, place.x + place.width / 2 + 16});
    bottom = std::max(bottom, place.y());
  }
  const auto [left, right] = std::ranges::minmax(xs);
  return fmt::format(
      R"(<div class="graph"><svg role="img" aria-label="the graph of the model" viewBox="{:.0f} -20 {:.0f} {:.0f}" style="width:{:.0f}px;min-width:{:.0f}px">)"
      R"(<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto"><path d="M0,0L8,4L0,8z"/></marker>{}{}</svg></div>)",
      left - 8, right - left + 16, bottom + 42, right - left + 16, 0.6 * (right - left), edges, boxes);
}

}  // namespace hunch::io::report
