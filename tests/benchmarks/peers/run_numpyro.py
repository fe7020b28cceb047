"""NumPyro in double precision. A whole chain is one compiled function, whose compiling is not timed."""

from functools import partial
from typing import Any

import common
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from common import Data
from numpyro import deterministic, factor, sample
from numpyro.infer import MCMC, NUTS


def flat(name: str, size: int = 0, support: Any = dist.constraints.real) -> Any:
    return sample(name, dist.ImproperUniform(support, (), (size,) if size else ()))


def ordered_normals(name: str, mean: Any, sd: float) -> Any:
    values = flat(name, 2, dist.constraints.ordered_vector)
    factor(name + "_prior", dist.Normal(mean, sd).log_prob(values).sum())
    return values


def standard(name: str, size: int = 0) -> Any:
    return sample(name, dist.Normal().expand((size,) if size else ()))


def recurrence(step: Any, inputs: Any, first: Any) -> Any:
    """`first`, and then step(input, previous) for each input."""
    last, earlier = jax.lax.scan(lambda previous, value: (step(value, previous), previous), first, inputs)
    return jnp.append(earlier, last)


def centred_predictors(*columns: Any) -> tuple[Any, Any]:
    matrix = np.column_stack(columns)
    return matrix - matrix.mean(axis=0), matrix.mean(axis=0)


def arma(d: Data) -> None:
    y = d["y"]
    mu, phi = sample("mu", dist.Normal(0, 10)), sample("phi", dist.Normal(0, 2))
    theta = sample("theta", dist.Normal(0, 2))
    surprise = recurrence(lambda e, s: e - theta * s, y[1:] - mu - phi * y[:-1], y[0] - mu - phi * mu)
    sample("y", dist.Normal(0, sample("sigma", dist.HalfCauchy(2.5))), obs=surprise)


def autoregression(d: Data) -> None:
    y, order = d["y"], d["K"]
    lags = np.column_stack([y[order - k : -k] for k in range(1, order + 1)])
    mean = sample("alpha", dist.Normal(0, 10)) + lags @ sample("beta", dist.Normal(0, 10).expand([order]))
    sample("y", dist.Normal(mean, sample("sigma", dist.HalfCauchy(2.5))), obs=y[order:])


def diamonds(d: Data) -> None:
    x, _ = centred_predictors(d["X"][:, 1:])
    mean = sample("Intercept", dist.StudentT(3, 8, 10)) + x @ standard("b", x.shape[1])
    sample("Y", dist.Normal(mean, sample("sigma", dist.FoldedDistribution(dist.StudentT(3, 0, 10)))), obs=d["Y"])


def eight_schools(d: Data) -> None:
    theta = sample("mu", dist.Normal(0, 5)) + sample("tau", dist.HalfCauchy(5)) * standard("z", d["J"])
    sample("y", dist.Normal(deterministic("theta", theta), d["sigma"]), obs=d["y"])


def garch(d: Data) -> None:
    y = d["y"]
    mu, alpha0 = flat("mu"), flat("alpha0", support=dist.constraints.positive)
    alpha1 = sample("alpha1", dist.Beta(1, 2))
    beta1 = deterministic("beta1", (1 - alpha1) * sample("share", dist.Uniform()))
    variance = recurrence(lambda e, v: e + beta1 * v, alpha0 + alpha1 * (y[:-1] - mu) ** 2, d["sigma1"] ** 2)
    sample("y", dist.Normal(mu, jnp.sqrt(variance)), obs=y)


def gaussian_process(d: Data) -> None:
    squares = np.subtract.outer(d["x"], d["x"]) ** 2
    rho, alpha = sample("rho", dist.Gamma(25, 4)), sample("alpha", dist.HalfNormal(2))
    kernel = alpha**2 * jnp.exp(-0.5 * squares / rho**2) + 1e-10 * np.eye(d["N"])
    f = deterministic("f", jnp.linalg.cholesky(kernel) @ standard("z", d["N"]))
    factor("k", jnp.sum(d["k"] * f - jnp.exp(f)))


