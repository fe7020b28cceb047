"""What the drivers of the peers share. Import it first: it holds the process to one core."""

import json
import os
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
for setting in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[setting] = "1"

import numpy as np  # noqa: E402

Data = dict[str, Any]
Result = TypeVar("Result")

CHAINS = 4
DRAWS = 1000
LONG_RUN = 2.0


def case() -> tuple[str, Data]:
    """The arguments are the name of a case and its JSON data."""
    with open(sys.argv[2], encoding="utf-8") as file:
        data = json.load(file)
    return sys.argv[1], {key: np.array(value) if isinstance(value, list) else value for key, value in data.items()}


def metrics(name: str) -> tuple[str, ...]:
    """Under a diagonal metric, diamonds takes hundreds of gradients a draw. Fields are too large for a dense one."""
    if name in ("bym2", "hierarchical_gp", "stochastic_volatility"):
        return ("diagonal",)
    return ("dense",) if name == "diamonds" else ("diagonal", "dense")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def report_runs(label: str, run: Callable[[int], tuple[float, Mapping[str, Any]]]) -> None:
    """Of three seeds; or of one, if its run takes seconds."""
    for seed in (1, 2, 3):
        seconds, draws = run(seed)
        report(label, seconds, draws)
        if seed == 1 and seconds > LONG_RUN:
            return


def report(label: str, seconds: float, draws: Mapping[str, Any]) -> None:
    """Prints one run. The first axis of each array is the draws, chain after chain."""
    print("run", label, seconds)
    for name, values in draws.items():
        array = np.asarray(values, dtype=float)
        for index in np.ndindex(array.shape[1:]):
            suffix = "[" + ",".join(str(i + 1) for i in index) + "]" if index else ""
            print("values", name + suffix, *array[(slice(None), *index)].tolist())
