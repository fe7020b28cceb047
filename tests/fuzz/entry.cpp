// What libFuzzer calls. It leaves flags that start with "--" alone; the first argument is "--" and a format.
#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "tests/fuzz/targets.hpp"

namespace {
std::string_view chosen_format;
}

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  const std::string_view flag = *count > 1 ? (*arguments)[1] : "";
  chosen_format = flag.substr(std::min<std::size_t>(flag.size(), 2));
  if (std::count(hunch::fuzz::formats.begin(), hunch::fuzz::formats.end(), chosen_format) == 0) std::abort();
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  hunch::fuzz::feed(chosen_format, {reinterpret_cast<const char*>(data), size});
  return 0;
}
