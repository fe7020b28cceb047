// The update of rates and scales, from two sums over their children.
#include <utility>
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/mcmc/slice_search.hpp"
#include "stdlib/distributions/family.hpp"

namespace hunch::inference::gibbs {
namespace {

double raised(double x, double power) {
  return x == 1 || power == 1 ? x : power == -2 ? 1 / (x * x) : std::pow(x, power);
}

/// Positive sites x whose children each have a parameter c · x^exponent, so that the likelihood of one is x^A
/// exp(-B x^power). Setting all to 1 shows each c; setting each to 2 + its number then shows which site a
/// child uses just now.
class ScaleDraw final : public Copyable<ScaleDraw> {
 public:
  struct Child {
    Slice slice;
    const stdlib::ScaleLikelihood* rule;
    double exponent;
  };

  ScaleDraw(Dependence& dependence, std::vector<Child> children)
      : sites_(dependence.sites),
        children_(std::move(children)),
        tagging_(dependence.computing(Link::power)),
        derived_(dependence.blanket.derived),
        prior_(&traits_of(dependence.graph.instruction(sites_[0].instruction))),
        power_(children_[0].rule->power * children_[0].exponent),
        a_(sites_.size()),
        b_(a_),
        x_(a_),
        searches_(is_conjugate() ? 0 : sites_.size()) {}

  bool is_conjugate() const {
    return (power_ == 1 && prior_->kernel == stdlib::Kernel::gamma) ||
           (power_ == -1 && prior_->kernel == stdlib::Kernel::inv_gamma);
  }

  void step(Chain& chain) override {
    for (std::size_t s = 0; s < sites_.size(); ++s) x_[s] = std::exchange(*chain.outcome(sites_[s]), 1);
    summarise(chain);
    if (searches_.empty()) draw(chain);
    for (std::size_t s = 0; s < sites_.size(); ++s) *chain.outcome(sites_[s]) = x_[s];
    for (std::size_t s = 0; s < searches_.size(); ++s) slice(chain, s);
    chain.machine.evaluate(derived_);
  }

 private:
  static plan::Operand parameter_of(const Chain& chain, const Child& child) {
    return arguments_of(chain.graph.instruction(child.slice.instruction))[child.rule->parameter].from(
        child.slice.first);
  }

  void summarise(Chain& chain) {
    chain.machine.evaluate(tagging_);
    factors_.clear();
    for (const Child& child : children_) {
      const plan::Operand parameter = parameter_of(chain, child);
      factors_.insert(factors_.end(), chain.machine.read(parameter),
                      chain.machine.read(parameter) + parameter.extent(child.slice.count));
    }
    for (std::size_t s = 0; s < sites_.size(); ++s) *chain.outcome(sites_[s]) = static_cast<double>(2 + s);
    chain.machine.evaluate(tagging_);
    std::ranges::fill(a_, 0);
    std::ranges::fill(b_, 0);
    const double* factors = factors_.data();
    for (const Child& child : children_) {
      const plan::Instruction& term = chain.graph.instruction(child.slice.instruction);
      const plan::Operand parameter = parameter_of(chain, child);
      const std::array others{outcome_of(term).from(child.slice.first),
                              arguments_of(term)[0].from(child.slice.first)};
      const double* tagged = chain.machine.read(parameter);
      const double* y = chain.machine.read(others[0]);
      const double* first = chain.machine.read(others[1]);
      // All elements that share the parameter are summed at once.
      const std::size_t alike = parameter.step == 0 ? child.slice.count : 1;
      for (std::size_t i = 0; i < child.slice.count; i += alike, ++factors, ++tagged) {
        if (*tagged == *factors) continue;
        stdlib::Pair sum;
        for (std::size_t j = i; j < i + alike; ++j) {
          const auto [a, b] = child.rule->terms(y[j * others[0].step], first[j * others[1].step]);
          sum = {sum.first + a, sum.second + b};
        }
        const auto s =
            static_cast<std::size_t>(std::clamp(raised(*tagged / *factors, 1 / child.exponent) - 1.5, 0.0,
                                                static_cast<double>(sites_.size() - 1)));
        a_[s] += sum.first * child.exponent;
        b_[s] += sum.second * raised(*factors, child.rule->power);
      }
    }
  }

  void draw(Chain& chain) {
    static const std::array<const stdlib::Family*, 2> families{stdlib::find_family("gamma"),
                                                               stdlib::find_family("inv_gamma")};
    const std::vector<plan::Operand>& prior = chain.graph.instruction(sites_[0].instruction).operands;

    for (std::size_t s = 0; s < sites_.size(); ++s) {
      const auto [shape, rate] = prior_->shape_and_rate(chain.read(prior.front(), sites_[s].element),
                                                        chain.read(prior.back(), sites_[s].element));
      a_[s] = shape + power_ * a_[s];
      b_[s] += rate;
    }
    const std::array columns{stdlib::Column{a_.data(), true}, stdlib::Column{b_.data(), true}};
    families[power_ == 1 ? 0 : 1]->forms[0].distribution->draw(chain.random, stdlib::Arguments(columns),
                                                               {x_.data()}, x_.size());
  }

  void slice(Chain& chain, std::size_t s) {
    const mcmc::Line line(chain, sites_[s], 0);
    const stdlib::Arguments arguments =
        chain.machine.arguments(chain.graph.instruction(sites_[s].instruction), sites_[s].element);
    mcmc::SliceSearch& search = searches_[s];
    for (search.begin(line); !search.done;) {
      const double log_jacobian = line.place(search.point);
      const double x = *chain.outcome(sites_[s]);
      const double log_likelihood = a_[s] * std::log(x) - (b_[s] > 0 ? b_[s] * raised(x, power_) : 0);
      search.take(
          log_jacobian + log_likelihood + chain.graph.distribution(sites_[s]).log_density_at(x, arguments),
          line, chain, *this);
    }
    line.place(search.point);
  }

  std::vector<Site> sites_;
  std::vector<Child> children_;
  std::vector<Slice> tagging_;
  std::vector<Slice> derived_;
  const stdlib::Traits* prior_;
  double power_;
  std::vector<double> a_;
  std::vector<double> b_;
  std::vector<double> x_;
  std::vector<double> factors_;
  std::vector<mcmc::SliceSearch> searches_;
};

}  // namespace

UpdatePtr scale_draw(Dependence& dependence, bool conjugate) {
  const plan::Instruction& prior = dependence.graph.instruction(dependence.sites[0].instruction);
  const stdlib::Signature& signature = plan::distribution_of(prior)->signature();
  const auto is_positive = [&](Site site) {
    return plan::fixed_support(dependence.graph.code().plan(), prior, site.element).lower >= 0;
  };
  if (signature.discrete() || signature.rank > 0 || !std::ranges::all_of(dependence.sites, is_positive))
    return nullptr;
  std::vector<ScaleDraw::Child> children;
  const auto fits = [&](const Slice& slice) {
    const auto& rule = traits_of(dependence.graph.instruction(slice.instruction)).scale;
    if (!rule) return false;
    const Link link = sole_parameter(dependence, slice, rule->parameter);
    children.push_back({slice, &*rule, link.exponent});
    return link.exponent != 0 && link.is(Link::power) &&
           rule->power * link.exponent == children[0].rule->power * children[0].exponent;
  };
  if (!has_only_children(dependence, fits) || children.empty()) return nullptr;
  auto update = std::make_unique<ScaleDraw>(dependence, std::move(children));
  return update->is_conjugate() == conjugate ? std::move(update) : nullptr;
}

}  // namespace hunch::inference::gibbs
