// Compiles a model from text, gives it data, and reads the answer.
#include <cstdio>
#include <hunch/hunch.hpp>

int main() {
  try {
    const auto model = hunch::Model::compile(R"(
      data y: real[N]
      mu ~ normal(0, 10)
      observe y ~ normal(mu, 2)
      query mu)");

    hunch::Data data;
    data.set("y", std::vector<double>{2.8, 0.8, -0.3, 1.7});
    const auto posterior = model.infer(data, hunch::Gibbs{.samples = 5000}, {.seed = 1, .keep_draws = true});
    std::printf("mean %.4f ± %.4f\n", posterior["mu"].mean, posterior["mu"].mcse);

    // The draws themselves are there for anything that the queries do not ask.
    const Eigen::ArrayXd mu = hunch::draw_vector(posterior, "mu");
    std::printf("%.1f%% of %td draws are positive\n", 100 * (mu > 0).cast<double>().mean(), mu.size());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
