// Line editing, through libedit.
#include "runtime/terminal/editor.hpp"

#include <fmt/format.h>
#include <histedit.h>
#include <langinfo.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <utility>

// NOLINTBEGIN(concurrency-mt-unsafe): the editor is made before any thread
namespace hunch::terminal {
namespace {

constexpr int history_size = 1000;
constexpr std::size_t most_shown_completions = 100;

/// Empty if there is no place for it.
std::string history_file() {
  if (const char* chosen = std::getenv("HUNCH_HISTORY")) return chosen;
  const char* home = std::getenv("HOME");
  return home != nullptr ? std::string(home) + "/.hunch_history" : "";
}

/// Hunch text is UTF-8, whatever the locale says.
void use_utf8() {
  std::setlocale(LC_CTYPE, "");
  if (std::string_view(nl_langinfo(CODESET)) != "UTF-8") std::setlocale(LC_CTYPE, "C.UTF-8");
}

/// As a signal, it would be lost if it came between two reads. The editor restores the mode with the others.
void take_ctrl_c_as_key() {
  termios mode{};
  if (tcgetattr(STDIN_FILENO, &mode) != 0) return;
  mode.c_cc[VINTR] = _POSIX_VDISABLE;
  tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

}  // namespace

class Editor::Terminal {
 public:
  explicit Terminal(Completer completer)
      : completer_(std::move(completer)), file_(history_file()), history_(history_init()) {
    use_utf8();
    history(history_, &event_, H_SETSIZE, history_size);
    history(history_, &event_, H_SETUNIQUE, 1);
    if (!file_.empty()) history(history_, &event_, H_LOAD, file_.c_str());
    editor_ = el_init("hunch", stdin, stdout, stderr);
    el_set(editor_, EL_CLIENTDATA, this);
    el_set(editor_, EL_EDITOR, "emacs");
    el_set(editor_, EL_SIGNAL, 1);
    el_set(editor_, EL_HIST, history, history_);
    el_set(
        editor_, EL_PROMPT, +[](EditLine* editor) { return of(editor).prompt_.data(); });
    // The narrow form of this call leaks its copies of the two texts.
    el_wset(
        editor_, EL_ADDFN, L"complete", L"Complete a name",
        +[](EditLine* editor, int /*key*/) { return of(editor).complete(); });
    el_wset(
        editor_, EL_ADDFN, L"drop", L"Drop the line", +[](EditLine* editor, int /*key*/) -> unsigned char {
          of(editor).dropped_ = true;
          return CC_EOF;
        });
    el_set(editor_, EL_BIND, "^C", "drop", nullptr);
    el_set(editor_, EL_BIND, "^I", "complete", nullptr);
    el_set(editor_, EL_BIND, "^R", "em-inc-search-prev", nullptr);
    el_set(editor_, EL_BIND, "^W", "ed-delete-prev-word", nullptr);
    el_source(editor_, nullptr);
    // Without SA_RESTART, the signal ends the read and nothing else.
    struct sigaction action {};
    action.sa_handler = [](int /*signal*/) {};
    sigaction(SIGINT, &action, &outer_action_);
  }
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() {
    sigaction(SIGINT, &outer_action_, nullptr);
    el_end(editor_);
    history_end(history_);
  }

  Got read(const std::string& prompt, std::string& line) {
    prompt_ = prompt;
    int count = 0;
    el_set(editor_, EL_PREP_TERM, 1);  // before the prompt shows, so that the terminal handles no key itself
    take_ctrl_c_as_key();
    const char* text = el_gets(editor_, &count);
    const bool interrupted = std::exchange(dropped_, false) || (count < 0 && errno == EINTR);
    el_set(editor_, EL_PREP_TERM, 0);
    if (text == nullptr) {
      fmt::print("\n");
      return interrupted ? Got::interrupt : Got::end;
    }
    line = text;
    if (line.ends_with('\n')) line.pop_back();
    if (line.find_first_not_of(" \t") == std::string::npos) return Got::line;
    history(history_, &event_, H_ENTER, line.c_str());
    if (!file_.empty()) history(history_, &event_, H_SAVE, file_.c_str());
    return Got::line;
  }

 private:
  static Terminal& of(EditLine* editor) {
    void* self = nullptr;
    el_get(editor, EL_CLIENTDATA, &self);
    return *static_cast<Terminal*>(self);
  }

  /// Inserts what all candidates share, or else lists them. At the start of a line, Tab indents.
  unsigned char complete() {
    const LineInfo* info = el_line(editor_);
    const std::string line(info->buffer, info->cursor);
    if (line.find_first_not_of(' ') == std::string::npos)
      return el_insertstr(editor_, "  ") == 0 ? CC_REFRESH : CC_ERROR;
    const Completions found = completer_(line);
    if (found.words.empty()) return CC_REFRESH_BEEP;
    const std::string& first = found.words[0];
    std::size_t shared = first.size();
    for (const std::string& word : found.words)
      shared = std::min<std::size_t>(
          shared, std::mismatch(first.begin(), first.end(), word.begin(), word.end()).first - first.begin());
    while (shared > found.length && (static_cast<unsigned char>(first[shared]) & 0xc0U) == 0x80U)
      --shared;  // to a whole character
    if (shared > found.length)
      return el_insertstr(editor_, first.substr(found.length, shared - found.length).c_str()) == 0
                 ? CC_REFRESH
                 : CC_ERROR;
    if (found.words.size() == 1) return CC_REFRESH;
    const auto shown = static_cast<std::ptrdiff_t>(std::min(found.words.size(), most_shown_completions));
    fmt::print("\n{}{}\n", fmt::join(found.words.begin(), found.words.begin() + shown, "  "),
               shown < std::ssize(found.words) ? "  …" : "");
    return CC_REDISPLAY;
  }

  Completer completer_;
  std::string file_;
  std::string prompt_;
  bool dropped_ = false;
  History* history_;
  HistEvent event_{};
  EditLine* editor_ = nullptr;
  struct sigaction outer_action_ {};
};

Editor::Editor(Completer completer) {
  if (isatty(STDIN_FILENO) != 0 && isatty(STDOUT_FILENO) != 0)
    terminal_ = std::make_unique<Terminal>(std::move(completer));
}

Editor::~Editor() = default;

Editor::Got Editor::read(const std::string& prompt, std::string& line) {
  if (terminal_) return terminal_->read(prompt, line);
  if (!std::getline(std::cin, line)) return Got::end;
  if (line.ends_with('\r')) line.pop_back();
  if (line.starts_with("\xef\xbb\xbf")) line.erase(0, 3);
  return Got::line;
}

}  // namespace hunch::terminal
// NOLINTEND(concurrency-mt-unsafe)
