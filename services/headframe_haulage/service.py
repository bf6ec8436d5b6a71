"""The operations of the haulage service."""

from headframe_haulage.compare import answer as compare
from headframe_haulage.compare.validate import validate as validate_compare
from headframe_haulage.cycle import answer as cycle
from headframe_haulage.cycle.validate import validate as validate_cycle
from headframe_haulage.dust import answer as dust
from headframe_haulage.dust.request import validate as validate_dust
from headframe_haulage.fleet import answer as fleet
from headframe_haulage.fleet.validate import validate as validate_fleet
from headframe_haulage.forecast import answer as forecast
from headframe_haulage.forecast.validate import validate as validate_forecast
from headframe_runtime.operation import Implementation


def _nothing_to_load() -> None:
    """Plain arithmetic is as quick the first time."""


OPERATIONS = {
    "cycle": Implementation(validate_cycle, cycle.answer, cycle.warm_up),
    "fleet": Implementation(validate_fleet, fleet.answer, _nothing_to_load),
    "compare": Implementation(validate_compare, compare.answer, _nothing_to_load),
    "forecast": Implementation(validate_forecast, forecast.answer, _nothing_to_load),
    "dust": Implementation(validate_dust, dust.answer, _nothing_to_load),
}
