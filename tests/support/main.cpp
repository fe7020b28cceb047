// The entry of the test program.
#define CATCH_CONFIG_RUNNER
#include "tests/support/catch.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape): Catch2 catches what the tests throw
int main(int argc, char** argv) { return Catch::Session().run(argc, argv); }
