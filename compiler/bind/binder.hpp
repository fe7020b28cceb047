#pragma once

#include <deque>
#include <functional>
#include <set>

#include "compiler/bind/bind.hpp"
#include "compiler/bind/builder.hpp"

namespace hunch::bind {

/// A distribution and its arguments. A Markov chain has no distribution of its own: it unfolds into
/// categoricals.
struct Law {
  stdlib::DistributionPtr distribution;
  std::vector<Value> arguments;
};
/// One law, or a list of them.
using Laws = std::vector<Law>;

/// The present content of a variable.
struct Cell {
  Value value;
  Laws laws;
  bool set = false;
  /// It may have holes.
  bool partial = false;
  /// It counts the passes of a loop, which makes it no random quantity.
  bool counter = false;
  /// The builder's depth where it was declared. Writes from deeper are logged.
  std::size_t depth = 0;
  std::size_t serial = 0;
};

bool same_constants(const Cell& a, const Cell& b);
plan::Map::Guard guard_for(const stdlib::ElementFunction& function, const ir::Type& result);

/// A partial evaluator of the IR. Its parts are in the files named below.
class Binder {
 public:
  Binder(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs, const Options& options);
  plan::Plan run() &&;

 private:
  using Action = std::function<void()>;

  /// Thrown on reading a variable that `skip_absent_data` left without a value.
  struct Absent {};

  struct Frame {
    ir::FunctionId function;
    std::size_t depth;
    std::vector<Cell> arguments;
    std::vector<Cell> locals;
    Cell result;
    Cell returned;
  };

  struct Write {
    Cell* cell;
    std::size_t element;
    Term term;
  };
  /// By the cell's serial and the element.
  using Writes = std::map<std::pair<std::size_t, std::size_t>, Write>;

  /// A block that was bound, with its writes to outer cells taken back.
  struct Trial {
    Builder::Draft draft;
    Writes writes;
    std::optional<ValueFault> failure;
  };

  /// A function, compiled for calls whose depth only a run decides.
  struct Procedure {
    ir::FunctionId function;
    /// Its arguments, then the outer variables it reads: constants, or the shapes of inputs.
    std::vector<Cell> parameters;
    std::vector<bool> is_input;
    Shape result;
  };

  /// A distribution of the program, compiled for these shapes and these values of the outer variables it
  /// reads.
  struct Compiled {
    std::size_t source;
    std::vector<Shape> shapes;
    std::vector<Cell> outer;
    stdlib::DistributionPtr distribution;
  };

  /// Sets the builder's place in the source for a while. Code of the library keeps that of its caller.
  class At {
   public:
    At(Binder& binder, Span where);
    At(const At&) = delete;
    At& operator=(const At&) = delete;
    ~At() { builder_.where = outer_; }

   private:
    Builder& builder_;
    Span outer_;
    Nesting level_;
  };

  // statements.cpp
  void execute(std::span<const ir::Statement> block);
  void execute(const ir::Statement& statement);
  void define(const ir::Define& define);
  void use(const ir::Use& use);
  void count_pass();
  void note_missing();
  Value learnable(const Value& start);

  // stream.cpp
  void stream_through(const ir::For& loop);
  void hide_stream();
  void finish_stream();

  // variables.cpp
  Cell& cell(ir::VariableId variable);
  const ir::Variable& variable(ir::VariableId id) const { return program_.variables[id]; }
  Cell& declare(Cell& cell, Value value);
  void write(Cell& cell, std::size_t element, Term term);
  void assign(Cell& cell, const Value& value, std::string_view subject);
  /// The first value gives the cell its shape, in every branch.
  void offer(Cell& cell, const Value& value, std::string_view subject);
  void define_data(const ir::Define& define);
  std::size_t size_from(const ir::Expr& expr);
  Shape shape_from(const ir::Extents& extents);
  void match_extents(const ir::Extents& extents, const Shape& shape, const std::string& subject);
  Value fitted(const Value& value, const Shape& shape, std::string_view subject) const;

