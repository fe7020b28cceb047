// Every sampler against quadrature, on random models of one to three reals with outliers and bad scales.
#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "stdlib/random/random.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// The model is a regression on a level, and perhaps a slope and a log scale. Its text has them in awkward
/// units; its density, written out here, has them in plain ones.
class RandomRegression {
 public:
  using Point = std::array<double, 3>;
  enum class Family { normal, student, logistic, squared, poisson, probit, cloglog };

  explicit RandomRegression(std::uint64_t seed) : family_(static_cast<Family>(seed % 7)) {
    stdlib::Random random(seed, 0);
    const auto one_of = [&](std::initializer_list<double> values) {
      return values.begin()[random.below(values.size())];
    };
    dimension = 1 + seed / 7 % (counts() ? 2 : 3);
    prior_sd_ = one_of({1, 3, 30});
    unit_ = one_of({1e-6, 1, 1e5});
    offset_ = one_of({0, 1e4}) * unit_;
    predictor_unit_ = one_of({1e-4, 1, 1e7});
    for (int i = 0; i < 9; ++i) {
      const double x = x_.emplace_back(i / 4.0 - 1);
      const double line = 0.8 + 0.6 * x + 0.4 * random.normal();
      y_.push_back(family_ == Family::poisson   ? std::round(std::exp(line + 1))
                   : counts()                   ? std::round(trials / (1 + std::exp(-line)))
                   : family_ == Family::squared ? line + 4
                                                : line);
    }
    // Under a probability, the outlier is one failure where that has rounded to 1.
    const bool binomial = counts() && family_ != Family::poisson;
    if (binomial) x_.back() = 40;
    y_.back() = binomial ? trials - 1 : y_.back() + one_of({0, 6, 40});
  }

  std::string source() const {
    std::string text = fmt::format("a ~ normal({}, {})\nlet level = (a - {}) / {}\n", offset_ + 0.5 * unit_,
                                   prior_sd_ * unit_, offset_, unit_);
    if (dimension > 1) text += fmt::format("b ~ logistic(0, {})\n", prior_sd_ / predictor_unit_);
    if (dimension > 2) text += fmt::format("s ~ gamma(2, {})\n", 1 / unit_);
    text += fmt::format("let x = [{:#}]\nlet m = {} + {} * x\n", fmt::join(x_, ", "),
                        family_ == Family::squared ? "level^2" : "level",
                        dimension > 1 ? fmt::format("b * {}", predictor_unit_) : "0.5");
    const std::string scale = dimension > 2 ? fmt::format("s / {}", unit_) : "0.4";
    const std::array<std::string, 7> likelihoods{"normal(m, {})",
                                                 "student_t(3, m, {})",
                                                 "logistic(m, {})",
                                                 "normal(m, {})",
                                                 "poisson(exp(m))",
                                                 "binomial(60, Phi(m))",
                                                 "binomial(60, 1 - exp(-exp(m)))"};
    text += fmt::format("observe [{}] ~ {}\nquery level", fmt::join(y_, ", "),
                        fmt::format(fmt::runtime(likelihoods.at(static_cast<std::size_t>(family_))), scale));
    if (dimension > 1) text += fmt::format(", slope = b * {}", predictor_unit_);
    if (dimension > 2) text += fmt::format(", log_scale = log(s / {})", unit_);
    return text;
  }

  double log_prior(const Point& at) const {
    return log_normal((at[0] - 0.5) / prior_sd_) - std::log(prior_sd_) +
           (dimension > 1 ? log_logistic(at[1] / prior_sd_) - std::log(prior_sd_) : 0) +
           (dimension > 2 ? 2 * at[2] - std::exp(at[2]) : 0);
  }

  double log_likelihood(const Point& at) const {
    const double log_scale = dimension > 2 ? at[2] : std::log(0.4);
    const double scale = std::exp(log_scale);
    double total = 0;
    for (std::size_t i = 0; i < y_.size(); ++i) {
      const double m =
          (family_ == Family::squared ? at[0] * at[0] : at[0]) + (dimension > 1 ? at[1] : 0.5) * x_[i];
      const double y = y_[i];
      const double z = (y - m) / scale;
      const auto binomial = [y](double log_p, double log_q) {
        return std::log(std::tgamma(trials + 1)) - std::log(std::tgamma(y + 1)) -
               std::log(std::tgamma(trials - y + 1)) + y * log_p + (y < trials ? (trials - y) * log_q : 0);
      };
      switch (family_) {
        case Family::student:
          total +=
              std::log(2 / (std::numbers::pi * std::numbers::sqrt3)) - 2 * std::log1p(z * z / 3) - log_scale;
          break;
        case Family::logistic: total += log_logistic(z) - log_scale; break;
        case Family::poisson: total += y * m - std::exp(m) - std::log(std::tgamma(y + 1)); break;
        case Family::probit: total += binomial(log_phi(m), log_phi(-m)); break;
        case Family::cloglog: total += binomial(std::log(-std::expm1(-std::exp(m))), -std::exp(m)); break;
        default: total += log_normal(z) - log_scale;
      }
    }
    return total;
  }

  std::size_t dimension;

 private:
  static constexpr double trials = 60;

  bool counts() const { return family_ >= Family::poisson; }
  static double log_normal(double z) { return -z * z / 2 - std::log(2 * std::numbers::pi) / 2; }
  static double log_logistic(double z) { return -std::abs(z) - 2 * std::log1p(std::exp(-std::abs(z))); }
  static double log_phi(double z) {
    return z > -30 ? std::log(std::erfc(-z / std::numbers::sqrt2) / 2)
                   : log_normal(z) - std::log(-z) + std::log1p(-1 / (z * z));
  }

  Family family_;
  double prior_sd_, unit_, offset_, predictor_unit_;
  std::vector<double> x_, y_;
};

