// Packs and unpacks raw bytes.
#include "runtime/posterior/parcel.hpp"

#include <cstring>
#include <stdexcept>

namespace hunch::posterior {

void Parcel::carry_bytes(void* data, std::size_t size) {
  if (size == 0) return;
  if (!unpacked_) return void(bytes.append(static_cast<const char*>(data), size));
  if (size > bytes.size() - *unpacked_)
    throw std::runtime_error("a message from another process is too short");
  std::memcpy(data, bytes.data() + *unpacked_, size);
  *unpacked_ += size;
}

}  // namespace hunch::posterior