  // expressions.cpp
  Value evaluate(const ir::Expr& expr);
  Cell evaluate_any(const ir::Expr& expr);
  std::vector<Value> evaluate_all(std::span<const ir::Expr> exprs);
  Value map(const ir::Map& map, const ir::Expr& expr);
  Value reduce(const stdlib::Reduction& reduction, const ir::Expr& expr);
  Value apply(const stdlib::ArrayFunction& function, const ir::Expr& expr);
  Value conditional(const ir::Expr& expr);
  Value range(Term first, Term last) const;
  Term open_state(const ir::OpenState& state) const;
  Value stack(const std::vector<Value>& rows, std::size_t rank) const;
  /// Runs `body` with each row of the array as the variable.
  void for_each_value(ir::VariableId variable, const Value& array, const Action& body);

  // indexing.cpp
  struct Subscript {
    Value index;
    std::size_t first;  // 0 for a bool, else 1
    Span where;

    /// Of a constant index: how far into the array each of its values leads.
    std::vector<std::size_t> offsets(const Shape& shape, std::size_t axis) const;
  };
  /// A variable or a part of it.
  struct Place {
    ir::VariableId variable;
    std::vector<Subscript> subscripts;
    Shape shape;
    /// The positions in the variable; absent if an index is random.
    std::optional<std::vector<std::size_t>> elements;
  };
  std::vector<Subscript> subscripts(const ir::Expr& expr);
  Shape selected_shape(const Shape& shape, std::span<const Subscript> subscripts) const;
  static std::optional<std::vector<std::size_t>> select(const Shape& shape,
                                                        std::span<const Subscript> subscripts);
  Value take(const Value& array, std::span<const Subscript> subscripts);
  Value gather(const Value& array, std::span<const Subscript> subscripts, const Shape& shape);
  Value part_of(const ir::Expr& array, std::vector<Subscript> subscripts);
  Place place(ir::VariableId variable, std::vector<Subscript> subscripts);
  Place place(const ir::Expr& target) { return place(ir::root_variable(target), subscripts(target)); }
  std::string name_of(const Place& place, std::size_t element = ir::none);
  /// With its holes.
  Value peek(const Place& place);
  Value read(const Place& place);
  void require_undefined(const Place& place);
  void store(const Place& place, const Value& value);

  // control.cpp
  Trial attempt(const Action& action);
  void branch(Term condition, const Action& if_true, const Action& if_false);
  void loop(const std::function<Term()>& condition, const Action& body);
  void roll(Term first, const std::function<Term()>& condition, const Action& body);
  void count_through(Term first, Term last, const std::function<void(Term)>& body);
  /// Runs one pass of a loop, and names it in the faults that it causes, now or in a run.
  void run_pass(ir::VariableId counter, Value value, const Action& body);
  void for_loop(const ir::For& loop);
  /// `condition`, but false once the function has returned.
  Term unless_returned(const std::function<Term()>& condition);

  // widening.cpp
  class Widener;
  bool may_widen(const ir::For& loop, double passes) const;
  /// False if the loop has to be unrolled.
  bool widen(const ir::For& loop, const Value& counters);

  // calls.cpp
  Cell call(ir::FunctionId function, const ir::Expr& expr);
  Cell run_function(ir::FunctionId function, std::vector<Cell> arguments);
  Cell call_procedure(const Frame& active, std::vector<Cell> arguments);
  void compile_procedure(std::size_t index, std::span<const ir::VariableId> outer);
  std::vector<ir::VariableId> outer_reads(ir::FunctionId function) const;
  void return_from(const ir::Return& statement);
  void set_result(const ir::Expr& value);

