// A small cache.
#pragma once

#include <algorithm>
#include <list>
#include <mutex>

namespace hunch {

/// The last few results of a costly function. Threads may share it.
template <class Key, class Result>
class Recent {
 public:
  explicit Recent(std::size_t capacity) : capacity_(capacity) {}

  /// `make` runs outside the lock, so two threads may both run it.
  template <class Make>
  Result get(const Key& key, Make make) {
    std::unique_lock lock(mutex_);
    const auto found =
        std::find_if(entries_.begin(), entries_.end(), [&](const auto& entry) { return entry.first == key; });
    if (found != entries_.end()) {
      entries_.splice(entries_.begin(), entries_, found);
      return found->second;
    }
    lock.unlock();
    Result result = make();
    lock.lock();
    entries_.emplace_front(key, result);
    if (entries_.size() > capacity_) entries_.pop_back();
    return result;
  }

 private:
  std::size_t capacity_;
  std::mutex mutex_;
  std::list<std::pair<Key, Result>> entries_;
};

}  // namespace hunch
