"""Loads files of draws, one for each chain, and prints ArviZ's R-hat and effective sizes of each result."""

import sys

import arviz
import common

loaded = arviz.from_cmdstan(posterior=sys.argv[1:], log_likelihood="log_lik")
arviz.loo(loaded)
figures = {"rhat": arviz.rhat(loaded), "mean": arviz.ess(loaded, method="mean"), "bulk": arviz.ess(loaded)}
for label, values in figures.items():
    common.report(label, 0, {name: value.values[None] for name, value in values.items()})
