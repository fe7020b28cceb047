// One harness for all distributions. Its cases are the lines of distributions.txt and tail_slopes.txt.
#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/autodiff/evaluator.hpp"
#include "compiler/autodiff/reverse.hpp"
#include "compiler/bind/bind.hpp"
#include "compiler/check/check.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/distributions/family.hpp"
#include "stdlib/random/random.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hunch::test {
namespace {

using stdlib::Tail;

/// A distribution, its arguments and a point, each repeated in `lanes` lanes.
class DensityCase {
 public:
  static constexpr std::size_t lanes = 300;

  explicit DensityCase(const std::string& line) : fields_(split(line, " | ")) {
    // The random factor keeps the binder from working the density out.
    auto program = std::make_shared<ir::Program>();
    const std::string source =
        "r ~ bernoulli(0.5)\nlet x = " + fields_[1] + "\nquery log_density(" + fields_[0] + ", x * r)";
    check::check({"case", source}, *program);
    const plan::Plan plan = bind::bind(program, {}, {});
    const plan::Instruction& measure = plan.main.instructions.back();
    distribution = measure.as<plan::Measure>()->distribution;
    add(plan.bound->symbols.at("x").value.terms());
    for (const plan::Operand& operand : std::span(measure.operands).subspan(1))
      add({plan.values(operand), operand.width});
  }

  const std::string& law() const { return fields_[0]; }
  double x() const { return values_[0][0]; }
  std::size_t width() const { return values_[0].size() / lanes; }
  std::optional<double> expected(std::size_t field) const { return parse_number(fields_[2 + field]); }
  std::vector<std::string> expected_list(std::size_t field) const { return split(fields_[2 + field], " "); }
  double& first_of(std::size_t parameter) { return values_[1 + parameter][0]; }

  stdlib::Column point(bool varies) const { return {values_[0].data(), varies, width(), lanes}; }

  stdlib::Arguments arguments(bool vary) {
    columns_.clear();
    for (const std::vector<double>& values : std::span(values_).subspan(1))
      columns_.push_back({values.data(), vary, values.size() / lanes, lanes});
    return stdlib::Arguments(columns_);
  }

  stdlib::DistributionPtr distribution;

 private:
  void add(std::span<const double> components) {
    std::vector<double>& spread = values_.emplace_back();
    for (const double component : components) spread.insert(spread.end(), lanes, component);
  }

  std::vector<std::string> fields_;
  std::vector<std::vector<double>> values_;
  std::vector<stdlib::Column> columns_;
};

template <class Check>
void for_each_case(Check check, const std::string& file = "distributions.txt") {
  for (const std::string& line : split(read_file(source_path("tests/stdlib/" + file)), "\n")) {
    if (line.empty() || line.starts_with('#')) continue;
    INFO(line);
    DensityCase item(line);
    check(item);
  }
}

void check_log(double value, double truth, double floor = 1) {
  CAPTURE(value, truth);
  CHECK((value == truth || std::abs(value - truth) <= 1e-9 * std::max(std::abs(truth), floor)));
}

/// A case on symbols, for so many instances. The point is the first input.
struct TracedCase {
  TracedCase(DensityCase& item, std::size_t count) {
    const stdlib::Signature& signature = item.distribution->signature();
    add(item.point(false), count, !signature.discrete());
    for (std::size_t p = 0; p < signature.parameters.size(); ++p)
      add(item.arguments(false)[p], count, signature.parameters[p].kind == Kind::real);
  }

  void add(stdlib::Column column, std::size_t count, bool smooth) {
    const Interval range = std::isinf(column.at(0)) ? Interval() : domains::finite.values;
    blocks.push_back({inputs.emplace_back(stdlib::Symbol::input(count * column.width, smooth, range)), count,
                      column.width});
    for (std::size_t i = 0; i < count * column.width; ++i) values.push_back(column.at(0, i % column.width));
  }

  std::span<const stdlib::Blocks> arguments() const { return std::span(blocks).subspan(1); }

  /// Of the last instance, for outputs like the operands.
  std::vector<double> evaluate(std::vector<stdlib::Symbol> outputs) const {
    const std::size_t count = blocks[0].count;
    const auto width = [&](std::size_t k) { return outputs.size() == 1 ? 1 : blocks[k].width(); };
    for (std::size_t k = 0; k < outputs.size(); ++k) outputs[k] = expanded(outputs[k], count * width(k));
    autodiff::Evaluator evaluator(inputs, outputs);
    std::ranges::copy(values, evaluator.inputs());
    evaluator.run();
    std::vector<double> results;
    for (std::size_t k = 0; k < outputs.size(); ++k)
      std::copy_n(evaluator.output(k) + (count - 1) * width(k), width(k), std::back_inserter(results));
    return results;
  }

