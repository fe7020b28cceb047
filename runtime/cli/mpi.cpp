// A `Cluster` on MPI.
#include "runtime/cli/mpi.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <mutex>

#include "runtime/terminal/output.hpp"

#if HUNCH_MPI
#include <mpi.h>
#endif

namespace hunch::cli {
namespace {

bool is_launched() {
  return std::ranges::any_of(
      std::array{"OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"}, [](const char* sign) {
        return std::getenv(sign) != nullptr;  // NOLINT(concurrency-mt-unsafe): nothing sets one
      });
}

#if HUNCH_MPI

/// An error within MPI ends the job, which is its default.
class MpiJob final : public Cluster {
 public:
  MpiJob() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    may_listen_ = provided >= MPI_THREAD_SERIALIZED;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
  }
  MpiJob(const MpiJob&) = delete;
  MpiJob& operator=(const MpiJob&) = delete;
  ~MpiJob() override { MPI_Finalize(); }

  std::size_t rank() const override { return static_cast<std::size_t>(rank_); }
  std::size_t size() const override { return static_cast<std::size_t>(size_); }

  std::vector<std::string> exchange(const std::string& bytes) override {
    constexpr std::size_t longest_message = std::size_t{1} << 30U;  // its length is an int
    const std::lock_guard lock(mutex_);
    const Header own{bytes.size(), alarms_.empty() ? 0U : 1U};
    std::vector<Header> headers(size());
    MPI_Allgather(own.data(), 2, MPI_UINT64_T, headers.data(), 2, MPI_UINT64_T, MPI_COMM_WORLD);
    std::vector<std::string> all(size());
    for (int r = 0; r < size_; ++r) {
      const auto [length, alarmed] = headers[static_cast<std::size_t>(r)];
      if (alarmed != 0 && r != rank_) MPI_Recv(nullptr, 0, MPI_BYTE, r, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      std::string& theirs = all[static_cast<std::size_t>(r)] = r == rank_ ? bytes : std::string(length, '\0');
      for (std::size_t done = 0; done < length; done += longest_message)
        MPI_Bcast(&theirs[done], static_cast<int>(std::min<std::size_t>(length - done, longest_message)),
                  MPI_BYTE, r, MPI_COMM_WORLD);
    }
    MPI_Waitall(static_cast<int>(alarms_.size()), alarms_.data(), MPI_STATUSES_IGNORE);
    alarms_.clear();
    alarmed_ = false;
    return all;
  }

  /// An empty message to each of the others, which they take at the next exchange.
  void raise_alarm() override {
    const std::lock_guard lock(mutex_);
    if (!alarms_.empty()) return;
    for (int r = 0; r < size_; ++r) {
      if (r != rank_) MPI_Isend(nullptr, 0, MPI_BYTE, r, 0, MPI_COMM_WORLD, &alarms_.emplace_back());
    }
  }

  bool is_alarmed() override {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || !may_listen_ || Clock::now() < next_look_) return alarmed_;
    next_look_ = Clock::now() + std::chrono::milliseconds(20);
    int waiting = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &waiting, MPI_STATUS_IGNORE);
    return alarmed_ = waiting != 0;
  }

 private:
  using Clock = std::chrono::steady_clock;
  /// The length of a rank's bytes, and whether it has raised the alarm.
  using Header = std::array<std::uint64_t, 2>;

  int rank_ = 0;
  int size_ = 1;
  bool may_listen_ = false;
  std::mutex mutex_;
  std::vector<MPI_Request> alarms_;
  std::atomic<bool> alarmed_ = false;
  Clock::time_point next_look_;
};

#endif

}  // namespace

/// Outside a job, starting MPI would only cost time.
std::unique_ptr<Cluster> join_mpi_job() {
  if (!is_launched()) return nullptr;
#if HUNCH_MPI
  return std::make_unique<MpiJob>();
#else
  terminal::warn(
      {"no_mpi",
       "this build of hunch has no MPI, so each rank does the whole run by itself; to share it, build "
       "with -DHUNCH_MPI=ON"});
  return nullptr;
#endif
}

}  // namespace hunch::cli
