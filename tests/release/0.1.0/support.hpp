// All that the suite needs besides Hunch, so that no change elsewhere can force an edit here.
#pragma once

#include <cmath>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace release {

/// Each case starts in a new folder, with copies of examples/, inputs/ and stored/.
bool add_case(const char* name, void (*body)());
void check(bool holds, const std::string& what, const char* file = __builtin_FILE(),
           int line = __builtin_LINE());
/// Shown with each failure from now on.
void now_trying(const std::string& what);

/// Within 6 standard errors: the seeds cannot be changed, and some errors come from only a few groups of
/// draws. The error must be small enough for that to mean something.
bool agrees(double estimate, double mcse, double truth, double sd = 0);
inline bool near(double a, double b, double tolerance = 1e-9) { return std::abs(a - b) <= tolerance; }
inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}
std::vector<std::string> split(const std::string& text, const std::string& separator);
std::string read(const std::string& path);
void write(const std::string& path, const std::string& text);
/// The lines of a table in this folder, split at " | ".
std::vector<std::vector<std::string>> table(const std::string& name);

struct Outcome {
  int status;
  std::string out;
  std::string err;
};
/// With `hunch` and the example hosts on the PATH.
Outcome shell(const std::string& command, const std::string& input = "");

/// What is not there, or has another type, throws.
struct Json {
  enum class Type { null, flag, number, text, array, object };

  static Json parse(const std::string& text);
  bool has(const std::string& key) const;
  const Json& operator[](const std::string& key) const;
  double number() const;
  bool flag() const;
  const std::string& text() const;

  Type type = Type::null;
  std::string scalar;
  std::vector<std::string> keys;
  std::vector<Json> items;
};
/// What `hunch ARGUMENTS --format json` prints; it must succeed.
Json json_of(const std::string& arguments);
/// The same for `hunch run`, with a seed.
Json run(const std::string& arguments);
bool has_mean(const Json& output, const std::string& name, double truth);
bool has_state(const Json& output, const std::string& name, const std::string& state, double truth);
bool has_evidence(const Json& output, double truth);
bool warns(const Json& output, const std::string& code);

struct Csv {
  explicit Csv(const std::string& text);
  bool has_comment(const std::string& start) const;

  std::vector<std::string> comments;
  std::vector<std::string> headings;
  std::map<std::string, std::vector<double>> columns;
};

/// Of examples/coin.hunch, whose posterior is beta(15, 7).
constexpr double coin_bias = 15.0 / 22;
constexpr double coin_favours_heads = 0.9608230590820312;
constexpr double coin_evidence = -3.044522437723423;  // log(1 / 21)
/// Of examples/burglary.hunch, by summing over its states.
constexpr double burglary_chance = 0.2841718353643929;
constexpr double burglary_evidence = -6.173418056919537;

}  // namespace release

#define EXPECT(...) release::check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__)
#define CASE(function, name)                                       \
  void function();                                                 \
  const bool function##_added = release::add_case(name, function); \
  void function()
