// The REPL, on a pipe and on a terminal.
#include <hunch/tooling.hpp>
#include <sstream>

#include "tests/support/checks.hpp"
#include "tests/support/terminal.hpp"

namespace hunch::test {
namespace {

Outcome piped(const std::string& lines, const Scratch& folder = {}) {
  folder.write("input", lines);
  Outcome outcome = shell("hunch repl --seed 1 <input", folder.path());
  CHECK(outcome.status == 0);
  return outcome;
}

/// Checks the estimate in the last row of that name.
void check_answer(const std::string& output, const std::string& name, double truth) {
  INFO(output);
  const std::size_t row = output.rfind("\n" + name + "  ");
  REQUIRE(row != std::string::npos);
  double estimate = 0;
  double mcse = 0;
  std::istringstream(output.substr(row + 1 + name.size())) >> estimate >> mcse;
  check_estimate(estimate, mcse, truth);
}

TEST_CASE("a bare expression is answered at once, and a pipe gets no prompt", "[repl]") {
  const Outcome outcome = piped("x ~ normal(3, 1)\nx\nx > 3\n(1 + 2) * 2\nx given x > 3\n");
  check_answer(outcome.out, "x > 3", 0.5);
  check_answer(outcome.out, "x given x > 3", 3.7978845608);
  CHECK_CONTAINS(outcome.out, "(1 + 2) * 2 = 6\n");
  CHECK_CONTAINS(outcome.out, "█");
  CHECK_FALSE(contains(outcome.out, "hunch>"));
  CHECK_FALSE(contains(outcome.out + outcome.err, "\x1b"));
}

TEST_CASE("a definition entered again replaces the old one", "[repl]") {
  check_answer(piped("x ~ normal(0, 1)\nlet y = 2 * x\nx ~ normal(5, 1)\ny\n").out, "y", 10);
  check_answer(
      piped("a ~ bernoulli(0.5)\nb ~ bernoulli(a ? 0.9 : 0.2)\nobserve a = true\nobserve a = false\nb\n").out,
      "b", 0.2);
  CHECK(piped("fn f(x) { return x }\nlet f = f(2)\nfn f(x) { return 3 * x }\nf\n").out == "f = 6\n");
  CHECK(piped("let a = 1\nvar t = 0\nt = t + a\nt = t * 2\nlet b = 5\nlet a = b\nt\n").out == "t = 10\n");
  // Each observation of a constant counts.
  check_answer(piped("p ~ beta(1, 1)\nobserve true ~ bernoulli(p)\nobserve true ~ bernoulli(p)\np\n").out,
               "p", 0.75);
}

TEST_CASE("a faulty line leaves the model as it was", "[repl]") {
  for (const char* line :
       {"y ~ nromal(0, 1)", "x ~ normal(0, -1)", "x ~ normal(x, 1)", "let k = 1; let j = nothing", "x +* 2",
        "x ~ normal(0, 1]", ":load nothing.hunch", ":data nothing.json", ":method gibs",
        ":method gibbs samples=-1", ":seed x", ":list x", ":plot", ":nonsense", ":remove y",
        ":save no/such/folder.hunch", "normal(0, 1)", "let z = (1 +\n:list)"}) {
    INFO(line);
    const Outcome outcome = piped(std::string("x ~ normal(0, 1)\n") + line + "\n:list\n");
    CHECK_CONTAINS(outcome.err, "error: ");
    CHECK(outcome.out == "   1  x ~ normal(0, 1)\n");
  }
  CHECK_CONTAINS(piped("let a = [1,\n").err, "never closed");
}

TEST_CASE("a statement may span lines", "[repl]") {
  CHECK(piped("var t = 1 +\n 2\nif t > 5 {\n t = 0\n}\nelse {\n t = t * 2 /* a\ncomment */\n}\nt\n").out ==
        "t = 6\n");
  check_answer(piped("p ~ beta(1, 1)\nfn heads() {\n observe true ~ bernoulli(p)\n}\nheads()\np\n").out, "p",
               2.0 / 3);
}

TEST_CASE("changes can be taken back", "[repl]") {
  CHECK(piped("let a = 1\nlet a = 2\n:undo\na\n:reset\n:list\n:undo\na\n").out == "a = 1\na = 1\n");
  CHECK(piped("data k: int = 1\n:data k = 4\nk\n:data\n:undo\nk\n").out == "k = 4\nk\nk = 1\n");
  CHECK(piped("x ~ poisson(1)\nobserve x = 2\ncondition x < 5\n:remove x\n:remove 2\n:list\n").out ==
        "   1  x ~ poisson(1)\n");
  CHECK_CONTAINS(piped(":undo\n").err, "nothing to undo");
}

TEST_CASE("a saved model runs, with its data, method and imports", "[repl]") {
  const Scratch folder;
  folder.write("parts/prior.hunch", "mu ~ normal(0, 1)\nquery mu");
  folder.write("parts/main.hunch",
               "// A comment.\nimport \"prior.hunch\"\nenum Side { left, `far right` }\ndata side: Side[2]; "
               "data y: real[N] = [0]\nobserve y ~ normal(mu, 1)  // noise\n");
  folder.write("d.json", R"({"y": [3, null, 1.5], "side": ["far right", "left"]})");
  folder.write("out/keep", "");
  const Outcome outcome = piped(
      ":load parts/main.hunch\n:data d.json\n:method lw samples = 20000\nquery right = int(side[1]), "
      "y[2]\n:save out/m.hunch\n",
      folder);
  CHECK(outcome.err == "note: 'y[2]' is missing, and is taken as a latent variable\n");
  check_answer(outcome.out, "y[2]", 1.5);
  CHECK_CONTAINS(read_file(folder.path() / "out/m.hunch"), "// noise");
  const Posterior saved = Model::load(folder.path() / "out/m.hunch").infer({}, {}, {.seed = 1});
  CHECK(saved.method == "likelihood_weighting");
  CHECK(saved.samples == 20'000);
  CHECK(saved["right"].mean == 2);
  check_mean(saved["mu"], 1.5);
}

TEST_CASE("the REPL opens a network, plots and explains", "[repl]") {
  const Outcome outcome = shell(
      R"(printf 'observe rainfall = `>=5mm`\n:method lw\nsky == clear\n:plot sky\n:explain sky\n:method\n:seed\n' | hunch repl examples/lawn.bif --seed 4)");
  check_answer(outcome.out, "sky == clear", 1 / 11.0);
  CHECK_CONTAINS(outcome.out, "% │█");
  CHECK_CONTAINS(outcome.out, "plan:");
  CHECK(outcome.out.ends_with("infer lw\n4\n"));
}

TEST_CASE("options on the command line keep the method of the REPL's file", "[repl]") {
  const Scratch folder;
  folder.write("model.hunch", "x ~ beta(1, 1); observe 1 ~ binomial(3, x); infer gibbs(chains = 2)\n");
  folder.write("input", "x\n:method lw\nx\n");
  const Outcome outcome = shell("hunch repl model.hunch --samples 700 --seed 1 <input", folder.path());
  CHECK_CONTAINS(outcome.out, "gibbs, 1400 samples from 2 chains");
  CHECK_CONTAINS(outcome.out, "likelihood_weighting, 100000 samples");
}

TEST_CASE("there is help on every name", "[repl]") {
  std::string lines = ":help\n:help library\n:help :save\n";
  for (const tooling::Entry& entry : tooling::library()) lines += ":help " + entry.name + "\n";
  for (const MethodInfo& method : methods()) lines += ":help " + method.name + "\n";
  for (const std::string& keyword : tooling::keywords()) lines += ":help " + keyword + "\n";
  const Outcome outcome = piped(lines);
  CHECK(outcome.err.empty());
  CHECK_CONTAINS(outcome.out, "normal(mean, precision = …)");
}

TEST_CASE("on a terminal, lines can be edited, completed and recalled", "[repl]") {
  const Scratch home;
  {
    Terminal terminal(home.path());
    terminal.await("hunch> ");
    terminal.enter(
        "et lengthy_σ = 43\x7f"
        "2\x01l");  // backspace, and Ctrl-A
    CHECK_CONTAINS(terminal.enter("lengthy\t + log_sum\t([0])"), "lengthy_σ + log_sum_exp([0]) = 42");
    terminal.type("half_\t");
    terminal.await("half_cauchy  half_normal");
    terminal.await("hunch> half_");
    terminal.type(
        "\x15"
        "fn twice(x) {\r");  // Ctrl-U
    terminal.await("...> ");
    terminal.enter("return 2 * x }");
    CHECK_CONTAINS(terminal.enter(":lis\t"), "return 2 * x");
    CHECK_CONTAINS(terminal.enter("twi\t(4)"), "twice(4) = 8");
    terminal.enter("6 * 7");
    terminal.type("\x04");
    CHECK_NOTHROW(terminal.await_success());
  }
  Terminal later(home.path());
  later.await("hunch> ");
  CHECK_CONTAINS(later.enter("\x1b[A"), "6 * 7 = 42");
}

TEST_CASE("Ctrl-C stops an inference or a line, and keeps the model", "[repl]") {
  const Scratch home;
  Terminal terminal(home.path());
  terminal.await("hunch> ");
  terminal.enter("x ~ normal(0, 1)");
  terminal.enter(":method ancestral samples=1e14");
  terminal.type("x\r");
  terminal.await_work();
  terminal.type("\x03");
  CHECK_CONTAINS(terminal.await("hunch> "), "partial results");
  terminal.type("let y = [\r");
  terminal.await("...> ");
  terminal.type("123");
  terminal.await("123");
  terminal.type("\x03");
  terminal.await("hunch> ");
  CHECK_CONTAINS(terminal.enter(":list"), "1  x ~ normal(0, 1)");
  terminal.type(":quit\r");
  CHECK_NOTHROW(terminal.await_success());
}

}  // namespace
}  // namespace hunch::test
