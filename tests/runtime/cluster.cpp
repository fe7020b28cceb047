// Runs that processes share.
#include <atomic>
#include <barrier>
#include <sstream>
#include <thread>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Threads stand in for the processes.
class Member final : public Cluster {
 public:
  struct Common {
    explicit Common(std::size_t size) : slots(size), meeting(static_cast<std::ptrdiff_t>(size)) {}
    std::vector<std::string> slots;
    std::barrier<> meeting;
    std::atomic<bool> alarm = false;
  };

  Member(Common& common, std::size_t rank) : common_(common), rank_(rank) {}
  std::size_t rank() const override { return rank_; }
  std::size_t size() const override { return common_.slots.size(); }
  std::vector<std::string> exchange(const std::string& bytes) override {
    common_.slots[rank_] = bytes;
    common_.meeting.arrive_and_wait();
    std::vector<std::string> all = common_.slots;
    common_.alarm = false;
    common_.meeting.arrive_and_wait();
    return all;
  }
  void raise_alarm() override { common_.alarm = true; }
  bool is_alarmed() override { return common_.alarm; }

 private:
  Common& common_;
  std::size_t rank_;
};

/// What `work` returns on each rank, or its error.
std::vector<std::string> on_ranks(std::size_t size, const std::function<std::string(Cluster&)>& work) {
  Member::Common common(size);
  std::vector<std::string> outcomes(size);
  std::vector<std::jthread> threads;
  threads.reserve(size);
  for (std::size_t rank = 0; rank < size; ++rank) {
    threads.emplace_back([&, rank] {
      Member member(common, rank);
      try {
        outcomes[rank] = work(member);
      } catch (const Error& error) {
        outcomes[rank] = error.what();
      }
    });
  }
  threads.clear();
  return outcomes;
}

