"""The time of one of stanli's gradients, with fast_math. Each argument after the case is a point of positive values."""

import statistics
import sys
from pathlib import Path

import common
import numpy as np
import stanli


def main() -> None:
    name, data = common.case()
    program = Path(__file__).parent / "stan" / f"{name}.stan"
    model = stanli.Model(stan_file=str(program), data=data, fast_math=True)
    points = [np.log([float(x) for x in point.split(",")]) for point in sys.argv[3:]]
    rounds = [common.timed(lambda: [model.log_prob_grad(point) for point in points]) for _ in range(20)]
    seconds = statistics.median(seconds for seconds, _ in rounds) / len(points)
    common.report("stanli", seconds, {"gradient": rounds[0][1][0][1]})


main()
