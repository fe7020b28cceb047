// Checks and draws of a distribution that has the logs of its probabilities.
#include "stdlib/distributions/linked.hpp"

#include <fmt/core.h>

#include <boost/container/small_vector.hpp>

#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

Signature with_log_probabilities(Signature signature) {
  signature.parameters[signature.traits.counts->parameter].domain = {{-infinity, 1}, "a probability"};
  signature.has_cdf = false;
  signature.traits = {};
  return signature;
}

}  // namespace

ByLogProbabilities::ByLogProbabilities(DistributionPtr plain)
    : Distribution(with_log_probabilities(plain->signature())), plain_(std::move(plain)) {}

template <class F>
void ByLogProbabilities::as_plain(Arguments arguments, std::size_t count, F f) const {
  boost::container::small_vector<double, 8 * Batch::capacity> values;
  in_batches(count, [&](std::size_t first, std::size_t n) {
    boost::container::small_vector<Column, 2> columns;
    for (std::size_t p = 0; p < arguments.size(); ++p) columns.push_back(arguments[p].from(first));
    Column& own = columns[position()];
    const std::size_t instances = own.varies ? n : 1;
    values.resize(instances * own.width, boost::container::default_init);
    for (std::size_t k = 0; k < own.width; ++k)
      std::copy_n(own.input(k).data, instances, &values[k * instances]);
    simd::apply(simd::Unary::exp, {values.data(), true}, values.data(), values.size());
    own = {values.data(), own.varies, own.width, instances};
    f(first, n, Arguments({columns.data(), columns.size()}));
  });
}

bool ByLogProbabilities::valid(Arguments arguments, std::size_t count) const {
  bool all = true;
  as_plain(arguments, count, [&](std::size_t /*first*/, std::size_t n, Arguments plain) {
    all = all && plain_->valid(plain, n);
  });
  return all;
}

Violation ByLogProbabilities::violation(Arguments arguments) const {
  const Column logs = arguments[position()];
  for (std::size_t k = 0; k < logs.width; ++k) {
    if (std::isnan(logs.at(0, k)))
      return {
          fmt::format("the probabilities of {} must be at least 0, but number {} is negative or not a number",
                      signature().name, k + 1)};
  }
  Violation found;
  as_plain(arguments, 1, [&](std::size_t /*first*/, std::size_t /*n*/, Arguments plain) {
    found = plain_->violation(plain);
  });
  return found;
}

void ByLogProbabilities::draw(Random& random, Arguments arguments, Output out, std::size_t count) const {
  as_plain(arguments, count, [&](std::size_t first, std::size_t n, Arguments plain) {
    plain_->draw(random, plain, out.from(first), n);
  });
}

}  // namespace hunch::stdlib
