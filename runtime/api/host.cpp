// Wraps a host's functions and distributions as the library's own.
#include <fmt/core.h>

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <hunch/host.hpp>

#include "stdlib/distributions/far_tail.hpp"
#include "stdlib/foreign.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::host {
namespace {

using stdlib::Refusal;

Kind kind_of(Type type) {
  return std::array{Kind::boolean, Kind::integer, Kind::real}[static_cast<std::size_t>(type)];
}

Domain domain_of(Parameter::Values values) {
  return std::array{domains::finite, domains::positive, domains::non_negative,
                    domains::probability}[static_cast<std::size_t>(values)];
}

/// The first instance of some arguments, with the elements of each side by side.
class Gathered {
 public:
  explicit Gathered(stdlib::Arguments arguments) {
    for (std::size_t p = 0; p < arguments.size(); ++p) {
      for (std::size_t k = 0; k < arguments[p].width; ++k) numbers_.push_back(arguments[p].at(0, k));
    }
    for (std::size_t p = 0, start = 0; p < arguments.size(); start += arguments[p++].width)
      values_.emplace_back(numbers_.data() + start, arguments[p].width);
  }
  Arguments arguments() const { return Arguments({values_.data(), values_.size()}); }

 private:
  boost::container::small_vector<double, 256> numbers_;
  boost::container::small_vector<std::span<const double>, 8> values_;
};

void require_type(double value, Type type, const std::string& name) {
  const bool fits = type == Type::real ||
                    (type == Type::boolean ? value == 0 || value == 1
                                           : value == std::floor(value) && std::abs(value) <= largest_int);
  if (!fits)
    throw Refusal(fmt::format("the host's '{}' must give {}, but gives {}", name,
                              type == Type::boolean ? "a bool" : "an int", value));
}

class HostDistribution final : public stdlib::Distribution {
 public:
  explicit HostDistribution(const std::shared_ptr<const host::Distribution>& definition)
      : stdlib::Distribution(signature_of(*definition)), own_(definition) {}

  void draw(stdlib::Random& stream, stdlib::Arguments arguments, stdlib::Output out,
            std::size_t count) const override {
    if (!own_->draw && !own_->cdf)
      throw Refusal(fmt::format("the host's '{}' has no draw, so it can only be observed", own_->name));
    Random random(stream);
    for (std::size_t i = 0; i < count; ++i) {
      const double x = own_->draw
                           ? own_->draw(random, Gathered(arguments.from(i)).arguments())
                           : quantile(stdlib::Tail::lower, std::log(random.uniform()), arguments.from(i));
      if (!support(arguments).contains(x) || std::isinf(x))
        throw Refusal(fmt::format("the host's '{}' drew {}, which is outside its support", own_->name, x));
      require_type(out.at(i) = x, own_->outcome, own_->name);
    }
  }

  void log_density(stdlib::Column x, stdlib::Arguments arguments, double* out,
                   std::size_t count) const override {
    for (std::size_t i = 0; i < count; ++i)
      out[i] = support(arguments).contains(x.at(i))
                   ? own_->log_density(x.at(i), Gathered(arguments.from(i)).arguments())
                   : -infinity;
  }

  Interval support(stdlib::Arguments /*arguments*/) const override {
    const auto [lower, upper] = own_->support;
    return own_->outcome == Type::boolean   ? Interval{0, 1}
           : own_->outcome == Type::integer ? Interval{std::ceil(lower), std::floor(upper)}
                                            : Interval{lower, upper};
  }

  double log_tail(stdlib::Tail tail, double x, stdlib::Arguments arguments) const override {
    const Interval bounds = support(arguments);
    const double p = x < bounds.lower || x == -infinity ? 0
                     : x >= bounds.upper                ? 1
                                         : own_->cdf(signature().discrete() ? std::floor(x) : x,
                                                     Gathered(arguments).arguments());
    if (!(p >= 0 && p <= 1))
      throw Refusal(fmt::format("the cdf of the host's '{}' is {} at {}", own_->name, p, x));
    const double point = signature().discrete() ? std::floor(x) : x;
    if (tail == stdlib::Tail::lower)
      return x < bounds.lower || x == -infinity ? -infinity : log_of_cdf(*this, p, point, arguments);
    return x >= bounds.upper ? -infinity : log_complement(*this, p, point, arguments);
  }

