// The table of array functions.
#include "stdlib/functions/array_function.hpp"

namespace hunch::stdlib {

std::string_view ArrayFunction::remedy(std::string_view problem) const {
  return problem == singular_matrix && factors != Factors::nothing
             ? "if it is only semidefinite, as a kernel on close inputs is, add jitter to its diagonal: + "
               "1e-6 * identity(N)"
             : "";
}

std::span<const ArrayFunction> array_functions() {
  static const std::vector<ArrayFunction> all = [] {
    std::vector<ArrayFunction> functions;
    const auto add = [&](std::string_view section, const std::vector<ArrayFunction>& part) {
      for (const ArrayFunction& function : part) functions.emplace_back(function).section = section;
    };
    add("Arrays", structure_functions());
    add("Arrays", sequence_functions());
    add("Linear algebra", matrix_functions());
    add("Markov chains", markov_functions());
    return functions;
  }();
  return all;
}

const ArrayFunction* find_array_function(std::string_view name, std::size_t arity) {
  for (const ArrayFunction& function : array_functions()) {
    if (function.ranks.size() == arity && function.name == name) return &function;
  }
  return nullptr;
}

}  // namespace hunch::stdlib
