// Tells JSON from a table, and finds the encoding.
#include "runtime/io/data_file.hpp"

#include <fmt/core.h>

#include "compiler/source/text.hpp"
#include "runtime/io/csv_data.hpp"
#include "runtime/io/json_data.hpp"

namespace hunch::io {
namespace {

bool is_json(const std::string& name, std::string_view text) {
  const std::string extension = lower_case(std::filesystem::path(name).extension().string());
  if (extension == ".json" || extension == ".csv" || extension == ".tsv") return extension == ".json";
  return trimmed(text).starts_with('{') || trimmed(text).starts_with('[');
}

/// The numbers are the same in every code page, so only a file with other characters in a name or state needs
/// the right one.
std::uint32_t add_guessing(Sources& sources, const std::string& name, std::string_view bytes,
                           std::string& note) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0"))
    throw Fault({}, fmt::format("'{}' is a spreadsheet or an archive, not text", name), "save it as CSV");
  try {
    return sources.add(name, bytes);
  } catch (const Fault& fault) {
    const std::string_view valid = sources.text(fault.where.file).substr(0, fault.where.begin);
    const bool marked = count_characters(valid) < valid.size() || bytes.starts_with("\xef\xbb\xbf") ||
                        bytes.find('\0') != std::string_view::npos;
    const std::optional<std::string> text = marked ? std::nullopt : recode(bytes, "WINDOWS-1252");
    if (!text)
      throw Fault(fault.where, fault.message, "name its code page with --encoding, or save it as UTF-8");
    note = fmt::format(
        "{}:{} is not UTF-8, so the file is read as Windows-1252; --encoding names another code page", name,
        sources.position(fault.where).line);
    return sources.add(name, *text);
  }
}

}  // namespace

bind::Inputs read_data(Sources& sources, const std::string& name, std::string_view bytes, Syntax syntax,
                       const DataFormat& format) {
  std::optional<std::string> recoded;
  if (!format.encoding.empty()) recoded = recode(bytes, format.encoding);
  if (!format.encoding.empty() && !recoded) {
    throw Fault({}, recode("", format.encoding)
                        ? fmt::format("'{}' is not in the encoding {}", name, format.encoding)
                        : fmt::format("there is no encoding '{}'", format.encoding));
  }
  std::string note;
  const std::uint32_t file = recoded ? sources.add(name, *recoded) : add_guessing(sources, name, bytes, note);
  recoded.reset();
  const bool json = syntax == Syntax::json || (syntax != Syntax::table && is_json(name, sources.text(file)));
  NamedInputs named = json ? read_json(sources, file) : read_csv(sources, file, format.decimal);
  bind::Inputs inputs;
  bind::Input whole{.origin = name, .is_file = true};
  for (auto& [key, input] : named) {
    whole.texts.push_back(key);
    if (!note.empty()) input.notes.push_back(note);
    if (inputs.contains(key)) input.problem = "is given twice";
    inputs[key] = std::make_shared<bind::Input>(std::move(input));
  }
  inputs['\n' + name] = std::make_shared<bind::Input>(std::move(whole));
  return inputs;
}

}  // namespace hunch::io
