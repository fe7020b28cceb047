// A compiled model, and all that can be asked of it.
#pragma once

#include <cstddef>
#include <filesystem>
#include <hunch/data.hpp>
#include <hunch/density.hpp>
#include <hunch/error.hpp>
#include <hunch/filter.hpp>
#include <hunch/host.hpp>
#include <hunch/methods.hpp>
#include <hunch/posterior.hpp>
#include <hunch/run.hpp>
#include <hunch/trust.hpp>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace hunch {

/// Bounds on what a program may ask for. Past one comes an Error.
struct Limits {
  /// Loop passes and function calls in one run of the model.
  std::size_t passes = 10'000'000;
  std::size_t call_depth = 100'000;
  /// Bytes that each of these may take: the model with its data, the working set of a thread, the draws that
  /// are kept.
  std::size_t memory = std::size_t{1} << 32U;
};

struct CompileOptions {
  /// What messages call a source that is given as text. Imports are relative to it, and its extension tells a
  /// network from a program.
  std::filesystem::path name = "<model>";
  /// More queries, each as it would follow the word `query`.
  std::vector<std::string> queries = {};
  /// Without `import`, a program cannot touch any file.
  bool allow_import = true;
  Limits limits = {};
  host::Library library = {};
  /// Whether to report the `query` statements of the program too.
  bool own_queries = true;
  /// Ends the compilation with an Error.
  std::stop_token stop = {};
};

/// A checked program. It never changes: copies share it, and any number of threads may use it at once.
/// Every function reports a fault by throwing an Error. None prints, exits or keeps global state.
class Model {
 public:
  static Model compile(std::string_view source, const CompileOptions& options = {});
  /// A `.hunch` program or a network.
  static Model load(const std::filesystem::path& file, const CompileOptions& options = {});

  /// Work that depends only on the data, the method and on which variables are observed is kept for later
  /// calls.
  Posterior infer(const Data& data = {}, const Method& method = {}, const RunOptions& options = {}) const;

  /// One self-contained HTML page on what `infer` returned for these arguments. Its plots need `keep_draws`
  /// or `keep_some_draws`. A short second run predicts the observations, and gives the states of hidden
  /// chains.
  std::string report(const Posterior& posterior, const Data& data = {}, const Method& method = {},
                     const RunOptions& options = {}) const;

  /// Runs each method with those of `shared` that it has as options. The time limit holds for each by itself.
  /// It throws if none can run.
  Comparison compare(const Data& data = {}, const Method::Options& shared = {},
                     const RunOptions& options = {}) const;

  /// Simulates the observations so many times, at least 20, and fits each set with the method. The data gives
  /// sizes and all that is not observed. It throws unless the model can be run forward.
  Calibration calibrate(const Data& data = {}, const Method& method = {}, const RunOptions& options = {},
                        std::size_t replicates = 200) const;

  /// `stream` names data that the program uses only in one top-level loop, `for value in stream`. Each push
  /// runs one more pass
  /// of that loop. Of the run's options it takes the seed, the threads and `keep_draws`.
  Filter filter(const Data& data, const std::string& stream, const Smc& method = {},
                const RunOptions& options = {}) const;

  /// For the host's own algorithms. It throws if the set of variables is itself random.
  Density density(const Data& data = {}) const;
  /// The same at one point, with a value for each of `Density::variables`. For many points, keep a Density.
  double log_density(const Data& data, const std::map<std::string, double>& values) const;

  /// Finds the faults that show before sampling. Statements that need data which is not given are passed
  /// over. Returns the warnings about the program and the data, which `infer` gives too.
  std::vector<Warning> check(const Data& data = {}) const;
  /// The same, but the stop token or the time limit ends it with an Error.
  std::vector<Warning> check(const Data& data, const RunOptions& options) const;
  /// The checked program, and what `infer` would do with it, for people to read.
  std::string explain(const Data& data = {}, const Method& method = {}, const RunOptions& options = {}) const;

  /// Its top-level variables, enums and states, in alphabetical order.
  std::vector<std::string> names() const;
  /// For each `data` declaration that has a value in `data`: that value as Hunch text, which can be its
  /// default.
  std::map<std::string, std::string> literals(const Data& data) const;

 private:
  class Core;
  explicit Model(std::shared_ptr<const Core> core) : core_(std::move(core)) {}

  std::shared_ptr<const Core> core_;
};

/// "major.minor.patch"
std::string_view version();

}  // namespace hunch
