// The interpreter of plans.
#pragma once

#include <array>
#include <span>
#include <variant>
#include <vector>

#include "runtime/engine/frames.hpp"
#include "runtime/engine/states.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::engine {

using plan::Slice;

/// Stands in for chance, in a run of one lane.
class Chooser {
 public:
  /// Sets the outcome of one element of a Draw, whose arguments are valid. Returns what to add to the log
  /// weight.
  virtual double choose(const plan::Instruction& draw, std::uint32_t element, stdlib::Arguments arguments,
                        stdlib::Output out) = 0;

 protected:
  ~Chooser() = default;
};

// What the sites and the terms of a plan do.

/// A site weighs the values that it finds.
struct Weighing {};
struct Drawing {
  stdlib::Random* random;
};
/// In one lane.
struct Choosing {
  Chooser* chooser;
};
/// In one lane: as Weighing, but the log weight of each element of a term is written out, and not added up.
struct Recording {
  double* next;
};
using Mode = std::variant<Weighing, Drawing, Choosing, Recording>;

/// Runs one instruction after another in many lanes at once; each lane is one run of the model, with a log
/// weight. LaneMachine and ChainMachine know in which order.
class Machine {
 public:
  /// Whether an argument that is 0 or infinite, and must not be, gives weight 0 instead of a fault. A sampler
  /// that tries far-off reals gets those by overflow and underflow.
  enum class Extremes { faulty, impossible };

  /// `evidence` stands in for `Plan::evidence`. The arguments must outlive the machine.
  Machine(const Code& code, std::span<const double> evidence, std::size_t most_lanes, const Budget& budget);

  /// Sets all log weights to 0.
  void start(Mode mode, std::size_t lanes, Extremes extremes = Extremes::faulty) {
    HUNCH_ASSERT(lanes == 1 || std::holds_alternative<Weighing>(mode) ||
                 std::holds_alternative<Drawing>(mode));
    mode_ = mode;
    extremes_ = extremes;
    instance_ = 0;
    frames_.start(lanes);
  }
  void set_mode(Mode mode) { mode_ = mode; }
  void execute(const plan::Instruction& instruction, std::uint32_t first, std::uint32_t count);
  /// All its elements, with a look for a stop before each stretch of them.
  void execute(const plan::Instruction& instruction);
  void poll() const { budget_.poll(); }

  const Budget& budget() const { return budget_; }
  const Code& code() const { return code_; }
  const double* log_weights() const { return frames_.main().weights; }
  double* log_weights() { return frames_.main().weights; }
  /// Of a register of the main block: the lanes of its first element, then of the next.
  double* values(plan::Operand operand) const {
    return main_cells() + code_.cell(operand) * frames_.main().lanes;
  }
  simd::State* states(plan::Operand operand) const { return states_.at(operand); }
  /// Of a register or a fixed operand.
  const double* read(plan::Operand operand) const { return frames_.column(operand).data; }
  /// Of one element of an instruction with a distribution. They last until the machine next runs.
  stdlib::Arguments arguments(const plan::Instruction& instruction, std::uint32_t element);

  /// The runs that got weight 0 under `Extremes::impossible` because a solver gave up. They need not be
  /// impossible, so whoever asks for that must tell the user.
  struct Unsolved {
    std::size_t count = 0;
    std::optional<Fault> last;
  } unsolved;

 protected:
  const Mode& mode() const { return mode_; }
  double* main_cells() const { return frames_.main().cells; }
  /// Raises the densities of the variables, and of the evidence, to these powers. What is impossible stays
  /// so.
  void temper(double prior_power, double evidence_power) { powers_ = {prior_power, evidence_power}; }

 private:
  /// Instances in one call of a kernel that needs a temporary.
  static constexpr std::size_t longest_run = 1024;
  static constexpr std::size_t most_transposed = 4096;

  /// Adjacent elements of an instruction, in all lanes. Instance i is in lane i mod lanes.
  struct Run {
    std::size_t instances;
    stdlib::Output out;
  };

  // machine.cpp
  /// Null unless it is Drawing.
  stdlib::Random* random() const {
    const auto* drawing = std::get_if<Drawing>(&mode_);
    return drawing != nullptr ? drawing->random : nullptr;
  }
  void run_control(const plan::Instruction& instruction, Slice slice);
  void run(const plan::Scan& op, const plan::Instruction& instruction, Slice slice);
  /// Calls `f(run)` with `columns_` set to the operands, in as few runs as the layout allows.
  template <class F>
  void for_runs(const plan::Instruction& instruction, Slice slice, F f) {
    const std::uint32_t longest = slice.count == 1 ? 1 : elements_in_run(instruction);
    for (std::uint32_t done = 0; done < slice.count; done += longest)
      f(load(instruction, slice.first + done, std::min(longest, slice.count - done)));
  }
  std::uint32_t elements_in_run(const plan::Instruction& instruction) const;
  Run load(const plan::Instruction& instruction, std::uint32_t element, std::uint32_t count);

  /// In one instance of the run that was loaded last.
  Fault fault(const plan::Instruction& instruction, std::size_t instance, const std::string& message) const;

  // operations.cpp
  void run(const plan::Map& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Reduce& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Apply& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::MatrixProduct& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Foreign& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Pack& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Pick& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Gather& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Scatter& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Require& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Expect& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Fail& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::ToState& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::FromState& op, const plan::Instruction& instruction, Slice slice);
  /// The first instance in a live lane whose value is outside `allowed`, or `instances`.
  std::size_t first_outside(simd::Input values, std::size_t instances, Interval allowed) const;
  void require_ints(const double* values, std::size_t instances, std::string_view operation,
                    const plan::Instruction& instruction) const;
  std::size_t row(std::span<const stdlib::Axis> axes, const stdlib::Column* indices, std::size_t lane,
                  const plan::Instruction& instruction) const;

  // sites.cpp
  void run(const plan::Draw& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Complete& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Score& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Measure& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Factor& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Condition& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::DrawState& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::ScoreState& op, const plan::Instruction& instruction, Slice slice);
  stdlib::Arguments loaded_arguments(const plan::Instruction& instruction) const;
  /// Calls `f(first, count, arguments)` on the instances of the run whose arguments are valid.
  template <class F>
  void for_valid(const stdlib::Distribution& distribution, const plan::Instruction& instruction,
                 const Run& run, F f);
  void score(const stdlib::Distribution& distribution, const plan::Instruction& instruction, const Run& run,
             stdlib::Column x, bool subtract = false);
  void add_to_weights(const double* terms, std::size_t instances, const plan::Instruction& instruction);

  const Code& code_;
  const Budget& budget_;
  Frames frames_;
  StateRegisters states_;

  Mode mode_;
  Extremes extremes_ = Extremes::faulty;
  std::array<double, 2> powers_{1, 1};

  std::uint32_t loaded_element_ = 0;
  /// For faults: the step of the Scan, or the element of the Branch, whose block is running.
  std::uint32_t instance_ = 0;
  Aligned<double> terms_;
  std::vector<stdlib::Column> columns_;

  std::vector<stdlib::ArrayView> views_;
  std::vector<double> scratch_;
  std::vector<double> transposed_;
};

}  // namespace hunch::engine
