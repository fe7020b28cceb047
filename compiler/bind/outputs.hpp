// What a plan reports: its queries or else its random variables, and then the replicates of its observations.
#pragma once

#include "compiler/bind/bind.hpp"
#include "compiler/bind/environment.hpp"

namespace hunch::bind {

class Outputs {
 public:
  Outputs(Builder& builder, std::vector<plan::Output>& outputs) : builder_(builder), outputs_(outputs) {}

  /// It takes the place of an earlier one of its name. Within a file, a label cannot be given twice.
  void add(plan::Output output, bool labelled = false);
  /// The top-level variables that a run decides.
  void add_variables(Environment& environment, Params params);
  using Names = std::function<std::string(std::size_t iteration, std::size_t element)>;
  /// Draws `observed` once more, and keeps the draw for `add_replicates`.
  void replicate(const Law& law, const Value& observed, const ir::Type& type, const Names& names);
  void add_replicates();

 private:
  /// "y[2]" gives "y_rep[2]". A name that comes again, as in a loop, gets a number.
  void add_replicate(const std::string& name, plan::Output output, Term drawn, Term observed);

  Builder& builder_;
  std::vector<plan::Output>& outputs_;
  std::map<std::string, std::size_t> positions_;
  std::vector<plan::Output> replicates_;
  std::map<std::string, std::size_t> replicate_counts_;
};

}  // namespace hunch::bind