 private:
  /// It borrows the names of the parameters.
  static stdlib::Signature signature_of(const host::Distribution& definition) {
    stdlib::Signature signature{.name = definition.name,
                                .outcome = kind_of(definition.outcome),
                                .has_cdf = definition.cdf != nullptr,
                                .foreign = true};
    for (const Parameter& parameter : definition.parameters)
      signature.parameters.push_back({parameter.name, domain_of(parameter.values), kind_of(parameter.type),
                                      parameter.is_vector ? 1U : 0U});
    return signature;
  }

  std::shared_ptr<const host::Distribution> own_;
};

void call(const Function& function, stdlib::Arguments arguments, stdlib::Output out) {
  for (std::size_t p = 0; p < arguments.size(); ++p) {
    const Domain domain = domain_of(function.parameters[p].values);
    for (std::size_t k = 0; k < arguments[p].width; ++k) {
      if (!domain.values.contains(arguments[p].at(0, k)))
        throw Refusal(domain.complaint(fmt::format("'{}' of {}", function.parameters[p].name, function.name),
                                       arguments[p].at(0, k)));
    }
  }
  boost::container::small_vector<double, 256> result(out.width, not_a_number);
  function.body(Gathered(arguments).arguments(), {result.data(), result.size()});
  for (std::size_t k = 0; k < out.width; ++k) {
    // The compiler keeps marks in the payload of a NaN.
    require_type(out.at(0, k) = std::isnan(result[k]) ? not_a_number : result[k], function.result,
                 function.name);
  }
}

/// A copy that has room for the name.
std::shared_ptr<stdlib::Extensions> extended(const std::shared_ptr<const stdlib::Extensions>& old,
                                             const std::string& name) {
  auto extensions = old ? std::make_shared<stdlib::Extensions>(*old) : std::make_shared<stdlib::Extensions>();
  if (name.empty()) throw Error("a function or distribution needs a name");
  if (extensions->functions.contains(name) || extensions->distributions.contains(name))
    throw Error(fmt::format("the host's library already has '{}'", name));
  return extensions;
}

}  // namespace

double Random::uniform() { return stream_.uniform(); }
double Random::normal() { return stream_.normal(); }
Random::result_type Random::operator()() { return static_cast<result_type>(stream_.uniform() * 0x1p32); }

Library& Library::add(Function function) {
  const auto extensions = extended(extensions_, function.name);
  if (!function.body) throw Error(fmt::format("the function '{}' needs a body", function.name));
  auto foreign = std::make_shared<stdlib::ForeignFunction>(
      stdlib::ForeignFunction{function.name, {}, kind_of(function.result), function.length, nullptr});
  for (const Parameter& parameter : function.parameters)
    foreign->parameters.push_back({parameter.name, kind_of(parameter.type), parameter.is_vector ? 1U : 0U});
  foreign->call = [own = std::move(function)](stdlib::Arguments arguments, stdlib::Output out) {
    call(own, arguments, out);
  };
  extensions->functions.emplace(foreign->name, foreign);
  extensions_ = extensions;
  return *this;
}

Library& Library::add(Distribution distribution) {
  const auto extensions = extended(extensions_, distribution.name);
  if (!distribution.log_density)
    throw Error(fmt::format("the distribution '{}' needs a log_density", distribution.name));
  if (!(distribution.support.lower <= distribution.support.upper))
    throw Error(fmt::format("the support of '{}' is empty", distribution.name));
  const auto definition = std::make_shared<const Distribution>(std::move(distribution));
  extensions->distributions.emplace(
      definition->name, stdlib::Family{"", {stdlib::Form(std::make_shared<HostDistribution>(definition))}});
  extensions_ = extensions;
  return *this;
}

}  // namespace hunch::host
