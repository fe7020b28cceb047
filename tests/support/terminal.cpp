// Types into a pseudo-terminal, and waits for what it shows.
#include "tests/support/terminal.hpp"

#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <ctime>
#include <thread>
#include <utility>

namespace hunch::test {
namespace {

constexpr int patience_ms = 60'000;

}  // namespace

Terminal::Terminal(const std::filesystem::path& home) {
  const std::string home_variable = "HOME=" + home.string();
  const std::array<const char*, 3> environment{home_variable.c_str(), "TERM=dumb", nullptr};
  winsize size{.ws_row = 24, .ws_col = 200};
  child_ = forkpty(&master_, nullptr, nullptr, &size);
  if (child_ < 0) throw std::runtime_error("cannot open a pseudo-terminal");
  if (child_ > 0) return;
  if (chdir(home.c_str()) == 0) execle(HUNCH_PROGRAM, "hunch", nullptr, environment.data());
  _exit(99);
}

Terminal::~Terminal() {
  if (child_ > 0) {
    kill(child_, SIGKILL);
    waitpid(child_, nullptr, 0);
  }
  close(master_);
}

void Terminal::type(std::string_view keys) const {
  if (write(master_, keys.data(), keys.size()) != std::ssize(keys)) throw std::runtime_error("cannot type");
}

bool Terminal::read_more() {
  pollfd ready{master_, POLLIN, 0};
  std::array<char, 4096> bytes{};
  const ssize_t count = poll(&ready, 1, patience_ms) > 0 ? read(master_, bytes.data(), bytes.size()) : 0;
  if (count > 0) unread_.append(bytes.data(), static_cast<std::size_t>(count));
  return count > 0;
}

std::string Terminal::await(std::string_view text) {
  while (unread_.find(text) == std::string::npos)
    if (!read_more()) throw std::runtime_error("'" + std::string(text) + "' does not come after: " + unread_);
  const std::size_t end = unread_.find(text) + text.size();
  return std::exchange(unread_, unread_.substr(end)).substr(0, end);
}

std::string Terminal::enter(const std::string& keys) {
  type(keys + "\r");
  const std::string echo = await("\n");
  return echo + await("hunch> ");
}

void Terminal::await_work() const {
  clockid_t clock{};
  clock_getcpuclockid(child_, &clock);
  const auto seconds = [clock] {
    timespec time{};
    return clock_gettime(clock, &time) == 0
               ? static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec)
               : 0;
  };
  const double start = seconds();
  for (int waited = 0; waited < 5000 && seconds() < start + 0.3; waited += 10)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

void Terminal::await_success() {
  while (read_more()) {
  }
  int status = 0;
  for (int waited = 0; waitpid(child_, &status, WNOHANG) == 0; waited += 10) {
    if (waited >= patience_ms) throw std::runtime_error("the program does not end after: " + unread_);
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  child_ = 0;
  if (status != 0) throw std::runtime_error("the program fails after: " + unread_);
}

}  // namespace hunch::test
