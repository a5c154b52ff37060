"""What a planner would do instead: one linear program, with a flow for each origin on each arc.

Prints the best revenue if connections could be split. Usage: arc_flow.py SCENARIO [simplex|ipm|pdlp]
"""

import json
import sys
from functools import cache
from math import inf
from typing import NamedTuple

from xfg.scenarios import Scenario, load


class Program(NamedTuple):
    """Minimise the cost of columns between 0 and their uppers, with each row between 0 and its limit."""

    starts: list[int]
    rows: list[int]
    values: list[float]
    costs: list[float]
    uppers: list[float]
    limits: list[int]


@cache
def gains(load: float) -> list[float]:
    """Return the load that each further connection carries, by the Erlang-B recursion."""
    blocked = 1.0
    result = []
    while blocked > 1e-7:
        after = load * blocked / (len(result) + 1 + load * blocked)
        result.append(load * (blocked - after))
        blocked = after
    return result


def program(scenario: Scenario) -> Program:
    """Build the program. Its rows are the links, then one balance for each origin and other node."""
    node = {name: index for index, name in enumerate(scenario.nodes)}
    links = len(scenario.links)
    arcs = [(index, link.source, link.target) for index, link in enumerate(scenario.links)]
    arcs += [(index, b, a) for index, a, b in arcs] if scenario.direction == "shared" else []
    starts = []
    rows = []
    values = []
    costs = []
    uppers = []

    def column(entries: dict[int, float], cost: float, upper: float) -> None:
        starts.append(len(rows))
        rows.extend(entries)
        values.extend(entries.values())
        costs.append(cost)
        uppers.append(upper)

    for origin in sorted({aggregate.source for aggregate in scenario.aggregates}):
        base = links + node[origin] * len(node)
        for link, tail, head in arcs:
            if head != origin:
                leaving = {} if tail == origin else {base + node[tail]: -1.0}
                column({link: 1.0, base + node[head]: 1.0, **leaving}, 0.0, inf)
    classes = {one.name: one for one in scenario.classes}
    for source, target, name, erlangs in scenario.aggregates:
        traffic_class = classes[name]
        balance = links + node[source] * len(node) + node[target]
        for gain in gains(erlangs):
            column(
                {balance: -1.0},
                -gain * traffic_class.revenue / traffic_class.bandwidth,
                traffic_class.bandwidth,
            )

    limits = [link.capacity for link in scenario.links] + [0] * len(node) ** 2
    return Program(starts, rows, values, costs, uppers, limits)


def by_highs(lp: Program, method: str) -> float:
    import highspy  # Not at the top: it cannot share a process with OR-Tools, which has its own HiGHS.

    solver = highspy.Highs()
    zeros = [0] * len(lp.limits)
    for option, value in {"output_flag": False, "solver": method, "run_crossover": "off"}.items():
        solver.setOptionValue(option, value)
    solver.addRows(len(zeros), zeros, lp.limits, 0, zeros, [], [])
    columns = len(lp.costs)
    solver.addCols(columns, lp.costs, [0] * columns, lp.uppers, len(lp.rows), lp.starts, lp.rows, lp.values)
    solver.run()
    return solver.getObjectiveValue()


def by_pdlp(lp: Program) -> float:
    """Solve the program with PDLP, to a relative accuracy of 1e-4."""
    import numpy as np
    from ortools.pdlp.python import pdlp
    from ortools.pdlp.solvers_pb2 import PrimalDualHybridGradientParams
    from scipy.sparse import csc_matrix

    problem = pdlp.QuadraticProgram()
    options = PrimalDualHybridGradientParams(num_threads=2)
    shape = len(lp.limits), len(lp.costs)
    problem.constraint_matrix = csc_matrix(
        (lp.values, lp.rows, [*lp.starts, len(lp.rows)]), shape
    ).sorted_indices()
    problem.objective_vector = costs = np.array(lp.costs)
    problem.constraint_lower_bounds, problem.variable_lower_bounds = map(np.zeros, shape)
    problem.constraint_upper_bounds = np.array(lp.limits, float)
    problem.variable_upper_bounds = np.array(lp.uppers, float)
    for accuracy in ("eps_optimal_relative", "eps_optimal_absolute"):
        setattr(options.termination_criteria.simple_optimality_criteria, accuracy, 1e-4)
    return float(costs @ pdlp.primal_dual_hybrid_gradient(problem, options).primal_solution)


if __name__ == "__main__":
    lp = program(load(sys.argv[1]))
    method = (*sys.argv[2:], "simplex")[0]
    print(json.dumps({"revenue": -(by_pdlp(lp) if method == "pdlp" else by_highs(lp, method))}))
