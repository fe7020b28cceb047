// A random walk in one scalar.
#include <utility>
#include "runtime/inference/mcmc/line_update.hpp"
#include "runtime/inference/metropolis/tuning.hpp"
#include "runtime/inference/metropolis/updates.hpp"

namespace hunch::inference::metropolis {
namespace {

class WalkSearch {
 public:
  static constexpr bool as_is = false;

  void begin(const mcmc::Line& line) {
    point = line.start();
    done = proposing_ = false;
  }

  void take(double log_density, const mcmc::Line& line, Chain& chain, Update& update) {
    const Interval extent = line.extent();
    const bool few = extent.upper - extent.lower < walk_tuning.most_uniform;
    if (!std::exchange(proposing_, true)) {
      here_ = log_density;
      const double z = few ? 0 : scale_ * chain.random.normal();
      // To any of few values, the present one included: a chain that always had to move could be periodic.
      const double jump =
          few                  ? std::ceil(extent.lower) + std::floor(chain.random.uniform() *
                                                                      (std::floor(extent.upper) - std::ceil(extent.lower) + 1))
          : line.is_discrete() ? std::copysign(std::ceil(std::abs(z)), z)
                               : z;
      point = line.is_discrete() ? jump + 0.5 : point + jump;
      done = jump == 0;
      if (done) point = line.start();
      return;
    }
    done = true;
    if (!accepts(update, chain, log_density - here_)) point = line.start();
    if (!few) adapt_scale(scale_, log_density - here_, walk_tuning.acceptance, chain);
    if (line.is_discrete()) scale_ = std::max(scale_, 1.0);
  }

  double point = 0;
  bool done = false;

 private:
  bool proposing_ = false;
  double here_ = 0;
  double scale_ = 1;
};

}  // namespace

UpdatePtr random_walk(Schedule& schedule, std::span<const Site> sites) {
  auto update = std::make_unique<mcmc::LineUpdate<WalkSearch>>(schedule, sites);
  update->must_move = !schedule.graph().distribution(sites[0]).signature().discrete();
  return update;
}

}  // namespace hunch::inference::metropolis
