// Fits Student t components to groups of points.
#include "runtime/density/student_mixture.hpp"

#include <algorithm>
#include <cmath>

#include "stdlib/math/formulas.hpp"
#include "stdlib/math/linear.hpp"
#include "stdlib/random/source.hpp"

namespace hunch::density {

std::vector<Rows> points_of(ModelDensity& density, std::span<const Rows> groups, stdlib::Random& random,
                            const Budget& budget) {
  std::vector<double> point(density.dimension());
  for (int round = 0; round < 2 && !density.tuned().empty(); ++round) {
    for (const Rows& rows : groups) {
      for (std::size_t i = 0; i < rows.size(); i += 1 + rows.size() / 16) {
        density.locate(rows[i].data(), point.data());
        density.observe(point.data(), random);
      }
    }
    density.retune();
  }
  std::vector<Rows> points(groups.size());
  for (std::size_t g = 0; g < groups.size(); ++g) {
    for (const std::vector<double>& values : groups[g]) {
      budget.poll();
      density.locate(values.data(), point.data());
      if (simd::all_within(point.data(), point.size(), -largest_real, largest_real))
        points[g].push_back(point);
    }
  }
  return points;
}

void StudentMixture::Component::normalise() {
  const auto size = static_cast<double>(centre.size());
  log_normaliser =
      stdlib::log_gamma(df / 2) - stdlib::log_gamma((df + size) / 2) + size / 2 * std::log(df * pi);
  for (std::size_t i = 0; i < centre.size(); ++i)
    log_normaliser += std::log(root[root.size() == centre.size() ? i : i * (centre.size() + 1)]);
}

double StudentMixture::Component::squared_distance(std::span<const double> point,
                                                   std::span<double> work) const {
  const std::size_t n = centre.size();
  for (std::size_t i = 0; i < n; ++i) work[i] = (point[i] - centre[i]) / (root.size() == n ? root[i] : 1);
  if (root.size() > n)
    stdlib::linear::solve_lower({const_cast<double*>(root.data()), n, n}, {work.data(), n, 1});
  return simd::dot(work.data(), work.data(), n);
}

/// In many dimensions, tails as heavy as suit a few would waste most draws.
std::optional<StudentMixture::Component> StudentMixture::component_of(const Rows& points,
                                                                      const Budget& budget) {
  if (points.size() < 4) return std::nullopt;
  const std::size_t n = points[0].size();
  const auto count = static_cast<double>(points.size());
  const bool dense = n > 1 && points.size() > 8 * n;
  Component component{1, 4 + static_cast<double>(n), std::vector<double>(n),
                      std::vector<double>(dense ? n * n : n)};
  for (const std::vector<double>& point : points)
    std::ranges::transform(component.centre, point, component.centre.begin(),
                           [&](double sum, double x) { return sum + x / count; });
  std::vector<double> offset(n);
  for (const std::vector<double>& point : points) {
    budget.poll();
    std::ranges::transform(point, component.centre, offset.begin(), std::minus());
    for (std::size_t i = 0; i < n; ++i) {
      const double share = offset[i] / count;
      dense ? simd::add_product({&share, false}, {offset.data(), true}, &component.root[i * n], n)
            : void(component.root[i] += share * offset[i]);
    }
  }
  if (dense && stdlib::linear::factor({component.root.data(), n, n}) != stdlib::linear::Factored::done)
    return std::nullopt;
  for (std::size_t i = 0; i < n && !dense; ++i) component.root[i] = std::sqrt(component.root[i]);
  component.normalise();
  return std::isfinite(component.log_normaliser) ? std::optional(std::move(component)) : std::nullopt;
}

std::optional<StudentMixture> StudentMixture::fit(std::span<const Rows> groups, const Budget& budget) {
  StudentMixture mixture;
  std::vector<Rows> members;
  for (const Rows& group : groups) {
    std::optional<Component> own = component_of(group, budget);
    if (!own) continue;
    std::vector<double> work(own->centre.size());
    // A spike within a slab is near it, but of another volume.
    const auto is_near = [&](const Component& other) {
      const double reach = 2 + static_cast<double>(work.size());
      return other.squared_distance(own->centre, work) < reach &&
             std::abs(other.log_normaliser - own->log_normaliser) < 1 + reach / 3;
    };
    const auto c = static_cast<std::size_t>(std::ranges::find_if(mixture.components_, is_near) -
                                            mixture.components_.begin());
    if (c == members.size()) {
      members.emplace_back();
      mixture.components_.push_back(*std::move(own));
    }
    members[c].insert(members[c].end(), group.begin(), group.end());
  }
  for (std::size_t c = 0; c < members.size(); ++c) {
    mixture.components_[c] = component_of(members[c], budget).value_or(mixture.components_[c]);
    mixture.components_[c].weight = 1 / static_cast<double>(members.size());
  }
  return members.empty() ? std::nullopt : std::optional(std::move(mixture));
}

/// Its mass is the mean of target over mixture, under its own draws. A fifth of the weight stays spread
/// evenly.
void StudentMixture::weigh(LogDensity& density, std::size_t draws, stdlib::Random& random,
                           const Budget& budget) {
  std::vector<double> point(density.dimension());
  std::vector<double> work(point);
  std::vector<double> log_masses(size(), -infinity);
  double log_total = -infinity;
  for (std::size_t c = 0; c < size(); ++c) {
    for (std::size_t k = 0; k < draws; ++k) {
      budget.poll();
      components_[c].draw(random, point);
      const double target = density.log_density(point.data(), work.data());
      if (std::isfinite(target))
        log_masses[c] = stdlib::log_add_exp(log_masses[c], target - log_density(point, work));
    }
    log_total = stdlib::log_add_exp(log_total, log_masses[c]);
  }
  for (std::size_t c = 0; c < size() && std::isfinite(log_total); ++c)
    components_[c].weight = 0.2 * components_[c].weight + 0.8 * std::exp(log_masses[c] - log_total);
}

void StudentMixture::defend(const Rows& points, double share) {
  Component wide = components_[0];
  for (double& scale : wide.root) scale *= 2;
  // The median and half the central 68% stand for the mean and the deviation, which a prior need not have.
  std::vector<double> column(points.size());
  if (!points.empty()) wide.root.resize(wide.centre.size());
  for (std::size_t i = 0; i < wide.centre.size() && !points.empty(); ++i) {
    std::ranges::transform(points, column.begin(),
                           [i](const std::vector<double>& point) { return point[i]; });
    std::ranges::sort(column);
    wide.centre[i] = column[column.size() / 2];
    wide.root[i] =
        std::max((column[column.size() * 84 / 100] - column[column.size() * 16 / 100]) / 2, 1e-150);
  }
  wide.df = 3;
  wide.weight = share;
  wide.normalise();
  for (Component& component : components_) component.weight *= 1 - share;
  components_.push_back(std::move(wide));
}

void StudentMixture::draw(stdlib::Random& random, std::span<double> point) const {
  auto chosen = components_.begin();
  for (double u = random.uniform(); (u -= chosen->weight) > 0 && chosen + 1 != components_.end();) ++chosen;
  chosen->draw(random, point);
}

void StudentMixture::Component::draw(stdlib::Random& random, std::span<double> point) const {
  const std::size_t n = point.size();
  const double stretch = std::sqrt(df / 2 / stdlib::Source<double>(random).gamma(df / 2));
  random.normal(point.data(), n);
  for (std::size_t i = n; i-- > 0;)
    point[i] = centre[i] + stretch * (root.size() == n ? root[i] * point[i]
                                                       : simd::dot(&root[i * n], point.data(), i + 1));
}

double StudentMixture::log_density(std::span<const double> point, std::span<double> work) const {
  double total = -infinity;
  for (const Component& component : components_) {
    const double log_kernel = -0.5 * (component.df + static_cast<double>(point.size())) *
                              std::log1p(component.squared_distance(point, work) / component.df);
    total = stdlib::log_add_exp(total, std::log(component.weight) + log_kernel - component.log_normaliser);
  }
  return total;
}

}  // namespace hunch::density
