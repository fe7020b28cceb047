// Storage for the vector kernels.
#pragma once

#include <cstddef>
#include <memory>
#include <new>

namespace hunch::engine {

/// Uninitialised storage on a cache line's boundary.
template <class T>
class Aligned {
 public:
  explicit Aligned(std::size_t size = 0)
      : size_(size), data_(size == 0 ? nullptr : static_cast<T*>(::operator new(size * sizeof(T), line))) {}
  T* data() const { return data_.get(); }
  std::size_t size() const { return size_; }

 private:
  static constexpr std::align_val_t line{64};
  struct Release {
    void operator()(T* data) const { ::operator delete(data, line); }
  };
  std::size_t size_;
  std::unique_ptr<T, Release> data_;
};

}  // namespace hunch::engine
