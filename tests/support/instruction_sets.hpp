// Running a test on each instruction set of this processor.
#pragma once

#include "stdlib/simd/kernels.hpp"
#include "tests/support/catch.hpp"

namespace hunch::test {

template <class Action>
void on_each_instruction_set(Action action) {
  for (const std::string& name : simd::instruction_sets()) {
    INFO(name);
    simd::confine_to(name);
    action();
    simd::confine_to("");
  }
}

}  // namespace hunch::test
