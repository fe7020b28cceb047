"""Stan, as stanli runs it with fast_math. With a third argument: the time from text to one draw."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import common
import stanli


def build() -> Any:
    name, data = common.case()
    program = Path(__file__).parent / "stan" / f"{name}.stan"
    return stanli.Model(stan_file=str(program), data=data, fast_math=True)


def first_draw() -> None:
    build().sample(chains=1, warmup=0, samples=1, max_depth=1, adapt_engaged=False, refresh=0)


def run(model: Any, metric: str, seed: int) -> tuple[float, dict[str, Any]]:
    sample = partial(model.sample, chains=common.CHAINS, samples=common.DRAWS, parallel_chains=1, refresh=0)
    seconds, fit = common.timed(partial(sample, seed=seed, metric="dense_e" if metric == "dense" else "diag_e"))
    return seconds, {name: fit.draws(name).ravel() for name in fit.names}


def main() -> None:
    if len(sys.argv) > 3:
        for _ in range(9):
            common.report("stanli", common.timed(first_draw)[0], {})
        return
    model = build()
    for metric in common.metrics(sys.argv[1]):
        common.report_runs(metric, partial(run, model, metric))


main()
