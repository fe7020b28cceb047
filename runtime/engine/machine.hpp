#pragma once

#include <array>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "compiler/source/limits.hpp"
#include "runtime/engine/code.hpp"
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

/// Uninitialised storage on a cache line's boundary.
template <class T>
class Aligned {
 public:
  explicit Aligned(std::size_t size = 0)
      : size_(size), data_(size == 0 ? nullptr : static_cast<T*>(::operator new(size * sizeof(T), line))) {}
  T* data() const { return data_.get(); }
  std::size_t size() const { return size_; }

 private:
  static constexpr std::align_val_t line{64};
  struct Release {
    void operator()(T* data) const { ::operator delete(data, line); }
  };
  std::size_t size_;
  std::unique_ptr<T, Release> data_;
};

/// Runs code in many lanes at once; each lane is one run of the model, with a log weight.
/// A lane whose weight is 0 is dead: it takes no branch, holds arbitrary values and causes no fault.
/// Its parts are in the files named below.
class Machine {
 public:
  /// Whether an argument that is 0 or infinite, and must not be, gives weight 0 instead of a fault. A sampler
  /// that tries far-off reals gets those by overflow and underflow.
  enum class Extremes { faulty, impossible };

  /// `evidence` stands in for `Plan::evidence`. The arguments must outlive the machine.
  Machine(const Code& code, std::span<const double> evidence, std::size_t most_lanes, const Budget& budget);

  /// Runs the whole model.
  void simulate(stdlib::Random& random, std::size_t lanes);
  /// Runs a plan whose main block has inputs, in the lanes in which `wanted` is not 0. Returns the lanes of
  /// what it yields.
  const double* apply(stdlib::Random* random, std::span<const stdlib::Column> inputs, simd::Input wanted,
                      std::size_t lanes);
  /// Runs it too, and returns the statement at which the last lane dies, if it does.
  Span find_fatal(stdlib::Random& random, std::size_t lanes);

  void poll() const { budget_.poll(); }

  const double* log_weights() const { return main_->weights; }

  // To run a model one instruction at a time.

  /// Sets all log weights to 0. Without `random`, a Draw weighs the values that it finds.
  void start(stdlib::Random* random, std::size_t lanes, Extremes extremes = Extremes::faulty);
  void draw_with(stdlib::Random* random) { random_ = random; }
  void execute(const plan::Instruction& instruction, std::uint32_t first, std::uint32_t count);
  double* log_weights() { return main_->weights; }

  /// Of a register of the main block: the lanes of its first element, then of the next.
  double* values(plan::Operand operand) const { return main_->cells + code_.cell(operand) * main_->lanes; }
  simd::State* states(plan::Operand operand) const {
    return states_.data() + code_.cell(operand) * padded_lanes_;
  }

  // For a machine of one lane, whose registers are the state of a Markov chain. Each returns the log weight
  // of the slices, and stops once that is -∞.

  /// Draws the variables.
  double simulate(stdlib::Random& random, std::span<const Slice> slices,
                  Extremes extremes = Extremes::faulty);
  /// Runs the slices with the draws that `chooser` makes, those in branches, loops and calls included.
  double replay(Chooser& chooser, std::span<const Slice> slices, Extremes extremes = Extremes::faulty);
  /// Writes the log weight of each element of the terms, one after another, and does not stop at -∞. False
  /// after anything that would be a fault.
  bool record(std::span<const Slice> slices, double* terms);
  /// Weighs the variables at their present values. Since lifting changes the order, a fault counts only if no
  /// term rules the state out.
  double evaluate(std::span<const Slice> slices, Extremes extremes = Extremes::faulty);
  /// The same, but leaves out the densities of the variables themselves.
  double weigh_evidence(std::span<const Slice> slices);
  /// Raises the densities of the variables, and of the evidence, to these powers. What is impossible stays
  /// so.
  void temper(double prior_power, double evidence_power) { powers_ = {prior_power, evidence_power}; }
  /// Of a register or a fixed operand.
  const double* read(plan::Operand operand) const { return column(operand).data; }
  /// All registers of the main block.
  std::span<double> registers() const { return {main_->cells, code_.frame_size(code_.plan().main)}; }
  /// The slice at which the last call stopped.
  const Slice& fatal_slice() const { return fatal_; }
  /// Of one element of an instruction with a distribution. They last until the machine next runs.
  stdlib::Arguments arguments(const plan::Instruction& instruction, std::uint32_t element);

 private:
  /// Instances in one call of a kernel that needs a temporary.
  static constexpr std::size_t longest_run = 1024;
  static constexpr std::size_t most_transposed = 4096;

