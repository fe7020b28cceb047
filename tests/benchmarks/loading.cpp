// How the time and the memory to read a CSV file grow with its length.
#include <fmt/format.h>

#include <fstream>
#include <stdexcept>

#include "tests/benchmarks/benchmarks.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {

void loading(Bench& /*bench*/) {
  const test::Scratch folder;
  folder.write("m.hunch", "data group: Group[N]\ndata x: real[N]\ndata count: int[N]\ndata flag: bool[N]");
  for (const int rows : {100'000, 1'000'000}) {
    std::ofstream file(folder.path() / "d.csv");
    file << "group,x,count,flag\n";
    for (int i = 0; i < rows; ++i)
      file << fmt::format("group {},{},{},{}\n", i % 85, 0.37 * i, i % 1000, i % 3 == 0 ? "TRUE" : "FALSE");
    file.close();
    std::vector<double> seconds(5);
    test::Outcome outcome{};
    for (double& time : seconds)
      time = seconds_for([&] { outcome = test::shell("hunch check m.hunch --data d.csv", folder.path()); });
    if (outcome.status != 0) throw std::runtime_error(outcome.err);
    fmt::print("{:>8} rows, {:4.1f} MB: {:.3f} s, {} MB of memory\n", rows,
               1e-6 * static_cast<double>(std::filesystem::file_size(folder.path() / "d.csv")),
               median(seconds), outcome.peak_kilobytes / 1000);
  }
}

}  // namespace hunch::benchmarks