TEST_CASE("every rank gets the result of a single process", "[cluster]") {
  const Model model = Model::compile(
      "enum S { a, b }; s: S ~ categorical([0.3, 0.7]); p ~ beta(s == a ? 1 : 3, 2); observe 2 ~ binomial(3, "
      "p); query s, p, q = p given s == a");
  for (const Method& method : std::initializer_list<Method>{
           Auto{}, LikelihoodWeighting{.samples = 300'000}, LikelihoodWeighting{.samples = 10},
           LikelihoodWeighting{.quasi = true}, LikelihoodWeighting{.error = 0.002},
           Rejection{.samples = 50'000}, Importance{.samples = 50'000},
           Gibbs{.samples = 300, .chains = 2, .evidence = true},
           MetropolisHastings{.samples = 300, .chains = 5}, Nuts{.samples = 300},
           Tempering{.samples = 50, .warmup = 50}, Smc{.samples = 1000}, Anneal{.samples = 50}}) {
    INFO(method.name);
    const auto outcome = [&](Cluster* cluster) {
      const std::size_t rank = cluster == nullptr ? 0 : cluster->rank();
      const Posterior posterior = model.infer(
          {}, method, {.seed = 1 + rank, .threads = 1 + rank, .keep_some_draws = true, .cluster = cluster});
      std::ostringstream draws;
      if (posterior.draws) write_csv(draws, posterior);
      return figures_of(posterior) + std::to_string(std::hash<std::string>()(draws.str()));
    };
    CHECK(on_ranks(3, [&](Cluster& cluster) { return outcome(&cluster); }) ==
          std::vector(3, outcome(nullptr)));
  }
}

TEST_CASE("ranks and threads agree on restarts, on a remedy and on when to stop", "[cluster]") {
  for (const auto& [source, note] : std::initializer_list<std::pair<const char*, const char*>>{
           {"x ~ normal(0, 3); observe 9 ~ normal(x^2, 0.1); observe 3 ~ normal(x, 0.3); "
            "e: real[70] ~ logistic(0, 1); observe linspace(0, 0, 70) ~ normal(e, 1); query x",
            "a new start"},
           {"a ~ normal(0, 1.5); b ~ normal(0, 30); observe 0 ~ normal(b - a^2, 0.1); query a", "WALNUTS"}}) {
    const Model model = Model::compile(source);
    const auto outcome = [&](Cluster* cluster) {
      const std::size_t threads = cluster == nullptr ? 1 : 1 + cluster->rank();
      return figures_of(
          model.infer({}, Auto{.chains = 8}, {.seed = 1, .threads = threads, .cluster = cluster}));
    };
    const std::string alone = outcome(nullptr);
    CHECK_CONTAINS(alone, note);
    CHECK(on_ranks(3, [&](Cluster& cluster) { return outcome(&cluster); }) == std::vector(3, alone));
  }
}

TEST_CASE("a fault on one rank ends all with its message, and a stop stops all", "[cluster]") {
  for (const Method& method : {Method(LikelihoodWeighting{.samples = 1'000'000'000'000}),
                               Method(MetropolisHastings{.samples = 1'000'000'000'000})}) {
    const Model model = Model::compile("x ~ normal(0, 1); observe 1 ~ normal(x, 1); query x");
    for (const std::string& outcome : on_ranks(3, [&](Cluster& cluster) {
           RunOptions options{.threads = 1, .cluster = &cluster};
           if (cluster.rank() == 2)
             options.progress = [](const Progress& /*progress*/) {
               throw std::runtime_error("the disk is on fire");
             };
           return to_json(model.infer({}, method, options));
         }))
      CHECK_CONTAINS(outcome, "the disk is on fire");
    std::stop_source stop;
    stop.request_stop();
    for (const std::string& outcome : on_ranks(2, [&](Cluster& cluster) {
           return to_json(model.infer({}, method,
                                      {.threads = 1,
                                       .stop = cluster.rank() == 1 ? stop.get_token() : std::stop_token(),
                                       .cluster = &cluster}));
         }))
      CHECK_CONTAINS(outcome, "\"partial\": true");
  }
  const Model model = Model::compile("data m: real; x ~ normal(m, 1)");
  for (const std::string& outcome : on_ranks(2, [&](Cluster& cluster) {
         return to_json(model.infer(Data().set("m", cluster.rank()), {}, {.cluster = &cluster}));
       }))
    CHECK_CONTAINS(outcome, "rank 1 does not have");
}

TEST_CASE("mpirun gives the result of a single process, or the fault of one rank", "[.][mpi]") {
  const std::string mpirun =
      "timeout 100 mpirun --allow-run-as-root --oversubscribe --host localhost:3 --mca btl self,vader ";
  const auto figures = [](const std::string& command) {
    const Outcome outcome = shell(command + " --seed 1 --format json");
    INFO(outcome.err);
    CHECK(outcome.status == 0);
    return outcome.out.substr(0, outcome.out.find("\"seconds\""));
  };
  for (const char* run : {"hunch run examples/lawn.bif --observe grass=wet --method lw --samples 1e6",
                          "hunch run examples/orchards.hunch --data examples/orchards.json --method nuts",
                          "hunch run examples/drifting_boat.hunch"})
    CHECK(figures(mpirun + "-n 3 " + run) == figures(run));

  const Scratch folder;
  folder.write("m.hunch", "x ~ normal(0, 1); observe 0 ~ normal(x, 1); query sqrt(x + 3.2)");
  const Outcome fault =
      shell(mpirun + "-n 2 hunch run m.hunch --method mh --samples 1e12 --seed 1", folder.path());
  CHECK(fault.status == 1);
  CHECK_CONTAINS(fault.err, "m.hunch:1:");
  CHECK(fault.err.find("error: ") == fault.err.rfind("error: "));
  const Outcome missing =
      shell(mpirun + "-n 1 hunch run m.hunch : -n 1 hunch run absent.hunch", folder.path());
  CHECK(missing.status == 1);
  CHECK_CONTAINS(missing.err, "cannot read 'absent.hunch'");
}

}  // namespace
}  // namespace hunch::test
