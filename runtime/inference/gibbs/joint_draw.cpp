// Independent draws of a model that is all finite.
#include <algorithm>

#include "runtime/elimination/translate.hpp"
#include "runtime/inference/gibbs/updates.hpp"

namespace hunch::inference::gibbs {
namespace {

/// The sums are made once, in a small fraction of a second; a draw then costs one step for each variable.
constexpr double most_joint_entries = 1 << 22;

struct Joint {
  elimination::Elimination elimination;
  std::vector<elimination::FactorGraph::Drawn> drawn;
  std::size_t variables;
  std::vector<Slice> derived;
};

class JointDraw final : public Copyable<JointDraw> {
 public:
  explicit JointDraw(Joint joint)
      : joint_(std::make_shared<Joint>(std::move(joint))), states_(joint_->variables) {
    needs_start = false;
  }

  void step(Chain& chain) override {
    joint_->elimination.draw(chain.random, states_);
    for (const auto& [cell, value] : joint_->drawn)
      *chain.machine.values(cell) = value.values[value.scope.empty() ? 0 : states_[value.scope[0]]];
    chain.machine.evaluate(joint_->derived);
  }

 private:
  std::shared_ptr<const Joint> joint_;
  std::vector<std::uint32_t> states_;
};

}  // namespace

std::unique_ptr<Update> joint_draw(const Graph& graph, const Budget& budget) {
  const auto is_discrete = [&](Site site) { return graph.distribution(site).signature().discrete(); };
  if (graph.sites().size() < 2 || !std::ranges::all_of(graph.sites(), is_discrete)) return nullptr;
  const double most_entries = std::min(most_joint_entries, static_cast<double>(budget.memory) / 32);
  try {
    elimination::Translator translator(graph.code(), most_entries, budget);
    translator.run(graph.forward());
    Joint joint{translator.graph.eliminate(most_entries, budget),
                std::move(translator.graph.drawn),
                translator.graph.sizes.size(),
                {}};
    for (const Slice& slice : graph.core()) {
      if (!is_site(graph.instruction(slice.instruction)) &&
          graph.instruction(slice.instruction).result.width > 0)
        joint.derived.push_back(slice);
    }
    return std::make_unique<JointDraw>(std::move(joint));
  } catch (const elimination::Intractable&) {
    return nullptr;
  }
}

}  // namespace hunch::inference::gibbs
