// The dependency graph of a plan, element by element.
#pragma once

#include "compiler/passes/pipeline.hpp"
#include "runtime/engine/chain_machine.hpp"

/// What can be known of a plan without running it.
namespace hunch::analysis {

using engine::Slice;
using Extremes = engine::Machine::Extremes;

using plan::is_site;

/// One outcome of a Draw or a Complete.
struct Site {
  std::uint32_t instruction;
  std::uint32_t element;

  auto operator<=>(const Site&) const = default;
};

/// What must run again when some sites change, in the order of the plan.
struct Blanket {
  /// Their weight is the log of the sites' full conditional, but for a constant.
  std::vector<Slice> all;
  /// Those that compute values.
  std::vector<Slice> derived;
};

/// How the elements of a plan's instructions depend on each other.
///
/// The core is what the evidence depends on; chains move there. The tail is the rest, which is drawn forward
/// from each state of the core. A model without evidence is all core.
class Graph {
 public:
  enum class Core { least, everything };

  explicit Graph(passes::Lifted lifted, Core core = Core::least);

  const engine::Code& code() const { return code_; }
  const plan::Instruction& instruction(std::uint32_t position) const {
    return code_.instructions()[position];
  }
  /// In the order in which it is quickest to weigh.
  const std::vector<Slice>& core() const { return core_; }
  /// The core, in an order in which it can be drawn.
  const std::vector<Slice>& forward() const { return forward_; }
  const std::vector<Slice>& tail() const { return tail_; }
  /// Those of the core.
  const std::vector<Site>& sites() const { return sites_; }

  plan::Operand outcome(Site site) const { return instruction(site.instruction).result.from(site.element); }
  const stdlib::Distribution& distribution(Site site) const {
    return *plan::distribution_of(instruction(site.instruction));
  }
  const std::string& name(Site site) const { return name_of(instruction(site.instruction)); }
  /// The components of its outcome that are not observed.
  std::vector<std::uint32_t> free_components(Site site) const;
  /// The site of the core that this scalar is part of, if any.
  std::optional<Site> site_of(plan::Operand scalar) const;
  /// Whether some element of the instruction depends on more than one site.
  bool ties_sites(std::uint32_t position) const { return ties_[position]; }

  /// Whether it can jump as real sites change.
  bool can_jump(Slice slice) const;
  /// Whether a real site bears on it through something that `may_step`.
  bool has_steps(std::uint32_t position) const { return steps_[position]; }
  std::uint32_t cell(plan::Operand operand) const { return static_cast<std::uint32_t>(code_.cell(operand)); }
  std::size_t cells() const { return code_.frame_size(code_.plan().main); }

  Blanket blanket(std::span<const Site> changed) const;
  /// The part of the core that these scalars are computed from, with the sites at which that starts.
  std::vector<Slice> feeding(std::span<const plan::Operand> scalars) const;

  /// Calls `f(scalar)` for each register cell that the slice reads, the outcomes of a site included.
  template <class F>
  void for_each_read(Slice slice, F f) const {
    const plan::Instruction& item = instruction(slice.instruction);
    const auto each = [&](plan::Operand start, std::uint32_t size) {
      for (std::uint32_t k = 0; k < size && !start.is_fixed(); ++k)
        f(plan::Operand{start.reg, start.offset + k, 1, 0});
    };
    for (std::uint32_t e = slice.first; item.is<plan::Pick>(); ++e) {
      if (e == slice.first + slice.count) return;
      plan::for_each_input(item, e, [&](plan::Operand input) { each(input, 1); });
    }
    for (const plan::Operand& operand : item.operands)
      each(operand.from(slice.first), operand.extent(slice.count));
    if (is_site(item)) each(item.result.from(slice.first), item.result.extent(slice.count));
  }

  /// What the rewrites did, a line each.
  const std::vector<std::string>& rewrites() const { return rewrites_; }

 private:
  /// The cells that an operand reads, over all elements of its instruction.
  struct Use {
    std::size_t first_cell;
    std::uint32_t cells;
    std::uint32_t step;
    std::uint32_t instruction;
    std::uint32_t first_element;
  };

  void find_core(Core core, std::span<const Slice> order);
  void find_sites();
  void find_uses();
  /// Appends the runs within `slice` that are, or are not, in the core.
  void append_runs(Slice slice, bool core, std::vector<Slice>& out) const;
  template <class F>
  void for_each_reader(std::size_t first_cell, std::size_t cells, F f) const;

  std::vector<std::string> rewrites_;
  std::vector<Slice> forward_;
  engine::Code code_;
  std::vector<std::size_t> first_element_;
  std::vector<char> in_core_;
  std::vector<bool> ties_;
  std::vector<bool> steps_;
  /// For each cell: it is a real site, or is computed from one.
  std::vector<char> follows_real_;
  std::vector<Slice> core_;
  std::vector<Slice> tail_;
  std::vector<Site> sites_;
  std::vector<std::uint32_t> site_of_cell_;
  /// By the bit width of `cells`, and then by `first_cell`: a search looks back no further than the longest
  /// of a class.
  std::vector<std::vector<Use>> uses_;
};

}  // namespace hunch::analysis
