"""Checks what was made from the request before any plan: the columns and the clusters."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headframe_runtime.rules import Rule, Violation
from headframe_underground.cave.problem import Problem

SOURCE = Rule("source", "", "the rule that columns hold no more than the block model")
CONNECTED = Rule("cluster_connected", "", "the rule that a cluster is in one piece", "clustering", unit="pieces")
NESTED = Rule("cluster_nested", "", "the rule that clusters lie within those of the pass before", "clustering")


def check_source(problem: Problem) -> Iterator[Violation]:
    if (source := problem.source) is not None:
        yield from SOURCE.check(problem.columns.total_t.sum() - source.t, 1e-6 * source.t, where="in tonnes")
        for name, held in source.metal.items():
            in_columns = problem.columns.metal[name][..., -1].sum(axis=1).max()
            yield from SOURCE.check(in_columns - held, 1e-6 * held, where=f"in {name}")


def check_clusters(problem: Problem) -> Iterator[Violation]:
    before = np.zeros(len(problem), int)
    for number, (label, size) in enumerate(problem.clusters, start=1):
        where = f"in pass {number}"
        count = len(np.unique(label))
        inside = problem.adjacent[label[problem.adjacent[:, 0]] == label[problem.adjacent[:, 1]]]
        links = sparse.csr_array((np.ones(len(inside)), tuple(inside.T)), shape=(len(problem),) * 2)
        yield from CONNECTED.check(csgraph.connected_components(links, directed=False)[0] - count, 0, where=where)
        yield from NESTED.check(len(set(zip(label, before, strict=True))) - count, 0, where=where)
        if size:
            yield from size.check(np.bincount(label).max(), 0)
        before = label