  /// A block that is running, in those lanes of the frame below that chose it.
  struct Frame {
    const plan::Block* block = nullptr;
    std::size_t next = 0;
    std::size_t lanes = 1;
    std::size_t calls = 0;
    Aligned<double> storage;
    double* weights = nullptr;
    double* passes = nullptr;
    double* cells = nullptr;

    /// The branch, loop or call in progress, and the lanes that have yet to run its block.
    /// The frame above works on the last of them.
    const plan::Instruction* control = nullptr;
    std::vector<std::uint32_t> waiting;
    std::size_t arm = 0;
    std::size_t rounds = 0;
    bool scouted = false;
  };

  /// Adjacent elements of an instruction, in all lanes. Instance i is in lane i mod lanes.
  struct Run {
    std::size_t instances;
    stdlib::Output out;
  };

  // machine.cpp
  double run_slices(std::span<const Slice> slices);
  bool is_ruled_out(std::span<const Slice> slices);
  bool alive(std::size_t instance) const { return frame_->weights[instance % frame_->lanes] > -infinity; }
  void kill(std::size_t instance) { frame_->weights[instance % frame_->lanes] = -infinity; }
  double* cells(plan::Operand operand) const { return frame_->cells + code_.cell(operand) * frame_->lanes; }
  stdlib::Column column(plan::Operand operand, std::uint32_t element = 0) const {
    const plan::Operand part = operand.from(element);
    if (!operand.is_fixed()) return {cells(part), true, operand.width, frame_->lanes};
    return {(operand.reg == plan::constants ? constants_ : evidence_) + part.offset, false, operand.width, 1};
  }
  /// Calls `f(run)` with `columns_` set to the operands, in as few runs as the layout allows.
  template <class F>
  void for_runs(const plan::Instruction& instruction, Slice slice, F f) {
    const std::uint32_t longest = slice.count == 1 ? 1 : elements_in_run(instruction);
    for (std::uint32_t done = 0; done < slice.count; done += longest)
      f(load(instruction, slice.first + done, std::min(longest, slice.count - done)));
  }
  std::uint32_t elements_in_run(const plan::Instruction& instruction) const;
  Run load(const plan::Instruction& instruction, std::uint32_t element, std::uint32_t count);
  void copy(stdlib::Column from, double* to) const;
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
  stdlib::Arguments loaded_arguments(const plan::Instruction& instruction) const;
  /// Calls `f(first, count, arguments)` on the instances of the run whose arguments are valid.
  template <class F>
  void for_valid(const stdlib::Distribution& distribution, const plan::Instruction& instruction,
                 const Run& run, F f);
  void score(const stdlib::Distribution& distribution, const plan::Instruction& instruction, const Run& run,
             stdlib::Column x, bool subtract = false);
  void add_to_weights(const double* terms, std::size_t instances, const plan::Instruction& instruction);

  // states.cpp
  void run(const plan::Narrow& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::Widen& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::DrawState& op, const plan::Instruction& instruction, Slice slice);
  void run(const plan::ScoreState& op, const plan::Instruction& instruction, Slice slice);
  /// Of a table with thresholds; and of any.
  const simd::State* find_rows(const stdlib::Table& table, std::span<const plan::Operand> parents);
  const std::uint32_t* find_wide_rows(const stdlib::Table& table, std::span<const plan::Operand> parents);

  // control.cpp
  void run_control(const plan::Instruction& instruction);
  void begin(const plan::Instruction& instruction);
  void choose_lanes();
  void enter();
  void leave();
  Frame& push(const plan::Block& block, std::size_t lanes, Span where);

  const Code& code_;
  const Budget& budget_;
  const double* constants_;
  const double* evidence_;
  std::size_t padded_lanes_;
  /// Null while variables are weighed instead of drawn.
  stdlib::Random* random_ = nullptr;
  Chooser* chooser_ = nullptr;
  /// While terms are recorded, where the next goes.
  double* record_ = nullptr;
  Extremes extremes_ = Extremes::faulty;
  Slice fatal_{};
  std::uint32_t loaded_element_ = 0;
  std::array<double, 2> powers_{1, 1};

  std::deque<Frame> frames_;
  std::size_t depth_ = 0;
  std::size_t frame_bytes_ = 0;
  std::size_t entries_ = 0;
  Frame* main_;
  Frame* frame_;

  Aligned<simd::State> states_;  // and one more row, for the rows of a table
  Aligned<std::uint64_t> bits_;
  std::vector<std::uint32_t> wide_rows_;
  Aligned<double> terms_;
  std::vector<stdlib::Column> columns_;
  std::vector<simd::RowTerm> row_terms_;
  std::vector<stdlib::ArrayView> views_;
  std::vector<double> scratch_;
  std::vector<double> transposed_;
};

}  // namespace hunch::engine
