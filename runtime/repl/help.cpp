// Finds the entry for a name, and lists the library.
#include "runtime/repl/help.hpp"

#include <fmt/format.h>

#include <array>
#include <hunch/methods.hpp>
#include <hunch/tooling.hpp>

namespace hunch::repl {
namespace {

constexpr std::array<std::pair<std::string_view, std::string_view>, 21> statement_help{{
    {"enum Sky { clear, overcast }", "Named states."},
    {"let a = e", "A name that never changes. It may depend on random variables."},
    {"var a = e", "A name that 'a = e' and 'a[i] = e' can change."},
    {"data y: real[N]", "An input. A new size name takes its length, and '= value' gives it a default."},
    {"observe y ~ d", "The likelihood of a constant or of data."},
    {"observe x = e", "Evidence on a variable that is drawn above."},
    {"condition e", "Keeps the runs in which e holds."},
    {"factor e", "Adds e to the log density."},
    {"if c { … } else { … }", "The condition may be random."},
    {"for i in a..b { … }", "Both ends are included, and may be random. Each pass draws its own variables."},
    {"while c { … }", "The condition may be random."},
    {"fn f(a, b) { … return e }", "A function. It may draw, observe and call itself."},
    {"distribution d(a, b) { fn draw() { … }; fn log_density(x) { … } }",
     "A distribution of your own. It may also have cdf(x), log_cdf(x), log_ccdf(x) and support()."},
    {"return e", "Ends a function with this result."},
    {"import \"file\"", "The statements of a program, or the variables of a network."},
    {"query a, label = e given c", "What to report. 'given' conditions that one query."},
    {"propose x ~ d", "Where importance and rejection sampling draw x from."},
    {"move x ~ d", "The proposal for x under metropolis_hastings. Inside d, x is the present value."},
    {"param m = e", "A constant to learn, and its start."},
    {"minimize e", "The expression whose expectation the params should make small."},
    {"infer method(option = e)", "The method, and its options."},
}};

std::string library_index() {
  constexpr std::size_t width = 78;
  std::string text;
  std::string section;
  for (const tooling::Entry& entry : tooling::library()) {
    if (entry.section != section)
      text += fmt::format("{}{}\n ", text.empty() ? "" : "\n\n", section = entry.section);
    text += (text.size() - text.rfind('\n') + entry.name.size() > width ? "\n  " : " ") + entry.name;
  }
  return text + "\n";
}

}  // namespace

std::string help_on(const std::string& name) {
  if (name == "library") return library_index();
  std::string text;
  for (const tooling::Entry& entry : tooling::library()) {
    if (entry.name == name) text += fmt::format("{}\n  {}\n", fmt::join(entry.usages, "\n"), entry.summary);
  }
  for (const auto& [usage, summary] : statement_help) {
    if (usage.starts_with(name + " ")) text += fmt::format("{}\n  {}\n", usage, summary);
  }
  for (const MethodInfo& method : methods()) {
    if (name == "methods" || name == "method")
      text += fmt::format("  {:<22}{}\n", method.name, method.summary);
    if (method.name != name && method.alias != name) continue;
    text += fmt::format("infer {}\n  {}\n", method.name, method.summary);
    for (const MethodInfo::Option& option : method.options)
      text += fmt::format("  {:<11}{}\n", option.name, option.summary);
  }
  return text;
}

}  // namespace hunch::repl
