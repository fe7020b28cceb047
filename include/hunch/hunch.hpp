// The header to include.
#pragma once

/// Hunch, a probabilistic programming language that embeds in C++. This header includes the whole API.
///
///     auto model = hunch::Model::compile("data y: real[N]; mu ~ normal(0, 10); observe y ~ normal(mu, 1)");
///     hunch::Data data;
///     data.set("y", std::vector<double>{28, 8, -3});
///     double mu = model.infer(data, hunch::Gibbs{.samples = 5000}, {.seed = 1})["mu"].mean;

#include <hunch/eigen.hpp>
#include <hunch/model.hpp>
#include <hunch/tooling.hpp>
