// Stan's convention: comments start with '#', an element is "m.2.1", the first index runs fastest, and a
// column that is no result ends in "__".
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <hunch/error.hpp>
#include <map>
#include <numeric>
#include <ostream>
#include <set>

#include "compiler/source/text.hpp"
#include "runtime/io/columns.hpp"

namespace hunch {
namespace io {
namespace {

/// No spreadsheet can split it into cells, one of which might be a formula.
std::string comment_text(std::string_view text) {
  std::string escaped;
  for (const char c : printable(text))
    escaped += std::string_view("%,;\"|=").find(c) == std::string_view::npos ? std::string(1, c)
                                                                             : fmt::format("%{:02X}", c);
  return escaped;
}

/// Letters, digits and inner underscores, from a letter on.
std::string identifier_for(std::string_view name) {
  std::string word;
  for (const char c : printable(name)) {
    const bool is_plain =
        static_cast<unsigned char>(c) >= 0x80 || std::isalnum(static_cast<unsigned char>(c)) != 0;
    if (is_plain || (!word.empty() && word.back() != '_')) word += is_plain ? c : '_';
  }
  if (word.ends_with('_')) word.pop_back();
  return word.empty() || (word[0] >= '0' && word[0] <= '9') ? "x" + word : word;
}

struct DrawColumn {
  std::size_t result;
  /// The position of its array among the others.
  std::size_t group;
  std::vector<std::size_t> indices;
  std::string heading;
  bool renamed;
};

/// Empty unless all of them are whole numbers.
std::vector<std::size_t> indices_in(std::string_view name) {
  const std::size_t start = array_of(name).size() + 1;
  if (!name.ends_with(']') || start >= name.size()) return {};
  std::vector<std::size_t> indices;
  for (const std::string& index : split(name.substr(start, name.size() - start - 1), ",")) {
    if (index.empty() || index.size() > 9 || index[0] == '0' ||
        index.find_first_not_of("0123456789") != std::string::npos)
      return {};
    indices.push_back(std::stoul(index));
  }
  return indices;
}

/// Readers take indices for a whole array, so the elements of a part of one become scalars.
std::vector<DrawColumn> columns_for(const std::vector<Summary>& summaries) {
  struct Group {
    std::size_t position;
    std::vector<std::size_t> shape;
    std::size_t count = 0;
  };
  std::vector<DrawColumn> columns;
  std::map<std::pair<std::string_view, std::size_t>, Group> groups;
  const auto group_of = [&](const DrawColumn& column) -> Group& {
    const std::string& name = summaries[column.result].name;
    return groups
        .try_emplace({column.indices.empty() ? name : array_of(name), column.indices.size()},
                     Group{groups.size(), column.indices})
        .first->second;
  };
  for (const Summary& summary : summaries) {
    DrawColumn& column = columns.emplace_back(DrawColumn{columns.size(), 0, indices_in(summary.name)});
    Group& group = group_of(column);
    column.group = group.position;
    ++group.count;
    for (std::size_t axis = 0; axis < group.shape.size(); ++axis)
      group.shape[axis] = std::max(group.shape[axis], column.indices[axis]);
  }
  std::set<std::string> taken;
  std::map<std::size_t, std::string> bases;
  const auto unique = [&](const std::string& word) {
    std::string name = word;
    for (std::size_t number = 2; !taken.insert(name).second; ++number)
      name = fmt::format("{}_{}", word, number);
    return name;
  };
  for (DrawColumn& column : columns) {
    const Group& group = group_of(column);
    const std::string& name = summaries[column.result].name;
    if (column.indices.empty() || std::accumulate(group.shape.begin(), group.shape.end(), 1.0,
                                                  std::multiplies()) != static_cast<double>(group.count)) {
      column.heading = unique(identifier_for(name));
      column.renamed = column.heading != name;
      continue;
    }
    std::string& base = bases[column.group];
    if (base.empty()) base = unique(identifier_for(array_of(name)));
    column.heading = fmt::format("{}.{}", base, fmt::join(column.indices, "."));
    column.renamed = base != array_of(name);
  }
  std::ranges::stable_sort(columns, [](const DrawColumn& a, const DrawColumn& b) {
    return a.group != b.group ? a.group < b.group
                              : std::lexicographical_compare(a.indices.rbegin(), a.indices.rend(),
                                                             b.indices.rbegin(), b.indices.rend());
  });
  return columns;
}

std::string comments_for(const Posterior& posterior, std::span<const DrawColumn> columns) {
  std::string text =
      fmt::format("# hunch_draws = 1\n# method = {}\n# seed = {}\n", posterior.method, posterior.seed);
  if (posterior.partial) text += "# partial = true\n";
  for (const Warning& warning : posterior.warnings)
    text += fmt::format("# warning {}: {}\n", warning.code, comment_text(warning.message));
  for (const DrawColumn& column : columns) {
    const Summary& summary = posterior.summaries[column.result];
    if (column.renamed) text += fmt::format("# name of {}: {}\n", column.heading, comment_text(summary.name));
    for (std::size_t k = 0; k < summary.states.size(); ++k)
      text += (k == 0 ? fmt::format("# states of {}: ", column.heading) : "|") +
              comment_text(summary.states[k].name) + (k + 1 == summary.states.size() ? "\n" : "");
  }
  return text;
}

}  // namespace
}  // namespace io

void write_csv(std::ostream& out, const Posterior& posterior, std::optional<std::size_t> chain) {
  if (!posterior.draws) throw Error("there are no draws to write", "set RunOptions::keep_draws");
  const Draws& draws = *posterior.draws;
  const std::vector<std::size_t> lengths =
      draws.chain_rows.empty() ? std::vector{draws.rows} : draws.chain_rows;
  if (chain && (*chain == 0 || *chain > lengths.size()))
    throw Error(fmt::format("there is no chain {}: the draws have {}", *chain, lengths.size()));
  const std::vector<io::DrawColumn> columns = io::columns_for(posterior.summaries);
  const bool weighted = std::ranges::adjacent_find(draws.weights, std::not_equal_to()) != draws.weights.end();
  out << io::comments_for(posterior, columns) << "chain__,draw__" << (weighted ? ",weight__" : "");
  for (const io::DrawColumn& column : columns) out << ',' << column.heading;
  out << '\n';
  fmt::memory_buffer line;
  const auto to_line = std::back_inserter(line);
  for (std::size_t c = 0, first = 0; c < lengths.size(); first += lengths[c++]) {
    for (std::size_t row = first; row < first + lengths[c] && out && chain.value_or(c + 1) == c + 1; ++row) {
      line.clear();
      fmt::format_to(to_line, "{},{}", c + 1, row - first + 1);
      if (weighted) fmt::format_to(to_line, ",{}", draws.weights[row]);
      for (const io::DrawColumn& column : columns) {
        const double value = draws.values[row * columns.size() + column.result];
        fmt::format_to(to_line, ",{}", std::isnan(value) ? std::abs(value) : value);
      }
      line.push_back('\n');
      out.write(line.data(), static_cast<std::streamsize>(line.size()));
    }
  }
}

}  // namespace hunch
