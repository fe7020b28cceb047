// `plan::verify` must accept what the binder and each pass make, and name the rule that a corrupted plan
// breaks.
#include "compiler/plan/verify.hpp"

#include <algorithm>
#include <set>

#include "compiler/bind/bind.hpp"
#include "compiler/check/check.hpp"
#include "compiler/passes/passes.hpp"
#include "compiler/source/text.hpp"
#include "runtime/engine/defined.hpp"
#include "runtime/io/data_file.hpp"
#include "runtime/ode/function.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

using plan::Plan;
using Order = std::vector<plan::Slice>;

std::string complaint_of(const Plan& plan, std::optional<std::span<const plan::Slice>> order = std::nullopt) {
  try {
    plan::verify(plan, order);
  } catch (const std::logic_error& error) {
    return error.what();
  }
  return "";
}

bind::Inputs inputs_from(const std::string& name, std::string_view text) {
  Sources sources;
  return io::read_data(sources, name, text, io::Syntax::by_name_or_content, {});
}

std::shared_ptr<const ir::Program> checked(const std::string& source,
                                           const std::filesystem::path& path = "model") {
  auto program = std::make_shared<ir::Program>();
  check::check({path, source}, *program);
  return program;
}

Plan bound(const std::shared_ptr<const ir::Program>& program, const bind::Inputs& inputs = {},
           const bind::Mode& mode = {}) {
  const auto make = [](plan::Defined defined, const Budget& budget) {
    for (const auto* part : {&defined.draw, &defined.log_density, &defined.cdf, &defined.support}) {
      if (*part) CHECK(complaint_of(**part).empty());
    }
    return engine::make_distribution(std::move(defined), budget);
  };
  return bind::bind(program, inputs, {mode, {}, make, ode::make_solver});
}

struct NamedPass {
  const char* name;
  void (*run)(Plan&);
};

/// Verifies the plan after each pass, up to one that refuses it. Adds the names of those that ran.
std::optional<Plan> after(Plan plan, std::initializer_list<NamedPass> pipeline, std::set<std::string>& ran) {
  for (const NamedPass& pass : pipeline) {
    try {
      pass.run(plan);
    } catch (const Fault&) {
      return std::nullopt;
    }
    const std::string complaint = complaint_of(plan);
    INFO("after " << pass.name << ": " << complaint);
    REQUIRE(complaint.empty());
    ran.insert(pass.name);
  }
  return plan;
}

void verify_every_pass(const Plan& start, std::set<std::string>& ran) {
  const NamedPass tabulate{"tabulate", passes::tabulate};
  const NamedPass evidence{"apply_evidence", passes::apply_evidence};
  const NamedPass prune{"prune", [](Plan& plan) { passes::prune(plan); }};
  const NamedPass narrow{"narrow_states", passes::narrow_states};
  const std::optional<Plan> plain = after(start, {{"bind", [](Plan&) {}}, tabulate, evidence}, ran);
  after(start,
        {tabulate,
         {"replicate_clamped", passes::replicate_clamped},
         {"report_for_plots", passes::report_for_plots},
         evidence,
         prune},
        ran);
  if (!plain) return;
  after(*plain, {{"report_log_likelihoods", passes::report_log_likelihoods}, prune}, ran);
  if (start.bound->kept_loops == 0) {  // else it is for Markov chains alone
    after(*plain, {{"apply_proposals", [](Plan& plan) { passes::apply_proposals(plan); }}, prune, narrow},
          ran);
    after(*plain, {prune, {"interleave", passes::interleave}}, ran);
  }
  const std::optional<Plan> for_chains =
      after(*plain,
            {{"stabilise_links", [](Plan& plan) { passes::stabilise_links(plan); }},
             {"split_factors", passes::split_factors},
             {"prune", [](Plan& plan) { passes::prune(plan, plan::Propose::For::metropolis_hastings); }}},
            ran);
  for (const bool merge : {false, true}) {
    Plan plan = *for_chains;
    const Order order = passes::lift(plan, merge);
    const std::string complaint = complaint_of(plan, order);
    INFO("after lift: " << complaint);
    CHECK(complaint.empty());
    ran.insert("lift");
  }
}