  std::vector<stdlib::Symbol> inputs;
  std::vector<stdlib::Blocks> blocks;
  std::vector<double> values;
};

TEST_CASE("every form of every distribution has a case", "[stdlib]") {
  std::set<const stdlib::Distribution*> seen;
  for_each_case([&](DensityCase& item) { seen.insert(item.distribution.get()); });
  for (const stdlib::Family& family : stdlib::families()) {
    INFO(family.name());
    for (const stdlib::Form& form : family.forms)
      CHECK((seen.contains(form.distribution.get()) || !form.distribution->signature().proper));
  }
}

TEST_CASE("log densities are right as expressions, on each instruction set", "[stdlib]") {
  for_each_case([](DensityCase& item) {
    const double truth = *item.expected(0);
    if (!std::isfinite(truth)) return;  // a sampler treats NaN and -∞ alike
    for (const std::size_t count : {std::size_t{1}, DensityCase::lanes}) {
      const TracedCase traced(item, count);
      const stdlib::Symbol density = item.distribution->trace(traced.blocks[0], traced.arguments());
      CHECK(autodiff::differences_in({&density, 1}).empty());
      on_each_instruction_set([&] { check_log(traced.evaluate({density})[0], truth); });
    }
  });
}

TEST_CASE("both tails are right as vectors and as expressions", "[stdlib]") {
  for_each_case([](DensityCase& item) {
    for (const Tail tail : {Tail::lower, Tail::upper}) {
      const std::optional<double> truth = item.expected(tail == Tail::lower ? 1 : 2);
      if (!truth) continue;
      constexpr std::size_t count = 11;
      on_each_instruction_set([&] {
        std::array<double, count> out{};
        item.distribution->log_tails(tail, item.point(true), item.arguments(true), out.data(), count);
        check_log(out.back(), *truth, 1e-3);
        for (const TracedCase& traced : {TracedCase(item, 1), TracedCase(item, count)}) {
          const stdlib::Symbol mass =
              item.distribution->trace_tail(tail, traced.blocks[0], traced.arguments());
          CHECK(autodiff::differences_in({&mass, 1}).empty());
          check_log(traced.evaluate({mass})[0], *truth, 1e-3);
        }
      });
    }
  });
}

/// To 8 digits, or to what rounding does to the tail when the input changes by its own size.
void check_slopes(const std::vector<double>& slopes, const std::vector<std::string>& truths,
                  const std::vector<double>& point) {
  REQUIRE(slopes.size() == truths.size());
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    const std::optional<double> truth = parse_number(truths[k]);
    CAPTURE(k, slopes[k], truths[k]);
    const double size = point[k] == 0 ? 1 : std::abs(point[k]);
    CHECK((truth ? std::abs(slopes[k] - *truth) <= 1e-8 * std::abs(*truth) + 1e-13 / size : slopes[k] == 0));
  }
}

TEST_CASE("both tails have their derivatives in the point and every real argument, however far out",
          "[stdlib]") {
  std::set<const stdlib::Distribution*> seen;
  const auto check = [&](DensityCase& item) {
    seen.insert(item.distribution.get());
    for (const Tail tail : {Tail::lower, Tail::upper}) {
      for (const std::size_t count : {1, 11}) {
        CAPTURE(tail, count);
        const TracedCase traced(item, count);
        const stdlib::Symbol mass = item.distribution->trace_tail(tail, traced.blocks[0], traced.arguments());
        check_slopes(traced.evaluate(autodiff::gradient(sum(mass, count), traced.inputs)),
                     item.expected_list(tail == Tail::lower ? 0 : 1), TracedCase(item, 1).values);
      }
    }
  };
  for_each_case(check, "tail_slopes.txt");
  for (const stdlib::Family& family : stdlib::families()) {
    for (const stdlib::Form& form : family.forms) {
      const stdlib::Signature& signature = form.distribution->signature();
      INFO(signature.name);
      CHECK((seen.contains(form.distribution.get()) || !signature.has_cdf ||
             std::ranges::count(signature.parameters, Kind::real, &stdlib::Parameter::kind) == 0));
    }
  }
}

TEST_CASE("log densities are right as scalars, and as vectors on each instruction set", "[stdlib]") {
  for_each_case([](DensityCase& item) {
    on_each_instruction_set([&] {
      for (const auto& [count, vary] : {std::pair<std::size_t, bool>{1, false},
                                        {DensityCase::lanes, false},
                                        {DensityCase::lanes, true}}) {
        CAPTURE(count, vary);
        std::vector<double> out(count);
        REQUIRE(item.distribution->valid(item.arguments(vary), count));
        item.distribution->log_density(item.point(count > 1), item.arguments(vary), out.data(), count);
        check_log(out.front(), *item.expected(0));
        check_log(out.back(), *item.expected(0));
      }
    });
  });
}

