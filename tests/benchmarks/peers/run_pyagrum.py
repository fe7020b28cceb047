"""pyAgrum on a network, which is given as JSON because its own reader refuses some labels.

Each run reports the first state's probability of each node, and its time for one sample, sweep or solution.
"""

import json
import sys
from typing import Any

import common
import pyagrum as gum


def network_of(nodes: list[dict[str, Any]]) -> Any:
    network = gum.BayesNet()
    for n, node in enumerate(nodes):
        network.add(f"v{n}", node["states"])
    for n, node in enumerate(nodes):
        for parent in reversed(node["parents"]):
            network.addArc(parent, n)
        network.cpt(n).fillWith(node["table"])
    return network


def marginals_of(engine: Any, evidence: dict[int, int], size: int) -> list[float]:
    engine.setEvidence(evidence)
    engine.makeInference()
    return [evidence[n] == 0 if n in evidence else engine.posterior(n)[0] for n in range(size)]


def main() -> None:
    gum.setNumberOfThreads(1)
    with open(sys.argv[1], encoding="utf-8") as file:
        nodes = json.load(file)
    network = network_of(nodes)
    evidence = {n: node["observed"] for n, node in enumerate(nodes) if node["observed"] >= 0}
    for _ in range(9):
        seconds, marginals = common.timed(lambda: marginals_of(gum.LazyPropagation(network), evidence, len(nodes)))
        common.report("exact", seconds, {"marginals": marginals})
    gibbs = gum.GibbsSampling(network)
    gibbs.setNbrDrawnVar(len(nodes) - len(evidence))
    gibbs.setDrawnAtRandom(False)
    gibbs.setBurnIn(0)
    for label, engine in (("lw", gum.WeightedSampling(network)), ("gibbs", gibbs)):
        engine.setEpsilon(1e-300)
        engine.setMinEpsilonRate(1e-300)
        engine.setMaxIter(10**9)
        engine.setMaxTime(1.5)
        marginals = marginals_of(engine, evidence, len(nodes))
        common.report(label, engine.currentTime() / engine.nbrIterations(), {"marginals": marginals})


main()
