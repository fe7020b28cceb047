// What is seen of a chain beside its results: some of its variables, and its log density.
#pragma once

#include "runtime/inference/mcmc/chain.hpp"
#include "runtime/posterior/parcel.hpp"

namespace hunch::inference::mcmc {

/// Without the index of an element.
std::string_view variable_name(const Graph& graph, Site site);

/// That the evidence may count only some of the modes of a variable. It replaces a vaguer warning.
void warn_of_labels(std::string_view variable, Posterior& result);

/// What a Watch has seen of one chain.
struct Looks {
  void transfer(posterior::Parcel& parcel) { parcel(values, underflows); }

  /// For each look: the log density, and then the watched scalars.
  std::vector<double> values;
  /// For each instruction, the looks at which it had underflowed; empty while there are none.
  std::vector<double> underflows;
  /// The draws to pass over before the next look.
  std::uint64_t wait = 0;
  /// The count of the chain's stream at the last look.
  std::uint64_t noted_underflows = 0;
};

/// Results can look fine while the chains sit in different modes, or a variable that nobody asked for has not
/// mixed. A watch looks at a bounded number of scalars a bounded number of times, whatever the model's size.
class Watch {
 public:
  /// For chains of so many draws. The graph must outlive it.
  Watch(const Graph& graph, std::uint64_t samples);

  /// After each draw.
  void see(Chain& chain, Looks& looks) const {
    if (looks.wait-- == 0) look(chain, looks);
  }
  /// Adds warnings and notes to results that have all others.
  void judge(std::span<const Looks> chains, Posterior& result) const;

 private:
  struct Scalar {
    Site site;
    std::uint32_t cell;
    bool discrete;
  };

  void choose_scalars();
  void look(Chain& chain, Looks& looks) const;
  void find_underflows(Chain& chain, Looks& looks) const;
  void judge_mixing(std::span<const Looks> chains, Posterior& result) const;
  std::size_t width() const { return scalars_.size() + 1; }

  const Graph& graph_;
  std::uint64_t spacing_;
  bool has_hidden_sites_;
  std::vector<Scalar> scalars_;
};

}  // namespace hunch::inference::mcmc
