// Runs a plan over the particles, and moves values to their descendants only when they are read.
#include "runtime/inference/particles/filtering.hpp"

#include <algorithm>
#include <deque>
#include <set>
#include <utility>

#include "runtime/posterior/weights.hpp"

namespace hunch::inference::particles {

/// A resampling starts a new epoch. While few values are live, all move at once. Otherwise each stays in the
/// order of its own epoch until it is read, so that the time does not grow with the history that the results
/// keep.
class Filtering::Run {
 public:
  Run(const Filtering& of, Island& island, std::span<const double> evidence, const Budget& budget)
      : of_(of),
        island_(island),
        machine_(of.code_, evidence, island.size, budget),
        budget_(budget),
        epochs_(of.ends_.size()),
        spare_(island.size) {}

  void run() {
    const plan::Plan& plan = of_.plan();
    machine_.start(engine::Drawing{&island_.random}, island_.size);
    std::ranges::copy(island_.log_weights, machine_.log_weights());
    std::size_t scalars = 0;
    for (const plan::Register input : plan.main.inputs) scalars += plan.register_sizes[input];
    auto next = island_.values.end() - static_cast<std::ptrdiff_t>(scalars);
    for (const plan::Register input : plan.main.inputs) {
      for (std::uint32_t k = 0; k < plan.register_sizes[input]; ++k)
        std::ranges::copy(*next++, machine_.values({input, k}));
      if (of_.ends_[input] > 0) enter(input);
    }
    bool weighed = !plan.main.inputs.empty();
    for (std::size_t i = 0; i < of_.steps_.size(); ++i) {
      const plan::Instruction& instruction = plan.main.instructions[i];
      if (of_.steps_[i].draws && std::exchange(weighed, false)) resample();
      for (const plan::Operand& operand : instruction.operands) catch_up(operand);
      machine_.execute(instruction);
      for (const plan::Operand& operand : instruction.operands) {
        if (!operand.is_fixed() && of_.ends_[operand.reg] == i + 1 &&
            live_.erase({epochs_[operand.reg], operand.reg}) > 0)
          live_cells_ -= plan.register_sizes[operand.reg];
      }
      if (instruction.result.width > 0 && of_.ends_[instruction.result.reg] > i + 1)
        enter(instruction.result.reg);
      weighed = weighed || of_.steps_[i].weighs;
      if (!of_.steps_[i].weighs || simd::largest(machine_.log_weights(), island_.size) > -infinity) continue;
      island_.fatal = instruction.where;
      break;
    }
    for (const auto& [epoch, reg] : std::vector(live_.rbegin(), live_.rend())) catch_up({reg});
    island_.take_results(machine_, plan);
  }

 private:
  /// Takes the particles of a later epoch to their ancestors in this one.
  struct Link {
    std::size_t later;
    std::vector<std::uint32_t> ancestors;
  };

  std::size_t now() const { return first_epoch_ + links_.size(); }
  Link& link(std::size_t epoch) { return links_[epoch - first_epoch_]; }

  void enter(plan::Register reg) {
    live_.emplace(epochs_[reg] = now(), reg);
    live_cells_ += of_.plan().register_sizes[reg];
  }

  void resample() {
    constexpr std::size_t few_cells = 32;
    const posterior::WeightSums sums =
        posterior::to_weights({machine_.log_weights(), island_.size}, spare_.data());
    if (sums.effective_size == 0 || sums.effective_size >= of_.threshold_ * static_cast<double>(island_.size))
      return;
    island_.log_scale += sums.log_mean;
    std::fill_n(machine_.log_weights(), island_.size, 0.0);
    unused_.resize(island_.size);
    posterior::resample(spare_, island_.random.uniform(), unused_);
    links_.push_back({now() + 1, std::move(unused_)});
    if (links_.size() * island_.size * sizeof(std::uint32_t) > budget_.memory)
      throw budget_.too_much_memory({});
    while (live_cells_ <= few_cells && !live_.empty() && live_.begin()->first < now())
      catch_up({live_.begin()->second});
    for (; first_epoch_ < (live_.empty() ? now() : live_.begin()->first); ++first_epoch_, links_.pop_front())
      unused_ = std::move(links_.front().ancestors);
  }

