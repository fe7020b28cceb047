// The intrinsic conditional autoregression on any simple graph.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "stdlib/base/stop.hpp"
#include "stdlib/distributions/zero_sum.hpp"
#include "stdlib/math/formulas.hpp"
#include "stdlib/math/sparse_cholesky.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::stdlib {
namespace {

using Nodes = std::vector<std::uint32_t>;
using Edge = std::array<std::uint32_t, 2>;

/// An anchor is the sum of so many nodes of a component. With more, the mean of the component is held more
/// firmly, which shortens trajectories; and the precision has a larger dense block.
constexpr std::size_t most_anchored = 16;
/// The precision of the anchored nodes along their own mean: about the largest eigenvalue of a map's
/// Laplacian.
constexpr double anchor_precision = 8;
constexpr double most_factor_work = 2e10;
constexpr double most_nodes = 1 << 24;

/// From 0.
std::vector<Edge> simple_edges(std::span<const double> from, std::span<const double> to) {
  if (from.size() != to.size())
    throw Refusal(fmt::format("'from' and 'to' of icar must be equally long, but have {} and {} elements",
                              from.size(), to.size()));
  std::vector<Edge> edges;
  std::map<Edge, std::size_t> seen;
  for (std::size_t e = 0; e < from.size(); ++e) {
    Stoppable::count();
    const auto [low, high] = std::minmax(from[e], to[e]);
    if (low < 1 || high > most_nodes)
      throw Refusal(
          fmt::format("the nodes of icar are numbered from 1 to at most {}, but edge {} has node {}",
                      most_nodes, e + 1, low < 1 ? low : high));
    if (low == high) throw Refusal(fmt::format("edge {} of icar joins node {} to itself", e + 1, low));
    edges.push_back({static_cast<std::uint32_t>(low - 1), static_cast<std::uint32_t>(high - 1)});
    if (const auto [first, fresh] = seen.try_emplace(edges.back(), e); !fresh)
      throw Refusal(fmt::format(
          "icar takes each pair of neighbours once, but edges {} and {} both join nodes {} and {}",
          first->second + 1, e + 1, low, high));
  }
  return edges;
}

/// The connected components that have an edge, each in the order of a breadth-first search.
ZeroSum::Groups components_of(std::span<const Edge> edges, std::size_t nodes) {
  std::vector<Nodes> neighbours(nodes);
  for (const auto& [a, b] : edges) {
    neighbours[a].push_back(b);
    neighbours[b].push_back(a);
  }
  ZeroSum::Groups components;
  std::vector<bool> reached(nodes);
  for (std::uint32_t start = 0; start < nodes; ++start) {
    if (reached[start] || neighbours[start].empty()) continue;
    reached[start] = true;
    Nodes& component = components.emplace_back(Nodes{start});
    for (std::size_t next = 0; next < component.size(); ++next) {
      for (const std::uint32_t other : neighbours[component[next]]) {
        if (!reached[other]) component.push_back(other);
        reached[other] = true;
      }
    }
  }
  return components;
}

/// A proper normal vector z. Its log density is a constant less half a sum of squares: of the difference
/// along each edge, of each node without neighbours, and of an anchor for each component. Only the anchor
/// changes when a component is shifted, so z less the means of the components has the intrinsic density
/// exactly.
class AnchoredField final : public Distribution {
 public:
  explicit AnchoredField(std::vector<Edge> edges)
      : Distribution(
            {.name = "icar", .parameters = {}, .rank = 1, .has_cdf = false, .sizing = Sizing::by_variable}),
        edges_(std::move(edges)) {
    for (const Edge& edge : edges_) nodes_ = std::max<std::size_t>(nodes_, edge[1] + 1);
    components_ = components_of(edges_, nodes_);
    linked_.resize(nodes_);
    for (Nodes& component : components_) {
      const std::size_t count = std::min(component.size(), most_anchored);
      Nodes& anchor = anchors_.emplace_back();
      for (std::size_t k = 0; k < count; ++k)
        anchor.push_back(component[(2 * k + 1) * component.size() / (2 * count)]);
      std::ranges::sort(component);
      for (const std::uint32_t node : component) linked_[node] = true;
    }
    if (nodes_ > 0) factorise();
  }

  /// The last that an edge names. An outcome may have more, which have no neighbours.
  std::size_t nodes() const { return nodes_; }
  const ZeroSum::Groups& components() const { return components_; }

  /// An anchor a multiplies the product of the positive eigenvalues by (aᵀ1)² / n.
  double log_intrinsic_determinant() const {
    double total = log_determinant_;
    for (std::size_t c = 0; c < anchors_.size(); ++c)
      total -= log(anchor_precision * static_cast<double>(anchors_[c].size()) /
                   static_cast<double>(components_[c].size()));
    return total;
  }

  /// The sum of squares, without those of the anchors.
  double roughness(Column z) const {
    double total = 0;
    for (const auto& [a, b] : edges_) total += square(z.at(0, a) - z.at(0, b));
    for (std::size_t k = 0; k < z.width; ++k) total += is_alone(k) ? square(z.at(0, k)) : 0;
    return total;
  }
  Symbol trace_roughness(const Blocks& z) const {
    const auto ends = [&](std::size_t side) {
      return z.components(edges_.size(), [&](std::size_t e) { return edges_[e][side]; });
    };
    Nodes alone;
    for (std::uint32_t k = 0; k < z.width(); ++k) {
      if (is_alone(k)) alone.push_back(k);
    }
    const Symbol of_edges = edges_.empty() ? 0 : squared_norms(ends(0) - ends(1));
    return alone.empty() ? of_edges : of_edges + squared_norms(z.components(alone.size(), [&](std::size_t k) {
                                        return alone[k];
                                      }));
  }