def germination(d: Data) -> None:
    b = deterministic("b", sample("sigma", dist.HalfCauchy(1)) * standard("z", d["I"]))
    fixed = standard("alpha0") + standard("alpha1") * d["x1"] + standard("alpha2") * d["x2"]
    sample("n", dist.Binomial(d["N"], logits=fixed + standard("alpha12") * (d["x1"] * d["x2"]) + b), obs=d["n"])


def hidden_markov(d: Data) -> None:
    a, b = to_first = sample("to_first", dist.Uniform().expand([2]))
    deterministic("transition", jnp.stack([to_first, 1 - to_first], axis=1))
    mu = ordered_normals("mu", np.array([3.0, 10.0]), 1)
    first = -0.5 * (d["y"] - mu[0]) ** 2
    odds = jnp.exp(-0.5 * (d["y"] - mu[1]) ** 2 - first)
    p = recurrence(lambda o, p: b + (a - b) * p / (p + (1 - p) * o), odds[:-1], 0.5)
    factor("y", jnp.sum(first + jnp.log(p + (1 - p) * odds)))


def kidiq(d: Data) -> None:
    x, centre = centred_predictors(d["mom_hs"], d["mom_iq"])
    level, slopes = flat("level"), flat("slopes", 2)
    deterministic("beta", jnp.append(level - centre @ slopes, slopes))
    sample("y", dist.Normal(level + x @ slopes, sample("sigma", dist.HalfCauchy(2.5))), obs=d["kid_score"])


def mixture(d: Data) -> None:
    mu = ordered_normals("mu", 0, 2)
    sigma, theta = sample("sigma", dist.HalfNormal(2).expand([2])), sample("theta", dist.Beta(5, 5))
    first = jnp.log(theta / sigma[0]) - 0.5 * ((d["y"] - mu[0]) / sigma[0]) ** 2
    second = jnp.log((1 - theta) / sigma[1]) - 0.5 * ((d["y"] - mu[1]) / sigma[1]) ** 2
    factor("y", jnp.logaddexp(first, second).sum())


def radon(d: Data) -> None:
    alpha = sample("mu_alpha", dist.Normal(0, 10)) + sample("sigma_alpha", dist.HalfNormal()) * standard("z", d["J"])
    mean = deterministic("alpha", alpha)[d["county_idx"] - 1] + sample("beta", dist.Normal(0, 10)) * d["floor_measure"]
    sample("y", dist.Normal(mean, sample("sigma_y", dist.HalfNormal())), obs=d["log_radon"])


def wells(d: Data) -> None:
    x, centre = centred_predictors(d["dist"] / 100, d["arsenic"])
    level, beta = flat("level"), flat("beta", 2)
    deterministic("alpha", level - centre @ beta)
    factor("y", -jax.nn.softplus((1 - 2 * d["switched"]) * (level + x @ beta)).sum())


def one_chain(model: Any, dense: bool, key: Any) -> Any:
    chain = MCMC(NUTS(model, dense_mass=dense), num_warmup=1000, num_samples=common.DRAWS, progress_bar=False)
    chain.run(key)
    return chain.get_samples()


def run(compiled: Any, seed: int) -> tuple[float, dict[str, Any]]:
    keys = [jax.random.PRNGKey(10 * seed + chain) for chain in range(common.CHAINS)]
    seconds, chains = common.timed(lambda: [jax.block_until_ready(compiled(key)) for key in keys])
    return seconds, {name: np.concatenate([chain[name] for chain in chains]) for name in chains[0]}


def main() -> None:
    numpyro.enable_x64()
    name, data = common.case()
    for metric in common.metrics(name):
        chain = jax.jit(partial(one_chain, partial(globals()[name], data), metric == "dense"))
        common.report_runs(metric, partial(run, chain.lower(jax.random.PRNGKey(0)).compile()))


main()
