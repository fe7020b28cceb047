// Writes a draft beside a file, and puts it in place once it is whole.
#include "runtime/terminal/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <hunch/error.hpp>
#include <mutex>
#include <random>
#include <system_error>

namespace hunch::terminal {
namespace {

namespace fs = std::filesystem;

/// Held while a draft gets or loses its name.
std::mutex draft_mutex;
/// There is one draft at a time.
const fs::path* open_draft = nullptr;

/// A new file beside the target, which is removed unless it takes the target's place. Where the system allows
/// it, it has no name until it is whole, so that not even SIGKILL leaves it behind.
class Draft {
 public:
  explicit Draft(fs::path path) : named_(std::move(path)), target_(named_) {
    std::error_code error;
    old_ = fs::status(named_, error);
    if (fs::is_directory(old_)) fail(EISDIR);
    if (error && error != std::errc::no_such_file_or_directory) fail(error.value());
    if (fs::exists(old_) && access(named_.c_str(), W_OK) != 0) fail(errno);
    if (fs::is_other(old_)) return;
    while (fs::is_symlink(target_, error)) target_ = target_.parent_path() / fs::read_symlink(target_, error);
    if (!target_.has_filename()) fail(ENOENT);
    draft_ = target_.parent_path() / fmt::format(".hunch-{:08x}.part", std::random_device()());
    const std::lock_guard lock(draft_mutex);
    if (!open_unnamed()) descriptor_ = open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0) fail(errno);
    open_draft = &draft_;
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    if (descriptor_ < 0) return;
    const std::lock_guard lock(draft_mutex);
    close(descriptor_);
    unlink(draft_.c_str());
    open_draft = nullptr;
  }

  void fill(const std::function<void(std::ostream&)>& write) const {
    std::signal(SIGXFSZ, SIG_IGN);  // so that a limit on the size of files is an error like a full disk
    // Without `in`, opening would make the draft again, just after an exit has removed it.
    std::ofstream out(descriptor_ < 0    ? target_
                      : unnamed_.empty() ? draft_
                                         : unnamed_,
                      descriptor_ < 0 ? std::ios::binary : std::ios::binary | std::ios::in);
    if (descriptor_ >= 0 && fs::exists(old_)) fchmod(descriptor_, static_cast<mode_t>(old_.permissions()));
    write(out);
    if (out) out.close();
    if (!out) fail(errno);
    if (descriptor_ < 0) return;
    if (fsync(descriptor_) != 0) fail(errno);
    const std::lock_guard lock(draft_mutex);
    if (!unnamed_.empty() &&
        linkat(AT_FDCWD, unnamed_.c_str(), AT_FDCWD, draft_.c_str(), AT_SYMLINK_FOLLOW) != 0)
      fail(errno);
    if (rename(draft_.c_str(), target_.c_str()) != 0) fail(errno);
  }

 private:
  bool open_unnamed() {
#ifdef O_TMPFILE
    if (access("/proc/self/fd", X_OK) != 0) return false;
    const fs::path folder = draft_.has_parent_path() ? draft_.parent_path() : ".";
    descriptor_ = open(folder.c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666);
    if (descriptor_ >= 0) unnamed_ = fmt::format("/proc/self/fd/{}", descriptor_);
#endif
    return descriptor_ >= 0;
  }

  [[noreturn]] void fail(int cause) const {
    throw Error(
        fmt::format("cannot write '{}': {}", named_.string(), std::generic_category().message(cause)));
  }

  fs::path named_;
  fs::path target_;
  fs::path draft_;
  /// How to reach a draft that has no name yet.
  fs::path unnamed_;
  fs::file_status old_;
  int descriptor_ = -1;
};

}  // namespace

void require_writable(const fs::path& path) { const Draft trial(path); }

void replace_file(const fs::path& path, const std::function<void(std::ostream&)>& write) {
  Draft(path).fill(write);
}

void exit_without_drafts(int status) {
  const std::lock_guard lock(draft_mutex);
  if (open_draft != nullptr) unlink(open_draft->c_str());
  std::_Exit(status);
}

}  // namespace hunch::terminal
