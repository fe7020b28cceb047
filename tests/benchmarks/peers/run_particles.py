"""The bootstrap filter of the package `particles`, on a linear Gaussian series. The third argument is its size."""

import sys
from typing import Any

import common
import particles
from particles import distributions, state_space_models


class Tracking(state_space_models.StateSpaceModel):  # type: ignore[misc]
    def PX0(self) -> Any:
        return distributions.Normal(0.0, 1.0)

    def PX(self, t: int, xp: Any) -> Any:
        return distributions.Normal(0.9 * xp, 0.5)

    def PY(self, t: int, xp: Any, x: Any) -> Any:
        return distributions.Normal(x, 1.0)


def main() -> None:
    y = common.case()[1]["y"]
    for _ in range(5):
        model = state_space_models.Bootstrap(ssm=Tracking(), data=y)
        smc = particles.SMC(fk=model, N=int(sys.argv[3]), resampling="systematic", collect="off")
        common.report("particles", common.timed(smc.run)[0], {"log_evidence": [smc.logLt], "steps": [len(y)]})


main()
