// Sharing the chains or blocks of a run among processes.
#pragma once

#include <functional>
#include <hunch/cluster.hpp>

#include "compiler/source/fault.hpp"
#include "runtime/posterior/parcel.hpp"

namespace hunch::inference {

using posterior::Parcel;

/// The processes of one inference, of which there may be one. Each unit of work has its own random stream,
/// and all processes get all units, so they decide alike whatever comes next. Work that has no units is done
/// by all.
class Ranks {
 public:
  explicit Ranks(Cluster* cluster = nullptr)
      : cluster_(cluster != nullptr && cluster->size() > 1 ? cluster : nullptr) {}

  std::size_t size() const { return cluster_ == nullptr ? 1 : cluster_->size(); }
  /// Those of the units 0..count-1 that fall to this process.
  std::vector<std::size_t> own(std::size_t count) const;
  /// Has the others stop too. A `share` or an end must follow.
  void raise_alarm() const {
    if (cluster_ != nullptr && !ended_) cluster_->raise_alarm();
  }
  bool is_alarmed() const { return cluster_ != nullptr && cluster_->is_alarmed(); }

  /// Calls `transfer` to pack each unit of its own, and to unpack all others. If another process has ended,
  /// it throws that one's fault, or else Stopped.
  void share(std::size_t count, const std::function<void(Parcel&, std::size_t unit)>& transfer);
  /// Each process ends with one of these, which throw the fault of the first that has one.
  void finish();
  [[noreturn]] void fail(const Fault& fault);

 private:
  enum class Status : char { working, finished, failed };
  std::vector<Parcel> exchange(Status status, const Parcel& parcel);

  Cluster* cluster_;
  bool ended_ = false;
};

}  // namespace hunch::inference
