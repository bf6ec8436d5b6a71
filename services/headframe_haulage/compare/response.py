"""From cash flows to the response."""

from collections.abc import Iterator, Mapping

from headframe.haulage.v1 import compare_pb2 as pb
from headframe.text import number
from headframe_haulage.compare.problem import Costing, Flows, Problem, Resistances


def summary(costs: list[pb.SystemCost]) -> str:
    best = min(costs, key=lambda each: each.present_cost)
    base = costs[0]
    text = f"{best.system} costs {number(best.total_cost, 4)}, or {number(best.cost_per_t, 3)} a tonne"
    text += f", and has {'the lowest' if len(costs) > 1 else 'a'} present cost"
    text += f"{',' if len(costs) > 1 else ' of'} {number(best.present_cost, 4)}."
    if best.HasField("saving_fraction") and best.HasField("present_saving_fraction"):
        text += f" Against {base.system} it saves {best.saving_fraction:.1%} undiscounted"
        text += f" and {best.present_saving_fraction:.1%} discounted, and is ahead from year {best.break_even_year}."
    return text


def response(
    problem: Problem, costing: Costing, belts: Mapping[str, Resistances], swings: Mapping[str, list[Costing]]
) -> pb.CompareResponse:
    equipment = (
        pb.EquipmentCost(
            system=row.system,
            name=row.name,
            replacements=int(flows.replacements.sum()),
            relocations=int(flows.relocations.sum()),
            total_cost=flows.cost.sum(),
            present_cost=flows.present.sum(),
        )
        for row, flows in zip(problem.equipment, costing.by_equipment, strict=True)
    )
    return pb.CompareResponse(
        system_costs=(_system(problem, costing, name) for name in problem.systems),
        equipment_costs=equipment,
        conveyor_power=(_conveyor(name, each) for name, each in belts.items()),
        sensitivities=(
            _swing(problem, name, input, *each) for name in problem.systems for input, each in swings.items()
        ),
        cash_flows=(row for name, flows in costing.by_system.items() for row in _years(name, flows)),
    )


def _system(problem: Problem, costing: Costing, name: str) -> pb.SystemCost:
    flows, base = costing.by_system[name], costing.by_system[problem.systems[0]]
    total, present = flows.cost.sum(), flows.present.sum()
    present_t = sum(t / (1 + problem.discount) ** (i + problem.cash_delay) for i, t in enumerate(problem.tonnes))
    comparable = flows is not base and base.cost.sum() > 0 and base.present.sum() > 0
    return pb.SystemCost(
        system=name,
        total_cost=total,
        present_cost=present,
        cost_per_t=total / sum(problem.tonnes),
        levelised_cost_per_t=present / present_t,
        saving_fraction=1 - total / base.cost.sum() if comparable else None,
        present_saving_fraction=1 - present / base.present.sum() if comparable else None,
        break_even_year=costing.break_even_year[name],
        capital_cost=flows.capital.sum(),
        replacement_cost=flows.replacement.sum(),
        operating_cost=flows.operating.sum(),
        relocation_cost=flows.relocation.sum(),
        salvage=flows.salvage.sum(),
        fuel_l=flows.fuel_l.sum(),
        electricity_kwh=flows.kwh.sum(),
        co2_t=flows.co2_t.sum(),
    )


def _conveyor(name: str, forces: Resistances) -> pb.ConveyorPower:
    return pb.ConveyorPower(
        conveyor=name,
        power_kw=forces.power_kw,
        main_kn=forces.main / 1e3,
        secondary_kn=forces.secondary / 1e3,
        special_kn=forces.special / 1e3,
        slope_kn=forces.slope / 1e3,
        drive_kn=(forces.main + forces.secondary + forces.special + forces.slope) / 1e3,
    )


def _swing(problem: Problem, name: str, changed: str, low: Costing, high: Costing) -> pb.Sensitivity:
    own, base = (
        [each.by_system[system].present.sum() for each in (low, high)] for system in (name, problem.systems[0])
    )
    row = pb.Sensitivity(system=name, input=changed, low_present_cost=own[0], high_present_cost=own[1])
    if name != problem.systems[0]:
        row.low_present_saving, row.high_present_saving = base[0] - own[0], base[1] - own[1]
    return row


def _years(name: str, flows: Flows) -> Iterator[pb.CashFlow]:
    so_far, present_so_far = flows.cost.cumsum(), flows.present.cumsum()
    for index in range(len(so_far)):
        yield pb.CashFlow(
            system=name,
            year=index + 1,
            capital_cost=flows.capital[index],
            replacement_cost=flows.replacement[index],
            operating_cost=flows.operating[index],
            relocation_cost=flows.relocation[index],
            salvage=flows.salvage[index],
            cumulative_cost=so_far[index],
            cumulative_present_cost=present_so_far[index],
            co2_t=flows.co2_t[index],
        )
