"""Models whose optimum no plan can beat: a quick LP relaxation, and the exact model for SCIP."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from headframe_runtime.backends.linear import Floats, LinearModel
from headframe_runtime.backends.scip import BilinearModel
from headframe_water.allocate.solver import pinch
from headframe_water.allocate.solver.network import Design, Network
from headframe_water.allocate.solver.rows import QualityRows, flow_rows


def relaxation(network: Network) -> LinearModel:
    """Take every outlet to be as clean as it could be, and add the pinch cuts.

    It is exact when all outlets are known, and for one contaminant with free flows and clean fresh water.
    """
    low, high, _ = network.ranges
    quality = QualityRows(network, np.where(network.is_mixer[:, None], high, np.inf), balances=False)
    model = replace(flow_rows(network).model, upper=network.max_link_flow)
    model = model.with_rows(quality.matrix(low), -np.inf, -quality.load)
    return model.with_rows(*pinch.cuts(network), np.inf) if network.mixers.size else model


class ExactModel:
    """The problem as stated. Each pipe from a mixer carries mass = flow * outlet of each contaminant.

    sum(mass into j) <= max_inlet[j] * inflow[j]
    sum(mass out of j) == kept[j] * sum(mass into j) + load[j]
    sum(mass out of j) == inflow[j] * outlet[j]      implied, but it tightens the relaxation
    flow[l] == 0 or flow[l] >= min_pipe

    Columns are the flows, then by mixer its inflow, outlets and outlet masses, then the pipes' masses and switches.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._mixed = np.flatnonzero(network.is_mixer[network.source])
        self._mixer_of = np.searchsorted(network.mixers, network.source[self._mixed])
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        links = len(network.links)
        mixers = network.mixers
        low, high, least = (bounds[mixers] for bounds in network.ranges)

        self.flow = self._columns(np.zeros(links), network.max_link_flow)
        self.inflow = self._columns(np.minimum(least, network.max_inflow[mixers]), network.max_inflow[mixers])
        self.outlet = self._columns(low, high)
        self.outlet_mass = self._columns(np.zeros_like(low), np.inf)
        self.mass = self._columns(np.zeros_like(low[self._mixer_of]), np.inf)
        self.built = self._columns(np.zeros(links if network.min_pipe else 0), 1.0)
        self.model = self._assemble()

    def _columns(self, lower: Floats, upper: Floats | float) -> np.ndarray:
        first = sum(map(len, self._lower))
        self._lower.append(lower.ravel())
        self._upper.append(np.broadcast_to(upper, lower.shape).ravel())
        return np.arange(first, first + lower.size).reshape(lower.shape)

    def _assemble(self) -> BilinearModel:
        network, mixers = self._network, self._network.mixers
        lower, upper = np.concatenate(self._lower), np.concatenate(self._upper)
        width, nodes, links = len(lower), len(network.is_mixer), len(network.links)

        def terms(rows: np.ndarray, columns: np.ndarray, values: Floats | float, height: int) -> sparse.csr_array:
            return sparse.csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=(height, width))

        def each(columns: np.ndarray) -> sparse.csr_array:
            return terms(np.arange(len(columns)), columns, 1.0, len(columns))

        relaxed = relaxation(network)
        model = LinearModel(
            np.append(network.cost, np.zeros(width - links)),
            lower,
            upper,
            relaxed.matrix @ each(self.flow),
            relaxed.row_lower,
            relaxed.row_upper,
            integer=np.isin(np.arange(width), self.built),
        )
        water_in = terms(network.sink, self.flow, 1.0, nodes)
        model = model.with_rows(water_in[mixers] - each(self.inflow), 0, 0)
        for k in range(len(network.problem.contaminants)):
            mass_in = terms(network.sink, self.flow, network.known[network.source, k], nodes)
            mass_in += terms(network.sink[self._mixed], self.mass[:, k], 1.0, nodes)
            mass_out = terms(self._mixer_of, self.mass[:, k], 1.0, len(mixers))
            limited = np.flatnonzero(np.isfinite(network.max_inlet[:, k]))
            allowed = water_in[limited].multiply(network.max_inlet[limited, k][:, None])
            passed = mass_in[mixers].multiply(network.kept[mixers, k][:, None])
            load = network.load[mixers, k]
            model = model.with_rows(mass_in[limited] - allowed, -np.inf, 0)
            model = model.with_rows(mass_out - passed, load, load)
            model = model.with_rows(mass_out - each(self.outlet_mass[:, k]), 0, 0)

        switches = []
        if network.min_pipe:
            capped = np.isfinite(network.max_link_flow)
            most = each(self.built[capped]).multiply(network.max_link_flow[capped][:, None])
            model = model.with_rows(each(self.flow) - network.min_pipe * each(self.built), 0, np.inf)
            model = model.with_rows(each(self.flow[capped]) - most, -np.inf, 0)
            switches = list(zip(self.flow[~capped].tolist(), self.built[~capped].tolist(), strict=True))
        products = [
            *_triples(self.mass, self.flow[self._mixed], self.outlet[self._mixer_of]),
            *_triples(self.outlet_mass, self.inflow, self.outlet),
        ]
        return BilinearModel(model, products, switches)

    def point(self, design: Design) -> Floats:
        """Give every column its value in a design."""
        network = self._network
        flows = design.flows
        low, high, _ = network.ranges
        outlet = np.clip(network.concentrations(flows)[1], low, high)[network.mixers]
        inflow = network.inflow(flows)[network.mixers]
        mass = flows[self._mixed, None] * outlet[self._mixer_of]
        parts = flows, inflow, outlet, inflow[:, None] * outlet, mass, (flows > 0)[: len(self.built)]
        return np.concatenate([part.ravel() for part in parts])


def _triples(mass: np.ndarray, flow: np.ndarray, outlet: np.ndarray) -> list[tuple[int, int, int]]:
    columns = mass.ravel(), np.repeat(flow, mass.shape[1]), outlet.ravel()
    return list(zip(*(each.tolist() for each in columns), strict=True))
