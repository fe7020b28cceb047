// The name of a distribution, and the ways to write its arguments.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

/// One way to write a distribution's arguments.
struct Form {
  struct Argument {
    Parameter parameter;
    /// The library function that turns the written value into the distribution's own, if they differ.
    std::string_view conversion;
  };

  explicit Form(DistributionPtr of) : distribution(std::move(of)) {
    for (const Parameter& parameter : distribution->signature().parameters)
      arguments.push_back({parameter, {}});
  }

  /// The same distribution, with one parameter written another way.
  Form with(std::size_t position, Parameter written, std::string_view conversion) const {
    Form form = *this;
    form.arguments[position] = {written, conversion};
    return form;
  }

  DistributionPtr distribution;
  std::vector<Argument> arguments;
};

/// What a distribution's name stands for. A call takes the first form that its arguments fit.
struct Family {
  std::string_view summary;
  std::vector<Form> forms;

  std::string_view name() const { return forms.front().distribution->signature().name; }
};

std::span<const Family> families();
const Family* find_family(std::string_view name);

}  // namespace hunch::stdlib
