"""nutpie on PyMC models, compiled by Numba. Its low-rank metric stands for the dense one."""

from functools import partial
from typing import Any

import common
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from common import Data

ORDERED = pm.distributions.transforms.ordered


def recurrence(step: Any, inputs: Any, first: Any, *constants: Any) -> Any:
    """`first`, and then step(input, previous, *constants) for each input."""
    rest, _ = pytensor.scan(step, sequences=[inputs], outputs_info=[first], non_sequences=list(constants))
    return pt.concatenate([first[None], rest])


def centred_predictors(*columns: Any) -> tuple[Any, Any]:
    matrix = np.column_stack(columns)
    return matrix - matrix.mean(axis=0), matrix.mean(axis=0)


def arma(d: Data) -> None:
    y = d["y"]
    mu, phi, theta = pm.Normal("mu", 0, 10), pm.Normal("phi", 0, 2), pm.Normal("theta", 0, 2)
    surprise = recurrence(lambda e, s, t: e - t * s, y[1:] - mu - phi * y[:-1], y[0] - mu - phi * mu, theta)
    pm.Potential("y", pm.logp(pm.Normal.dist(0, pm.HalfCauchy("sigma", 2.5)), surprise))


def autoregression(d: Data) -> None:
    y, order = d["y"], d["K"]
    lags = np.column_stack([y[order - k : -k] for k in range(1, order + 1)])
    mean = pm.Normal("alpha", 0, 10) + lags @ pm.Normal("beta", 0, 10, shape=order)
    pm.Normal("y", mean, pm.HalfCauchy("sigma", 2.5), observed=y[order:])


def diamonds(d: Data) -> None:
    x, _ = centred_predictors(d["X"][:, 1:])
    mean = pm.StudentT("Intercept", nu=3, mu=8, sigma=10) + x @ pm.Normal("b", shape=x.shape[1])
    pm.Normal("Y", mean, pm.HalfStudentT("sigma", nu=3, sigma=10), observed=d["Y"])


def eight_schools(d: Data) -> None:
    theta = pm.Normal("mu", 0, 5) + pm.HalfCauchy("tau", 5) * pm.Normal("z", shape=d["J"])
    pm.Normal("y", pm.Deterministic("theta", theta), d["sigma"], observed=d["y"])


def garch(d: Data) -> None:
    y = d["y"]
    mu, alpha0, alpha1 = pm.Flat("mu"), pm.HalfFlat("alpha0"), pm.Beta("alpha1", 1, 2)
    beta1 = pm.Deterministic("beta1", (1 - alpha1) * pm.Uniform("share"))
    first = pt.constant(d["sigma1"] ** 2, dtype="float64")
    variance = recurrence(lambda e, v, b: e + b * v, alpha0 + alpha1 * (y[:-1] - mu) ** 2, first, beta1)
    pm.Normal("y", mu, pt.sqrt(variance), observed=y)


def gaussian_process(d: Data) -> None:
    squares = np.subtract.outer(d["x"], d["x"]) ** 2
    kernel = pm.HalfNormal("alpha", 2) ** 2 * pt.exp(-0.5 * squares / pm.Gamma("rho", 25, 4) ** 2)
    f = pt.linalg.cholesky(kernel + 1e-10 * np.eye(d["N"])) @ pm.Normal("z", shape=d["N"])
    pm.Poisson("k", pt.exp(pm.Deterministic("f", f)), observed=d["k"])


def germination(d: Data) -> None:
    b = pm.Deterministic("b", pm.HalfCauchy("sigma", 1) * pm.Normal("z", shape=d["I"]))
    fixed = pm.Normal("alpha0") + pm.Normal("alpha1") * d["x1"] + pm.Normal("alpha2") * d["x2"]
    pm.Binomial("n", d["N"], logit_p=fixed + pm.Normal("alpha12") * (d["x1"] * d["x2"]) + b, observed=d["n"])


def hidden_markov(d: Data) -> None:
    to_first = pm.Uniform("to_first", shape=2)
    pm.Deterministic("transition", pt.stack([to_first, 1 - to_first], axis=1))
    mu = pm.Normal("mu", [3, 10], 1, transform=ORDERED, initval=[3, 10])
    first = -0.5 * (d["y"] - mu[0]) ** 2
    odds = pt.exp(-0.5 * (d["y"] - mu[1]) ** 2 - first)
    start = pt.constant(0.5, dtype="float64")
    p = recurrence(lambda o, p, a, b: b + (a - b) * p / (p + (1 - p) * o), odds[:-1], start, to_first[0], to_first[1])
    pm.Potential("y", first + pt.log(p + (1 - p) * odds))


def kidiq(d: Data) -> None:
    x, centre = centred_predictors(d["mom_hs"], d["mom_iq"])
    level, slopes = pm.Flat("level"), pm.Flat("slopes", shape=2)
    pm.Deterministic("beta", pt.concatenate([(level - centre @ slopes)[None], slopes]))
    pm.Normal("y", level + x @ slopes, pm.HalfCauchy("sigma", 2.5), observed=d["kid_score"])


def mixture(d: Data) -> None:
    mu = pm.Normal("mu", 0, 2, shape=2, transform=ORDERED, initval=[-1, 1])
    sigma, theta = pm.HalfNormal("sigma", 2, shape=2), pm.Beta("theta", 5, 5)
    first = pt.log(theta / sigma[0]) - 0.5 * ((d["y"] - mu[0]) / sigma[0]) ** 2
    second = pt.log((1 - theta) / sigma[1]) - 0.5 * ((d["y"] - mu[1]) / sigma[1]) ** 2
    pm.Potential("y", first + pt.softplus(second - first))


def radon(d: Data) -> None:
    alpha = pm.Normal("mu_alpha", 0, 10) + pm.HalfNormal("sigma_alpha") * pm.Normal("z", shape=d["J"])
    mean = pm.Deterministic("alpha", alpha)[d["county_idx"] - 1] + pm.Normal("beta", 0, 10) * d["floor_measure"]
    pm.Normal("y", mean, pm.HalfNormal("sigma_y"), observed=d["log_radon"])


def wells(d: Data) -> None:
    x, centre = centred_predictors(d["dist"] / 100, d["arsenic"])
    level, beta = pm.Flat("level"), pm.Flat("beta", shape=2)
    pm.Deterministic("alpha", level - centre @ beta)
    pm.Potential("y", -pt.softplus((1 - 2 * d["switched"]) * (level + x @ beta)))


def run(compiled: Any, metric: str, seed: int) -> tuple[float, dict[str, Any]]:
    sample = partial(nutpie.sample, compiled, draws=common.DRAWS, chains=common.CHAINS, cores=1, progress_bar=False)
    sample = partial(sample, seed=seed, save_warmup=False, low_rank_modified_mass_matrix=metric == "dense")
    seconds, trace = common.timed(sample)
    if seconds < common.LONG_RUN:  # the time to build ArviZ's data would show
        seconds, _ = common.timed(partial(sample, return_raw_trace=True))
    return seconds, {key: value.values.reshape(-1, *value.shape[2:]) for key, value in trace.posterior.items()}


def main() -> None:
    name, data = common.case()
    with pm.Model() as model:
        globals()[name](data)
    compiled = nutpie.compile_pymc_model(model)
    for metric in common.metrics(name):
        common.report_runs(metric, partial(run, compiled, metric))


main()