struct Integrals {
  RandomRegression::Point mean = {};
  RandomRegression::Point sd = {};
  double log_evidence = 0;
  double highest_log_likelihood = -std::numeric_limits<double>::infinity();
};

/// The midpoint rule in asinh((x - mean) / sd), which suits the neck of a funnel as well as its mouth. Each
/// round takes those from the last, and closes in on where the density is within e^-20 of its top.
Integrals integrate(const RandomRegression& model) {
  using Point = RandomRegression::Point;
  constexpr int rounds = 5;
  std::array<Point, 2> box{{{-60, -60, -5}, {60, 60, 5}}};
  Integrals result{.sd = {1, 1, 1}};
  for (int round = 1; round <= rounds; ++round) {
    const std::size_t side =
        std::array<std::size_t, 3>{2000, 100, 24}.at(model.dimension - 1) * (round == rounds ? 3 : 1);
    std::array<std::vector<double>, 3> edges;
    std::size_t cells = 1;
    for (std::size_t k = 0; k < model.dimension; ++k, cells *= side) {
      const auto stretched = [&](double x) { return std::asinh((x - result.mean[k]) / result.sd[k]); };
      // The edges of the cells, and between them their middles.
      for (std::size_t i = 0; i <= 2 * side; ++i) {
        const double t = std::lerp(stretched(box[0][k]), stretched(box[1][k]),
                                   static_cast<double>(i) / static_cast<double>(2 * side));
        edges[k].push_back(result.mean[k] + result.sd[k] * std::sinh(t));
      }
    }
    std::vector<Point> points(cells);
    std::vector<Point> widths(cells, {1, 1, 1});
    std::vector<double> heights(cells);
    for (std::size_t c = 0; c < cells; ++c) {
      for (std::size_t k = 0, rest = c; k < model.dimension; ++k, rest /= side) {
        const double* cell = &edges[k][2 * (rest % side)];
        points[c][k] = cell[1];
        widths[c][k] = cell[2] - cell[0];
      }
      const double log_likelihood = model.log_likelihood(points[c]);
      result.highest_log_likelihood = std::fmax(result.highest_log_likelihood, log_likelihood);
      heights[c] = std::fmax(model.log_prior(points[c]) + log_likelihood, -1e300);
    }
    const double top = std::ranges::max(heights);
    std::swap(box[0], box[1]);
    Point sums{};
    Point squares{};
    Point spacing{};
    double total = 0;
    for (std::size_t c = 0; c < cells; ++c) {
      if (heights[c] < top - 20) continue;
      const double weight = std::exp(heights[c] - top) * widths[c][0] * widths[c][1] * widths[c][2];
      total += weight;
      for (std::size_t k = 0; k < model.dimension; ++k) {
        sums[k] += weight * points[c][k];
        squares[k] += weight * points[c][k] * points[c][k];
        spacing[k] += weight * widths[c][k];
        box[0][k] = std::min(box[0][k], points[c][k] - 2 * widths[c][k]);
        box[1][k] = std::max(box[1][k], points[c][k] + 2 * widths[c][k]);
      }
    }
    for (std::size_t k = 0; k < model.dimension; ++k) {
      result.mean[k] = sums[k] / total;
      result.sd[k] =
          std::fmax(std::sqrt(squares[k] / total - result.mean[k] * result.mean[k]), spacing[k] / total);
    }
    result.log_evidence = top + std::log(total);
  }
  return result;
}

TEST_CASE("on random continuous models, every sampler agrees with quadrature or warns", "[quadrature]") {
  constexpr int models = 42;
  // What the grid may be off by, in deviations and in the log evidence.
  constexpr double grid_error = 0.003;
  std::map<std::string, int> quiet;
  for (std::uint64_t seed = 0; seed < models; ++seed) {
    const RandomRegression regression(seed);
    const Integrals truth = integrate(regression);
    const Model model = Model::compile(regression.source());
    INFO(regression.source());
    const Method rejection("rejection", {{"bound", 4 * std::exp(truth.highest_log_likelihood) + 1e-300},
                                         {"samples", 500},
                                         {"attempts", 2e5}});
    // Chains without a search for modes can see them only by starting in them.
    const Method::Options many{{"chains", 16}, {"samples", 1000}};
    for (const Method& method :
         {Method("auto"), rejection, Method("lw"), Method("importance", {{"samples", 20'000}}),
          Method("smc", {{"samples", 8000}}), Method("mh", many), Method("gibbs", many),
          Method("slice", many), Method("hmc"), Method("nuts"), Method("tempering", {{"samples", 2000}})}) {
      INFO(method.name);
      Posterior posterior;
      const std::string error =
          error_of([&] { posterior = model.infer({}, method, {.seed = seed, .threads = 1}); });
      if (error != "no error") CHECK((method.name == "rejection" && contains(error, "accepted")));
      if (error != "no error" || !posterior.warnings.empty()) continue;
      ++quiet[method.name];
      for (std::size_t k = 0; k < regression.dimension; ++k) {
        const Summary& summary = posterior.summaries[k];
        check_estimate(summary.mean, std::hypot(summary.mcse, grid_error * truth.sd[k]), truth.mean[k]);
      }
      if (const std::optional<Estimate> evidence = posterior.log_evidence)
        check_estimate(evidence->value, std::hypot(evidence->mcse, grid_error), truth.log_evidence);
    }
    check_mean(model.infer({}, Ancestral{.samples = 4000}, {.seed = seed, .prior = true})["level"], 0.5);
  }
  for (const auto& [name, count] : quiet) {
    INFO(name);
    CHECK(count >= (name == "auto" ? models : name == "lw" || name == "rejection" ? 5 : models / 2));
  }
}

}  // namespace
}  // namespace hunch::test