  void draw(Random& random, Arguments /*arguments*/, Output out, std::size_t count) const override {
    std::vector<double> ranked(out.width);
    for (std::size_t i = 0; i < count; ++i) {
      random.normal(ranked.data(), ranked.size());
      if (pattern_) pattern_->solve_transposed(factor_, std::span(ranked).first(nodes_));
      for (std::uint32_t k = 0; k < out.width; ++k) out.at(i, k) = ranked[k < nodes_ ? pattern_->rank(k) : k];
    }
  }

  void log_density(Column z, Arguments /*arguments*/, double* out, std::size_t count) const override {
    for (std::size_t i = 0; i < count; ++i) {
      double total = roughness(z.from(i));
      for (const Nodes& anchor : anchors_) {
        double held = 0;
        for (const std::uint32_t node : anchor) held += z.at(i, node);
        total += square(weight_of(anchor) * held);
      }
      out[i] = log_normaliser(z.width) - 0.5 * total;
    }
  }

  Symbol trace(const Blocks& z, std::span<const Blocks> /*arguments*/) const override {
    return log_normaliser(z.width()) - 0.5 * (trace_roughness(z) + trace_anchors(z));
  }

  Interval support(Arguments /*arguments*/) const override { return {}; }

 private:
  bool is_alone(std::size_t node) const { return node >= nodes_ || !linked_[node]; }
  static double weight_of(const Nodes& anchor) {
    return sqrt(anchor_precision / static_cast<double>(anchor.size()));
  }
  double log_normaliser(std::size_t size) const {
    return 0.5 * log_determinant_ - static_cast<double>(size) * log_sqrt_two_pi;
  }

  Symbol trace_anchors(const Blocks& z) const {
    if (anchors_.empty()) return 0;
    std::vector<Sparse::Entry> entries;
    for (std::uint32_t row = 0; row < z.count * anchors_.size(); ++row) {
      const Nodes& anchor = anchors_[row % anchors_.size()];
      const auto first = static_cast<std::uint32_t>(row / anchors_.size() * z.width());
      for (const std::uint32_t node : anchor) entries.push_back({row, {0, first + node}, weight_of(anchor)});
    }
    return squared_norms(
        {linear_map({z.values}, Sparse::of(z.count * anchors_.size(), entries)), z.count, anchors_.size()});
  }

  void factorise() {
    std::vector<std::span<const std::uint32_t>> cliques(edges_.begin(), edges_.end());
    cliques.insert(cliques.end(), anchors_.begin(), anchors_.end());
    pattern_ = linear::SparsePattern::of(nodes_, cliques, most_factor_work);
    if (!pattern_)
      throw Refusal(
          fmt::format("the graph of icar, with {} nodes and {} edges, is too entangled to factorise", nodes_,
                      edges_.size()));
    factor_.resize(pattern_->entries());
    const auto add = [&](std::uint32_t a, std::uint32_t b, double value) {
      factor_[pattern_->place(a, b)] += value;
    };
    for (const auto& [a, b] : edges_) {
      add(a, a, 1);
      add(b, b, 1);
      add(a, b, -1);
    }
    for (std::uint32_t k = 0; k < nodes_; ++k) add(k, k, is_alone(k) ? 1 : 0);
    for (const Nodes& anchor : anchors_) {
      for (std::size_t a = 0; a < anchor.size(); ++a) {
        for (std::size_t b = 0; b <= a; ++b) add(anchor[a], anchor[b], square(weight_of(anchor)));
      }
    }
    std::vector<double> work(nodes_);
    if (!pattern_->factor(factor_, work)) throw Refusal("the precision of icar is too nearly singular");
    for (std::uint32_t k = 0; k < nodes_; ++k) log_determinant_ += 2 * log(factor_[pattern_->place(k, k)]);
  }

  std::vector<Edge> edges_;
  std::size_t nodes_ = 0;
  ZeroSum::Groups components_;
  std::vector<Nodes> anchors_;  // one for each component
  std::vector<bool> linked_;
  std::optional<linear::SparsePattern> pattern_;
  std::vector<double> factor_;
  double log_determinant_ = 0;
};

class Icar final : public ZeroSum {
 public:
  explicit Icar(std::vector<Edge> edges)
      : ZeroSum("icar"),
        field_(std::make_shared<AnchoredField>(std::move(edges))),
        log_determinant_(field_->log_intrinsic_determinant()) {}

  Groups groups(std::size_t size) const override {
    if (size < field_->nodes())
      throw Refusal(
          fmt::format("an edge of icar has node {}, but its variable has length {}", field_->nodes(), size));
    return field_->components();
  }
  DistributionPtr uncentred() const override { return field_; }

 private:
  double quadratic(Column x) const override { return field_->roughness(x); }
  Symbol trace_quadratic(const Blocks& x) const override { return field_->trace_roughness(x); }
  double log_determinant() const override { return log_determinant_; }

  std::shared_ptr<const AnchoredField> field_;
  double log_determinant_;
};

}  // namespace

DistributionPtr icar(std::span<const double> from, std::span<const double> to) {
  return std::make_shared<Icar>(simple_edges(from, to));
}

}  // namespace hunch::stdlib
