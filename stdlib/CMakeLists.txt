file(READ prelude.hunch prelude)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS prelude.hunch)
configure_file(prelude.cpp.in prelude.cpp @ONLY)

hunch_layer(stdlib USES hwy::hwy Eigen3::Eigen Boost::boost)
target_sources(hunch_stdlib PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/prelude.cpp)
# The kernels keep vectors in arrays, which needs a width known at compile time.
target_compile_definitions(hunch_stdlib PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
