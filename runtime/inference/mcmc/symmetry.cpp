// Tries exchanges of neighbouring rows, and changes of sign, on each subset of the smallest variables.
#include "runtime/inference/mcmc/symmetry.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <unordered_map>

#include "runtime/inference/mcmc/watch.hpp"

namespace hunch::inference::mcmc {
namespace {

/// Each subset of so many variables costs one value of the density.
constexpr std::size_t most_symmetric_variables = 6;
constexpr std::size_t most_labels = 10;
/// Chains that visit both images are on each side half of the time.
constexpr double least_share_of_a_side = 0.1;

/// What a map does to one variable: it takes each pair of scalars to the other's value, times the sign.
struct Image {
  std::string_view name;
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  double sign;
};

class SymmetrySearch {
 public:
  SymmetrySearch(density::ModelDensity density, std::span<const density::Rows> states)
      : density_(std::move(density)), states_(states), point_(density_.dimension()), gradient_(point_) {}

  /// Of the first subset of these that is a symmetry.
  std::optional<std::string> among(std::vector<Image> images) {
    images.resize(std::min(images.size(), most_symmetric_variables));
    std::size_t one_sided = 0;
    for (std::size_t v = 0; v < images.size(); ++v) one_sided |= is_one_sided(images[v]) ? 1U << v : 0;
    for (std::size_t subset = 1; subset < std::size_t{1} << images.size(); ++subset) {
      if ((subset & one_sided) != 0 && keeps_density(images, subset, states_.front().front()) &&
          keeps_density(images, subset, states_.back().back()))
        return std::string(images[std::countr_zero(subset & one_sided)].name);
    }
    return std::nullopt;
  }

 private:
  bool is_one_sided(const Image& image) const {
    constexpr std::size_t most_pairs = 16;
    return std::ranges::any_of(std::span(image.pairs).first(std::min(image.pairs.size(), most_pairs)),
                               [&](auto pair) {
                                 double above = 0;
                                 double below = 0;
                                 for (const density::Rows& rows : states_) {
                                   for (const std::vector<double>& x : rows) {
                                     above += x[pair.first] > image.sign * x[pair.second] ? 1 : 0;
                                     below += x[pair.first] < image.sign * x[pair.second] ? 1 : 0;
                                   }
                                 }
                                 return std::min(above, below) < least_share_of_a_side * (above + below);
                               });
  }

  bool keeps_density(std::span<const Image> images, std::size_t subset, const std::vector<double>& state) {
    std::vector<double> mapped = state;
    for (std::size_t v = 0; v < images.size(); ++v) {
      if ((subset >> v & 1U) == 0) continue;
      for (const auto& [i, j] : images[v].pairs) {
        mapped[i] = images[v].sign * state[j];
        mapped[j] = images[v].sign * state[i];
      }
    }
    const double there = log_density(mapped);
    return std::isfinite(there) && std::abs(there - log_density(state)) < 1e-10 * (1 + std::abs(there));
  }

  double log_density(const std::vector<double>& state) {
    density_.locate(state.data(), point_.data());
    return std::ranges::all_of(point_, [](double u) { return std::isfinite(u); })
               ? density_.log_density(point_.data(), gradient_.data())
               : not_a_number;
  }

  density::ModelDensity density_;
  std::span<const density::Rows> states_;
  std::vector<double> point_;
  std::vector<double> gradient_;
};

/// The places of each variable in a state, the smallest variable first.
std::vector<std::pair<std::string_view, std::vector<std::size_t>>> variables_in(
    const analysis::Graph& graph, std::span<const std::uint32_t> cells) {
  std::unordered_map<std::uint32_t, std::size_t> places;
  for (std::size_t i = 0; i < cells.size(); ++i) places[cells[i]] = i;
  std::map<std::string_view, std::vector<std::size_t>> by_name;
  for (const analysis::Site site : graph.sites()) {
    for (std::uint32_t k = 0; k < graph.outcome(site).width; ++k) {
      if (const auto found = places.find(graph.cell(graph.outcome(site)) + k); found != places.end())
        by_name[variable_name(graph, site)].push_back(found->second);
    }
  }
  std::vector<std::pair<std::string_view, std::vector<std::size_t>>> all(by_name.begin(), by_name.end());
  std::ranges::stable_sort(all, {}, [](const auto& variable) { return variable.second.size(); });
  return all;
}

}  // namespace

void warn_of_symmetry(const analysis::Graph& graph, density::ModelDensity density,
                      std::span<const density::Rows> states, Posterior& result) {
  const auto variables = variables_in(graph, density.cells());
  SymmetrySearch search(std::move(density), states);
  std::vector<Image> negations;
  for (const auto& [name, places] : variables) {
    Image& image = negations.emplace_back(Image{name, {}, -1});
    for (const std::size_t i : places) image.pairs.emplace_back(i, i);
  }
  std::optional<std::string> found = search.among(std::move(negations));
  for (std::size_t labels = 2; labels <= most_labels; ++labels) {
    for (std::size_t row = 1; row < labels && !found; ++row) {
      std::vector<Image> exchanges;
      for (const auto& [name, places] : variables) {
        if (places.size() % labels != 0) continue;
        Image& image = exchanges.emplace_back(Image{name, {}, 1});
        const std::size_t width = places.size() / labels;
        for (std::size_t k = row * width; k < (row + 1) * width; ++k)
          image.pairs.emplace_back(places[k - width], places[k]);
      }
      found = search.among(std::move(exchanges));
    }
  }
  if (found) warn_of_labels(*found, result);
}

}  // namespace hunch::inference::mcmc
