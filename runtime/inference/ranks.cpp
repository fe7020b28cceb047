// Exchanges the units of work, and the faults, among processes.
#include "runtime/inference/ranks.hpp"

#include "compiler/source/limits.hpp"

namespace hunch::inference {

std::vector<std::size_t> Ranks::own(std::size_t count) const {
  std::vector<std::size_t> units;
  for (std::size_t unit = cluster_ == nullptr ? 0 : cluster_->rank(); unit < count; unit += size())
    units.push_back(unit);
  return units;
}

/// All see the same statuses, so this is the last exchange for all, or for none.
std::vector<Parcel> Ranks::exchange(Status status, const Parcel& parcel) {
  std::vector<Parcel> parcels;
  for (std::string& bytes : cluster_->exchange(parcel.bytes + static_cast<char>(status))) {
    const auto theirs = static_cast<Status>(bytes.back());
    ended_ = ended_ || theirs != Status::working;
    parcels.emplace_back(std::move(bytes));
    if (theirs != Status::failed) continue;
    Fault fault({}, {});
    parcels.back()(fault.where, fault.message, fault.hint);
    throw Fault(fault);
  }
  return parcels;
}

void Ranks::share(std::size_t count, const std::function<void(Parcel&, std::size_t)>& transfer) {
  if (cluster_ == nullptr) return;
  Parcel packed;
  for (const std::size_t unit : own(count)) transfer(packed, unit);
  std::vector<Parcel> parcels = ended_ ? std::vector<Parcel>() : exchange(Status::working, packed);
  if (ended_) throw Stopped();
  for (std::size_t unit = 0; unit < count; ++unit) {
    if (unit % size() != cluster_->rank()) transfer(parcels[unit % size()], unit);
  }
}

void Ranks::finish() {
  if (cluster_ != nullptr && !ended_) exchange(Status::finished, {});
}

void Ranks::fail(const Fault& fault) {
  if (cluster_ != nullptr && !ended_) {
    raise_alarm();
    Fault copy = fault;
    Parcel packed;
    packed(copy.where, copy.message, copy.hint);
    exchange(Status::failed, packed);
  }
  throw Fault(fault);
}

}  // namespace hunch::inference
