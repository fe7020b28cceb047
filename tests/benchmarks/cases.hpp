// The models that benchmarks run on.
#pragma once

#include <filesystem>
#include <hunch/model.hpp>
#include <map>
#include "tests/benchmarks/benchmarks.hpp"

namespace hunch::benchmarks {

/// A folder with `model.hunch` or `model.bif`, perhaps `data.json`, and perhaps the evidence as "observe" in
/// `expected.json`.
struct Case {
  explicit Case(const std::filesystem::path& model);

  bool is_network() const { return file.extension() == ".bif"; }
  std::filesystem::path data_file() const { return file.parent_path() / "data.json"; }

  std::filesystem::path file;
  /// Of its folder.
  std::string name;
  std::map<std::string, std::string> evidence;
  Data data;
};

/// In alphabetical order.
std::vector<Case> cases_of(const Bench& bench);

/// For each quantity, its chains one after another.
using Columns = std::map<std::string, std::vector<double>>;

/// Weighted draws are thinned to unweighted ones, by rejection.
Columns columns_of(const Posterior& posterior);

/// The least bulk effective sample size, of four chains. With `states`, of the indicator of each value
/// instead.
double lowest_ess(const Columns& columns, bool states = false);

/// The largest distance between the means of two samples, in standard errors. The second must have all of the
/// first.
double largest_gap(const Columns& first, const Columns& second);

/// The same between the marginals of a sample, and those of another that is `noise` times as uncertain.
double largest_gap(const Posterior& sample,
                   const std::function<double(const Summary&, std::size_t state)>& other, double noise);

}  // namespace hunch::benchmarks