void verify_every_mode(const std::shared_ptr<const ir::Program>& program, const bind::Inputs& inputs,
                       std::set<std::string>& ran) {
  using bind::Target;
  using bind::mode::Infer;
  verify_every_pass(bound(program, inputs), ran);
  for (const bind::Mode& mode : std::initializer_list<bind::Mode>{
           Infer{.loops = plan::LoopForm::scans}, Infer{Target::predictive}, Infer{Target::prior},
           Infer{.params = bind::Params::learnable}, bind::mode::Check{}, bind::mode::Simulate{}}) {
    try {
      verify_every_pass(bound(program, inputs, mode), ran);
    } catch (const Fault&) {  // not every program suits every mode
    }
  }
}

/// From a comment "// data: …", or from a file beside the program.
bind::Inputs inputs_for(std::filesystem::path path, const std::string& source) {
  const std::string prefix = "// data: ";
  for (const std::string& line : split(source, "\n")) {
    if (line.starts_with(prefix)) return inputs_from("data.json", line.substr(prefix.size()));
  }
  for (const char* extension : {".json", ".csv"}) {
    if (exists(path.replace_extension(extension))) return inputs_from(path.string(), read_file(path));
  }
  return {};
}

TEST_CASE("every plan is well formed after binding and after each pass", "[compiler]") {
  std::set<std::string> ran;
  for (const char* folder : {"tests/programs", "examples"}) {
    for (const std::filesystem::path& path : files_in(source_path(folder), ".hunch")) {
      INFO(path.string());
      const std::string source = read_file(path);
      verify_every_mode(checked(source, path), inputs_for(path, source), ran);
    }
  }
  CHECK(ran.size() == 13);
}

TEST_CASE("the plans of a kept loop and of a stream are well formed", "[compiler]") {
  const auto wide =
      checked("m ~ normal(0, 1)\nfor i in 1..100 {\n  x ~ normal(m, 1)\n  observe i ~ normal(x * i, 1)\n}");
  CHECK(bound(wide, {}, bind::mode::Infer{.loops = plan::LoopForm::maps}).bound->kept_loops == 1);
  std::set<std::string> ran;
  verify_every_mode(wide, {}, ran);

  using Stream = bind::mode::Stream;
  const auto walk = checked(
      "data y: real[T]\nvar x = 0.0\nx ~ normal(0, 1)\nfor value in y {\n  x ~ normal(x, 1)\n  observe value "
      "~ normal(x, 1)\n}\nquery x");
  const auto y = static_cast<ir::VariableId>(std::ranges::find(walk->variables, "y", &ir::Variable::name) -
                                             walk->variables.begin());
  for (const Stream::Part part : {Stream::Part::before_loop, Stream::Part::from_loop}) {
    CHECK(after(bound(walk, inputs_from("data.json", R"({"y": [1, 2]})"), Stream{y, part}),
                {{"bind", [](Plan&) {}}, {"interleave", passes::interleave}}, ran));
  }
}

template <class Op>
plan::Instruction& first_of(Plan& plan) {
  const auto found = std::ranges::find_if(plan.main.instructions, &plan::Instruction::is<Op>);
  REQUIRE(found != plan.main.instructions.end());
  return *found;
}

template <class Op>
Op& first_op(Plan& plan) {
  return std::get<Op>(first_of<Op>(plan).op);
}

