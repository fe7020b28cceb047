// The commands of the REPL on a pipe, and the scripts that it saves.
#include "support.hpp"

namespace release {
namespace {

/// What it prints for lines that must have no fault.
std::string talk(const std::string& lines, const std::string& command = "hunch") {
  const Outcome outcome = shell(command, lines + "\n");
  EXPECT(outcome.status == 0 && !contains("\n" + outcome.err, "\nerror: ") &&
         !contains(outcome.err, ": error: "));
  return outcome.out;
}

/// The model is saved and run, since the layout of a table is for people.
Json model_after(const std::string& lines, const std::string& command = "hunch") {
  talk(lines + "\n:save now.hunch", command);
  return run("now.hunch");
}

void check_saved(const Json& output) {
  EXPECT(output["method"].text() == "gibbs" && output["samples"].number() == 4000);
  EXPECT(has_mean(output, "level[a]", 0.75) && has_mean(output, "level[far b]", -1));
  EXPECT(has_mean(output, "y[3]", 0.75) && has_mean(output, "inputs", 9));
  EXPECT(has_state(output, "sky", "clear", 0.3 / 0.34));
}

CASE(saved_script, "a script that the REPL of the release saved") {
  check_saved(run("stored/saved.hunch"));
  check_saved(model_after(":load stored/saved.hunch"));
  check_saved(model_after("", "hunch repl stored/saved.hunch"));
  write("stored/saved.hunch", "");
  talk(read("inputs/conversation.txt"));
  check_saved(run("stored/saved.hunch"));
}

CASE(editing, "the REPL's commands that change the model") {
  const std::string coin = "p ~ beta(1, 1)\nobserve 3 ~ binomial(3, p)\n";
  EXPECT(has_mean(model_after(coin), "p", 0.8));
  EXPECT(has_mean(model_after(coin + "p ~ beta(1, 4)"), "p", 0.5));
  EXPECT(has_mean(model_after(coin + ":remove 2"), "p", 0.5));
  EXPECT(has_mean(model_after(coin + ":undo"), "p", 0.5));
  EXPECT(has_mean(model_after(coin + "c ~ bernoulli(p)\nobserve c = false\n:remove c"), "c", 0.8));
  EXPECT(!model_after(coin + ":reset\nq ~ beta(1, 1)")["results"].has("p"));
  EXPECT(has_mean(model_after(":data heads = 3\n:load examples/coin.hunch"), "bias", 4.0 / 22));
  EXPECT(has_mean(model_after(":load examples/orchards.hunch\n:data examples/orchards.json"), "within",
                  8.95495));
  EXPECT(has_state(model_after(":load examples/lawn.bif"), "sky", "clear", 0.6));
  EXPECT(model_after(coin + ":method slice samples=300 chains=3")["samples"].number() == 900);
}

CASE(asking, "the REPL's commands that print") {
  const std::string die = "die ~ uniform_int(1, 8)\n";
  EXPECT(contains(talk(die + ":method exact\ndie > 5"), "0.375"));
  EXPECT(contains(talk(die + ":method exact\n:run"), "4.5"));
  EXPECT(contains(talk(die + ":method exact\n:plot die"), "12.5"));
  EXPECT(contains(talk(die + ":list"), "1  die ~ uniform_int(1, 8)"));
  EXPECT(contains(talk(die + ":method gibbs\n:explain"), "gibbs"));
  EXPECT(contains(talk(die + ":explain twice = 2 * die"), "twice"));
  EXPECT(contains(talk(":method slice\n:method"), "slice"));
  EXPECT(contains(talk(":data rainfall = 3\n:data"), "rainfall"));
  EXPECT(contains(talk(":seed 4711\n:seed"), "4711") &&
         !contains(talk(":seed 4711\n:seed fresh\n:seed"), "4711"));
  EXPECT(contains(talk("bias", "hunch repl examples/coin.hunch --prior --method ancestral"), "bias"));
  for (const char* command : {":help", ":load", ":save", ":data", ":list", ":remove", ":undo", ":reset",
                              ":method", ":seed", ":run", ":plot", ":explain", ":quit"})
    EXPECT(contains(talk(":help"), command));
  for (const std::string topic : {"normal", "softmax", "observe", "gibbs"})
    EXPECT(contains(talk(":help " + topic), topic));
  EXPECT(contains(talk(":help library"), "dirichlet"));
  for (const std::string leave : {":quit", ":q", ":exit"}) EXPECT(!contains(talk(leave + "\n4711"), "4711"));

  const Outcome faulty = shell("hunch repl", "x ~ nromal(0, 1)\n4700 + 11\n");
  EXPECT(faulty.status == 0 && contains(faulty.err, "error") && contains(faulty.out, "4711"));
}

}  // namespace
}  // namespace release