  // laws.cpp
  /// How the arguments of a law divide into independent instances.
  struct Layout {
    Shape instances;
    Shape outcome;
  };
  Laws laws(const ir::Expr& expr);
  Law law(const ir::Expr& expr) { return std::move(laws(expr).front()); }
  Law combine(ir::Combine how, const ir::Expr& expr);
  Law mix(Value weights, const Laws& components);
  stdlib::DistributionPtr combined(ir::Combine how, const std::vector<stdlib::DistributionPtr>& parts);
  /// A law that takes its size from its variable gets it from `outcomes`.
  Layout layout(const Law& law, const Shape& outcomes = {}) const;
  Shape instances_of(const Law& law) const;
  /// The instances that fill `shape`.
  Layout layout(const Law& law, const Shape& shape, std::string_view subject) const;
  bool for_constant_instances(const Law& law, const Shape& instances,
                              const std::function<void(std::size_t, stdlib::Arguments)>& visit) const;
  void append_arguments(const Law& law, const Shape& instances, std::vector<Operand>& operands);
  Value measure(const Law& law, ir::Measure what, const Value& x);
  Law chain_step(const Law& chain, std::optional<Term> previous);

  // defined.cpp
  Law defined_law(std::size_t source, const ir::Expr& expr);
  plan::Plan compile_part(ir::FunctionId function, const std::vector<Shape>& shapes, bool may_draw);

  // sites.cpp
  /// Draws the holes of `x` and observes the rest. Returns x without holes.
  Value realise(const Law& law, const Value& x, const std::string& name);
  Value realise_chain(const Law& law, const Value& x, const std::string& name);
  Value draw(const Law& law, const Shape& shape, const ir::Type& type, const std::string& name);
  void require_states(const Law& law, const ir::Type& type) const;
  static Interval widest_support(const Law& law, const Shape& outcomes = {}, std::size_t element = 0);
  void require_possible(const Law& law, const Value& x, const std::string& name) const;
  void store(const ir::Store& statement);
  void observe(const ir::Relate& statement);
  void clamp(const ir::Relate& statement);
  Value evaluate_evidence(const ir::Expr& expr);
  void propose(const ir::Relate& statement);

  // simulation.cpp
  bool simulates() const { return options_.simulate || options_.replaced != nullptr; }
  void simulate_data(const Law& law, const ir::Relate& statement);
  void simulate_value(const Law& law, const ir::Relate& statement);
  /// For an observed value that is no element of data. If it is being simulated, `value` is what to report.
  Term stand_in(Term value);
  void report_simulated();

  // outputs.cpp
  void query(const ir::Query& query);
  void add_output(plan::Output output, bool labelled);
  void report_variables();
  void replicate(const Law& law, const Value& observed, const ir::Type& type,
                 const std::function<std::string(std::size_t)>& name_of_element);
  std::string element_name(ir::VariableId id, std::size_t element);

  const ir::Program& program_;
  const Inputs& inputs_;
  const Options& options_;
  std::shared_ptr<plan::Bound> bound_;
  plan::Plan plan_;
  Builder builder_;
  std::vector<Cell> globals_;
  std::deque<Frame> frames_;
  std::vector<Write> trail_;  // old terms
  std::vector<Procedure> procedures_;
  std::vector<Compiled> compiled_;
  /// So that the passes of a loop share one distribution.
  std::map<std::pair<ir::Combine, std::vector<stdlib::DistributionPtr>>, stdlib::DistributionPtr> combined_;
  std::set<const ir::For*> unrolled_;
  std::map<std::string, std::size_t> output_positions_;
  std::size_t serials_ = 0;
  std::size_t passes_ = 0;
  std::vector<plan::Output> replicates_;
  std::map<std::string, std::size_t> replicate_counts_;
  std::set<plan::Observation> simulated_data_;
  std::vector<Term> simulated_values_;
  /// The streamed data, until its loop takes it; and the instructions before that loop, and up to its end.
  std::optional<Value> streamed_;
  std::optional<std::pair<std::size_t, std::size_t>> stream_span_;
  std::size_t element_stores_ = 0;
  int nesting_ = 0;
};

}  // namespace hunch::bind