TEST_CASE("a corrupted plan is refused, with the instruction and the rule", "[compiler]") {
  using namespace plan;
  const Plan sound = bound(checked(R"(
    enum Sky { clear, rainy }
    fn depth() {
      more ~ bernoulli(0.3)
      return more ? 1 + depth() : 0
    }
    sky: Sky ~ categorical([0.5, 0.5])
    x: real[3] ~ normal(0, 1)
    k ~ uniform_int(1, 3)
    var y = exp(x)
    y[k] = sum(x) + x @ [y[2], y[1], x[k]]
    var n = 0
    while n < k { n = n + 1 }
    observe 1 ~ normal(y[1], 1)
    propose x ~ normal(0, 2)
    query sky, n, d = depth()
  )"));
  REQUIRE(complaint_of(sound).empty());
  const auto refused = [&](const std::string& complaint, const std::function<void(Plan&)>& corrupt) {
    Plan plan = sound;
    corrupt(plan);
    INFO(complaint);
    CHECK_CONTAINS(complaint_of(plan), complaint);
  };
  const std::string outside = "an operand or result lies outside its register";

  SECTION("ranges") {
    refused("instruction 3 (Map): " + outside, [](Plan& p) { ++first_of<Map>(p).operands[0].offset; });
    refused("(Map): " + outside, [](Plan& p) { ++first_of<Map>(p).result.offset; });
    refused("(Map): " + outside, [](Plan& p) { first_of<Map>(p).count = 0xffffffff; });
    refused("(Score): " + outside, [](Plan& p) { first_of<Score>(p).operands[0].offset = 1000; });
    refused("(Score): " + outside, [](Plan& p) { first_of<Score>(p).operands[0].reg = evidence; });
    refused("a register does not exist", [](Plan& p) { first_of<Map>(p).operands[0].reg = 1000; });
    refused("a step is neither", [](Plan& p) { first_of<Map>(p).operands[0].step = 2; });
    refused("it has no elements", [](Plan& p) { first_of<Score>(p).count = 0; });
    refused("its result is fixed", [](Plan& p) { first_of<Map>(p).result.reg = constants; });
    refused("share one result", [](Plan& p) { first_of<Map>(p).result.step = 0; });
    refused("its origin does not exist", [](Plan& p) { first_of<Map>(p).origin.iteration = 1000; });
    refused("its origin does not exist", [](Plan& p) { first_of<Map>(p).origin.iteration = Origin::listed; });
    refused("a copy lies outside the evidence", [](Plan& p) { p.evidence_copies.emplace_back(0, 0); });
  }
  SECTION("flow") {
    const std::string early = "it reads a cell before that is written";
    refused("(Map): " + early, [](Plan& p) { std::swap(p.main.instructions[1], first_of<Map>(p)); });
    refused("(Map): " + early, [](Plan& p) { first_of<Map>(p).operands[0] = first_of<Map>(p).result; });
    refused("(Map): a cell is written twice",
            [](Plan& p) { first_of<Map>(p).result = first_of<Map>(p).operands[0]; });
    refused("(Loop): block 0: instruction 0 (Map): it reads a register of another block",
            [](Plan& p) { first_op<Loop>(p).body.instructions[0].operands[0] = first_of<Draw>(p).result; });
    refused("block 0: the yield: " + early, [](Plan& p) { first_op<Loop>(p).body.instructions.pop_back(); });
    refused("output 'n': it reads a register of another block", [](Plan& p) {
      p.outputs[1].value = {first_op<Loop>(p).body.inputs[0], 0, 1, 0};
    });
    refused("output 'n': " + early, [](Plan& p) { p.outputs[1].given = p.add_register(1); });
    refused("output 'n': it is no scalar", [](Plan& p) { p.outputs[1].value.width = 0; });
    refused("what was observed is not fixed", [](Plan& p) { p.outputs[1].observed = p.outputs[1].value; });
  }
  SECTION("forms") {
    refused("(Map): the number of operands is 0, but must be 1",
            [](Plan& p) { first_of<Map>(p).operands.clear(); });
    refused("(Map): it has no function", [](Plan& p) { first_op<Map>(p).function = nullptr; });
    refused("(Score): the number of operands", [](Plan& p) { first_of<Score>(p).operands.pop_back(); });
    refused("(Score): the result has width 1",
            [](Plan& p) { first_of<Score>(p).result = p.add_register(1); });
    refused("(Draw): the width of the outcome",
            [](Plan& p) { first_of<Draw>(p).result = p.add_register(2); });
    refused("(Pack): the result has width", [](Plan& p) { first_of<Pack>(p).operands.pop_back(); });
    refused("(Gather): operand 0 has width 3, but must have 4",
            [](Plan& p) { ++first_op<Gather>(p).axes[0].extent; });
    refused("(Scatter): the number of operands", [](Plan& p) { first_op<Scatter>(p).axes.clear(); });
    refused("(MatrixProduct): operand 0", [](Plan& p) { ++first_op<MatrixProduct>(p).inner; });
    refused("(Propose): the pieces", [](Plan& p) { first_of<Propose>(p).operands.pop_back(); });
  }
  SECTION("blocks") {
    refused("it has not two arms", [](Plan& p) { first_op<Branch>(p).arms.pop_back(); });
    refused("(Branch): the yield of a block", [](Plan& p) { first_op<Branch>(p).arms[1].yield = {}; });
    refused("(Loop): the number of operands", [](Plan& p) { first_of<Loop>(p).operands.pop_back(); });
    refused("(Loop): the result has width", [](Plan& p) { first_op<Loop>(p).carried = 0; });
    refused("it carries more inputs", [](Plan& p) { first_op<Loop>(p).carried = 9; });
    refused("(Call): its procedure does not exist", [](Plan& p) { p.procedures.clear(); });
    refused("procedure 0: an input is no register", [](Plan& p) { p.procedures[0].inputs.push_back(1000); });
  }
  SECTION("states") {
    refused("(FromState): it mixes up states and numbers", [](Plan& p) {
      p.main.instructions.push_back({FromState{1}, 1, p.add_register(1), {p.outputs[1].value}});
    });
    refused("(Factor): it mixes up states and numbers", [](Plan& p) {
      passes::narrow_states(p);
      p.main.instructions.push_back({Factor{}, 1, {}, {p.outputs[0].value}});
    });
  }
}

TEST_CASE("a lifted plan is verified in the order of its slices", "[compiler]") {
  Plan plan =
      bound(checked("x: real[9]\nx[1] ~ normal(0, 1)\nfor t in 2..9 { x[t] ~ normal(sin(x[t - 1]), 1) }"));
  Order order = passes::lift(plan, true);
  REQUIRE(complaint_of(plan, order).empty());
  const std::string early = "it reads a cell before that is written";
  const std::string not_once = "the order does not run each element once";

  SECTION("without them") { CHECK_CONTAINS(complaint_of(plan), early); }
  SECTION("reversed") {
    std::ranges::reverse(order);
    CHECK_CONTAINS(complaint_of(plan, order), early);
  }
  SECTION("one missing") {
    order.pop_back();
    CHECK_CONTAINS(complaint_of(plan, order), not_once);
  }
  SECTION("one twice") {
    order.push_back(order.front());
    CHECK_CONTAINS(complaint_of(plan, order), not_once);
  }
  SECTION("one beyond the plan") {
    order.push_back({1000, 0, 1});
    CHECK_CONTAINS(complaint_of(plan, order), "names no instruction");
  }
  SECTION("only a draw may stand after its uses") {
    std::ranges::reverse(plan.main.instructions);
    for (plan::Slice& slice : order)
      slice.instruction = static_cast<std::uint32_t>(plan.main.instructions.size()) - 1 - slice.instruction;
    CHECK_CONTAINS(complaint_of(plan, order), "that is no draw");
  }
  SECTION("a pick beyond its array") {
    first_op<plan::Pick>(plan).sources[0].offset = 1000;
    CHECK_CONTAINS(complaint_of(plan, order), "(Pick): a source lies outside its array");
  }
}

}  // namespace
}  // namespace hunch::test