TEST_CASE("both tails are right however far out, and the quantile inverts them", "[stdlib]") {
  for_each_case([](DensityCase& item) {
    for (const Tail tail : {Tail::lower, Tail::upper}) {
      const std::optional<double> truth = item.expected(tail == Tail::lower ? 1 : 2);
      if (!truth) continue;
      check_log(item.distribution->log_tail(tail, item.x(), item.arguments(false)), *truth, 1e-3);
      if (*truth > -0.1 || *truth == -infinity || item.expected(0) == -infinity) continue;
      const double back = item.distribution->quantile(
          tail, item.distribution->log_tail(tail, item.x(), item.arguments(false)), item.arguments(false));
      CAPTURE(back);
      CHECK(std::abs(back - item.x()) <= 1e-7 * std::abs(item.x()) + (item.x() == 0 ? 1e-12 : 0));
    }
  });
}

/// By the Dvoretzky–Kiefer–Wolfowitz bound, which a correct generator breaks once in a million times.
void check_fit(DensityCase& item, std::vector<double> draws) {
  std::sort(draws.begin(), draws.end());
  const auto n = static_cast<double>(draws.size());
  double worst = 0;
  for (std::size_t i = 0; i < draws.size(); i += draws.size() / 25) {
    if (std::abs(draws[i]) <= smallest_real && draws[i] != 0) continue;  // stands for all that is smaller
    if (draws[i] == 1 - 0x1p-53) continue;
    const auto below =
        static_cast<double>(std::upper_bound(draws.begin(), draws.end(), draws[i]) - draws.begin());
    worst = std::max(std::abs(below / n - std::exp(item.distribution->log_tail(Tail::lower, draws[i],
                                                                               item.arguments(false)))),
                     worst);
  }
  CHECK(worst < std::sqrt(std::log(2e6) / (2 * n)));
}

TEST_CASE("draws lie in the support and follow the cdf, as scalars and as vectors", "[stdlib]") {
  std::set<std::string> done;
  for_each_case([&](DensityCase& item) {
    if (!done.insert(item.law()).second || item.law() == "multinomial([0.25, 0.25, 0.5])") return;
    stdlib::Random random(1, done.size());
    for (const std::size_t count : {std::size_t{1}, DensityCase::lanes}) {
      CAPTURE(count);
      std::vector<double> draws;
      std::vector<double> batch(count * item.width());
      std::vector<double> log_densities(count);
      double least = infinity;
      while (draws.size() < (item.width() == 1 ? 30'000 : 600)) {
        const stdlib::Output out{batch.data(), item.width(), count};
        item.distribution->draw(random, item.arguments(count > 1), out, count);
        item.distribution->log_density(out.column(), item.arguments(count > 1), log_densities.data(), count);
        for (const double log_density : log_densities) least = log_density >= least ? least : log_density;
        draws.insert(draws.end(), batch.begin(), batch.begin() + static_cast<std::ptrdiff_t>(count));
      }
      CHECK(least > -infinity);
      if (item.distribution->signature().has_cdf) check_fit(item, std::move(draws));
    }
  });
}

TEST_CASE("a parameter outside its domain is invalid, with a reason", "[stdlib]") {
  for_each_case([](DensityCase& item) {
    const auto& parameters = item.distribution->signature().parameters;
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      const double valid = item.first_of(p);
      for (const double bad : {not_a_number, -1.0, 0.0, 1.5, infinity}) {
        if (parameters[p].domain.values.contains(bad)) continue;
        CAPTURE(p, bad);
        item.first_of(p) = bad;
        CHECK_FALSE(item.distribution->valid(item.arguments(true), DensityCase::lanes));
        CHECK_FALSE(item.distribution->valid(item.arguments(false), 1));
        CHECK_FALSE(item.distribution->violation(item.arguments(false)).message.empty());
      }
      item.first_of(p) = valid;
    }
  });
}

TEST_CASE("tiny shapes put their mass at the corners", "[stdlib]") {
  const Posterior posterior = infer(
      "p ~ dirichlet([1e-4, 3e-4, 4e-4]); b ~ beta(1e-4, 3e-4); g ~ gamma(1e-4, 1)\nquery p[1], b, tiny = g "
      "< 1e-300",
      Ancestral{});
  check_mean(posterior["p[1]"], 0.125);
  check_mean(posterior["b"], 0.25);
  check_mean(posterior["tiny"], std::pow(1e-300, 1e-4) / std::tgamma(1 + 1e-4));
}

}  // namespace
}  // namespace hunch::test