  /// Makes each link on the way lead to the present, so that it is not followed again.
  const std::vector<std::uint32_t>& ancestors_in(std::size_t epoch) {
    path_.clear();
    for (std::size_t at = epoch; link(at).later < now(); at = link(at).later) path_.push_back(at);
    for (auto at = path_.rbegin(); at != path_.rend(); ++at) {
      Link& own = link(*at);
      unused_.resize(island_.size);
      std::ranges::transform(link(own.later).ancestors, unused_.begin(),
                             [&](std::uint32_t between) { return own.ancestors[between]; });
      own.ancestors.swap(unused_);
      own.later = now();
    }
    return link(epoch).ancestors;
  }

  void catch_up(plan::Operand operand) {
    if (operand.is_fixed() || epochs_[operand.reg] == now()) return;
    const std::vector<std::uint32_t>& ancestors = ancestors_in(epochs_[operand.reg]);
    for (std::uint32_t k = 0; k < of_.plan().register_sizes[operand.reg]; ++k) {
      double* lanes = machine_.values({operand.reg, k});
      std::copy_n(lanes, island_.size, spare_.begin());
      std::ranges::transform(ancestors, lanes,
                             [from = spare_.data()](std::uint32_t ancestor) { return from[ancestor]; });
    }
    auto entry = live_.extract({epochs_[operand.reg], operand.reg});
    entry.value().first = epochs_[operand.reg] = now();
    live_.insert(std::move(entry));
  }

  const Filtering& of_;
  Island& island_;
  engine::Machine machine_;
  const Budget& budget_;
  /// The registers that will be read again, by their epoch.
  std::set<std::pair<std::size_t, plan::Register>> live_;
  std::size_t live_cells_ = 0;
  std::vector<std::size_t> epochs_;
  std::deque<Link> links_;
  std::size_t first_epoch_ = 0;
  std::vector<std::size_t> path_;
  std::vector<std::uint32_t> unused_;
  std::vector<double> spare_;
};

Filtering::Filtering(plan::Plan plan, double threshold)
    : code_(std::move(plan), engine::Code::Storage::reused),
      threshold_(threshold),
      ends_(code_.plan().register_sizes.size()) {
  const plan::Plan& own = code_.plan();
  const auto read = [&](plan::Operand operand, std::size_t end) {
    if (!operand.is_fixed()) ends_[operand.reg] = end;
  };
  for (const plan::Instruction& instruction : own.main.instructions) {
    steps_.push_back({plan::find(own, {&instruction, 1}, plan::is_site) != nullptr,
                      plan::find(own, {&instruction, 1}, plan::is_evidence) != nullptr});
    for (const plan::Operand& operand : instruction.operands) read(operand, steps_.size());
  }
  for (const plan::Output& output : own.outputs) {
    read(output.value, steps_.size() + 1);
    if (output.given) read(*output.given, steps_.size() + 1);
  }
}

void Filtering::run(Island& island, std::span<const double> evidence, const Budget& budget) const {
  Run(*this, island, evidence, budget).run();
}

bool has_moving_state(const plan::Plan& plan) {
  /// The longest line of draws that leads to a value with evidence between each two, and the evidence before
  /// the last.
  using Lineage = std::pair<std::size_t, std::size_t>;
  std::vector<Lineage> lineages(plan.register_sizes.size());
  std::size_t observations = 0;
  for (const plan::Instruction& instruction : plan.main.instructions) {
    Lineage own;
    for (const plan::Operand& operand : instruction.operands)
      own = operand.is_fixed() ? own : std::max(own, lineages[operand.reg]);
    if (plan::find(plan, {&instruction, 1}, plan::is_site) != nullptr)
      own = {own.first + (own.first == 0 || own.second < observations ? 1 : 0), observations};
    if (instruction.result.width > 0) lineages[instruction.result.reg] = own;
    if (plan::find(plan, {&instruction, 1}, plan::is_evidence) == nullptr) continue;
    if (own.first > 3) return true;
    ++observations;
  }
  return false;
}

}  // namespace hunch::inference::particles
