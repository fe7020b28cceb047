// Serialising results between processes.
#pragma once

#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace hunch::posterior {

/// Bytes on their way to another process of the same build. One list of fields serves both to pack and to
/// unpack: a type that is not plain data has `void transfer(Parcel&)`.
class Parcel {
 public:
  /// To pack.
  Parcel() = default;
  /// To unpack.
  explicit Parcel(std::string packed) : bytes(std::move(packed)), unpacked_(0) {}

  template <class... Fields>
  void operator()(Fields&... fields) {
    (carry(fields), ...);
  }

  std::string bytes;

 private:
  template <class T>
  void carry(T& field) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      carry_bytes(&field, sizeof(T));
    } else if constexpr (requires { field.transfer(*this); }) {
      field.transfer(*this);
    } else {
      std::size_t size = field.size();
      carry(size);
      field.resize(size);
      if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
        carry_bytes(field.data(), size * sizeof(typename T::value_type));
      } else {
        for (auto& element : field) carry(element);
      }
    }
  }

  void carry_bytes(void* data, std::size_t size);

  std::optional<std::size_t> unpacked_;
};

}  // namespace hunch::posterior
