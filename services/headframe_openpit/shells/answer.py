"""The entry point: read, solve, check, value, respond."""

import math

import numpy as np

import headframe
from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import shells_pb2 as pb
from headframe.text import number, quantity
from headframe_openpit import request as reading
from headframe_openpit import response
from headframe_openpit.deposit import VALUE, Deposit
from headframe_openpit.shells import valuation
from headframe_orebody.check import NEVER, check_slopes
from headframe_orebody.closure.solver import Closure
from headframe_orebody.surfaces import surfaces
from headframe_orebody.table import Array
from headframe_runtime import report
from headframe_runtime.cash import cash_delay
from headframe_runtime.run import Run

DEFAULT_FACTORS = tuple(step / 40 for step in range(11, 41))
DEFAULT_PUSHBACKS = 4
MAX_YEARS = 1000
UNEVEN = 3.0


def validate(request: pb.ShellsRequest, faults: Faults) -> None:
    reading.validate(request, faults)
    if request.HasField("rates") and not (request.rates.mine_t_per_year or request.rates.plant_t_per_year):
        faults.add("rates", "Give mine_t_per_year, plant_t_per_year or both.", "REQUIRED")


def answer(request: pb.ShellsRequest, run: Run) -> pb.ShellsResponse:
    deposit = reading.read_deposit(request)
    rates = _rates(request.rates, deposit) if request.HasField("rates") else None
    run.stage, run.solvers["pseudoflow"] = "finding the shells", headframe.version()
    shell, factors = nested_pits(deposit, sorted({*(request.revenue_factors or DEFAULT_FACTORS), 1.0}))
    run.end_search(out_of_time=False)

    shells = _pit_by_pit(deposit, shell, factors, rates)
    final = _final_shell(shells, valued=rates is not None)
    mined = (shell > 0) & (shell <= final)
    pushback, pushbacks = _pushbacks(deposit, shell, final, request.pushbacks or DEFAULT_PUSHBACKS, run)
    totals = response.contents(deposit, np.flatnonzero(mined))[0]
    summary = f"Nothing is worth mining. {response.why_empty(deposit)}"
    if final:
        chosen = f"Shell {final} of {len(shells)}, at revenue factor {number(factors[final - 1])}, is the final pit"
        summary = f"{chosen}. It {response.described(totals)}, in {quantity(len(pushbacks), 'pushbacks')}."
    violations = list(check_slopes(deposit.blocks, deposit.precedence, np.where(shell > 0, shell, np.int16(NEVER))))
    return pb.ShellsResponse(
        report=report.computed(run, VALUE, summary=summary, value=totals.value, violations=violations),
        plan=response.plan(deposit, pushback, {"shell": shell, "pushback": pushback}),
        totals=totals,
        shells=shells,
        pushbacks=pushbacks,
        surfaces=surfaces(deposit.blocks.grid, pushback),
    )


def nested_pits(deposit: Deposit, factors: list[float]) -> tuple[Array, list[float]]:
    """Return each block's shell, from 1, or 0 if it is in none, and the factor of each shell that adds a block."""
    block_at = deposit.by_node(np.arange(len(deposit.blocks), dtype=np.int32), air=-1)

    def values_at(factor: float, nodes: Array) -> Array:
        blocks = block_at[nodes]
        values = deposit.values.best(factor, blocks)
        values[blocks < 0] = 0
        return values

    first = deposit.by_block(Closure(deposit.precedence).nested(values_at, factors))
    adds = np.bincount(first, minlength=len(factors) + 1)[:-1] > 0
    return np.append(adds.cumsum(), 0).astype(np.int16)[first], np.array(factors)[adds].tolist()


def _rates(rates: pb.Rates, deposit: Deposit) -> valuation.Rates:
    tonnes = deposit.blocks.tonnes
    if tonnes is None:
        raise InvalidInput.at("rates", "Rates need a column of tonnes or density in the block model.", "UNKNOWN_COLUMN")
    limits = rates.mine_t_per_year or math.inf, rates.plant_t_per_year or math.inf
    return valuation.Rates(*limits, rates.discount_fraction, cash_delay(rates.cash_timing))


def _pit_by_pit(deposit: Deposit, shell: Array, factors: list[float], rates: valuation.Rates | None) -> list[pb.Shell]:
    blocks, count = np.flatnonzero(shell), len(factors)
    pits = response.contents(deposit, blocks, shell[blocks] - 1, count, running=True)
    shells = [pb.Shell(shell=index + 1, revenue_factor=factors[index], pit=pit) for index, pit in enumerate(pits)]
    if rates is None or deposit.blocks.tonnes is None or not shells:
        return shells
    largest = pits[-1]
    years = max((largest.ore_t + largest.waste_t) / rates.mine_t_per_year, largest.ore_t / rates.plant_t_per_year)
    if years > MAX_YEARS:
        message = f"At these rates the pit takes {number(years, 3)} years. Are they in tonnes a year?"
        raise InvalidInput.at("rates", message, "OUT_OF_RANGE")

    bench, tonnes = deposit.bench()[blocks], deposit.blocks.tonnes[blocks]
    benches = int(bench.max()) + 1
    place = (shell[blocks].astype(np.intp) - 1) * benches + (benches - 1 - bench)
    amounts = tonnes, tonnes * (deposit.destination[blocks] > 0), deposit.value[blocks]
    slices = valuation.Slices(*(np.bincount(place, each, count * benches).reshape(count, benches) for each in amounts))
    for each in shells:
        each.best_case_npv, each.years = valuation.best_case(slices, each.shell, rates)
        each.worst_case_npv, _ = valuation.worst_case(slices, each.shell, rates)
    return shells


def _final_shell(shells: list[pb.Shell], valued: bool) -> int:
    """A real schedule lands between the best and worst cases, so choose by their mean. 0 is no pit."""
    worth = [(each.best_case_npv + each.worst_case_npv) / 2 if valued else each.pit.value for each in shells]
    return int(np.argmax([0.0, *worth]))


def _pushbacks(deposit: Deposit, shell: Array, final: int, count: int, run: Run) -> tuple[Array, list[pb.Pushback]]:
    """Return each block's pushback, from 1, or 0 if it is in none, and their table."""
    size = np.bincount(shell, deposit.blocks.tonnes, final + 1)[1 : final + 1]
    lasts = valuation.similar_pushbacks(size, count)
    of_shell = np.searchsorted(lasts, np.arange(shell.max() + 1)) + 1
    of_shell[0] = of_shell[final + 1 :] = 0
    pushback = of_shell.astype(np.int8)[shell]
    sizes = np.bincount(of_shell[1 : final + 1], size)[1:]
    if final and (len(lasts) < count or sizes.max() > UNEVEN * sizes.min()):
        run.warnings.append(
            "The shells jump in size, so the pushbacks are few or uneven. More revenue factors may help."
        )
    blocks = np.flatnonzero(pushback)
    mined = response.contents(deposit, blocks, pushback[blocks] - 1, len(lasts))
    return pushback, [pb.Pushback(pushback=i + 1, last_shell=last, mined=mined[i]) for i, last in enumerate(lasts)]
