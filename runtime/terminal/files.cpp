// Writes a draft beside a file, and puts it in place once it is whole.
#include "runtime/terminal/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <fstream>
#include <hunch/error.hpp>
#include <random>
#include <system_error>

namespace hunch::terminal {
namespace {

namespace fs = std::filesystem;

/// A new file beside the target, which is removed unless it takes the target's place.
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
    descriptor_ = open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0) fail(errno);
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    if (descriptor_ < 0) return;
    close(descriptor_);
    unlink(draft_.c_str());
  }

  void fill(const std::function<void(std::ostream&)>& write) const {
    std::signal(SIGXFSZ, SIG_IGN);  // so that a limit on the size of files is an error like a full disk
    std::ofstream out(descriptor_ < 0 ? target_ : draft_, std::ios::binary);
    if (descriptor_ >= 0 && fs::exists(old_)) {
      std::error_code ignored;
      fs::permissions(draft_, old_.permissions(), ignored);
    }
    write(out);
    if (out) out.close();
    if (!out) fail(errno);
    if (descriptor_ >= 0 && (fsync(descriptor_) != 0 || rename(draft_.c_str(), target_.c_str()) != 0))
      fail(errno);
  }

 private:
  [[noreturn]] void fail(int cause) const {
    throw Error(
        fmt::format("cannot write '{}': {}", named_.string(), std::generic_category().message(cause)));
  }

  fs::path named_;
  fs::path target_;
  fs::path draft_;
  fs::file_status old_;
  int descriptor_ = -1;
};

}  // namespace

void require_writable(const fs::path& path) { const Draft trial(path); }

void replace_file(const fs::path& path, const std::function<void(std::ostream&)>& write) {
  Draft(path).fill(write);
}

}  // namespace hunch::terminal
