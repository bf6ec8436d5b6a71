"""Summaries of equally likely values."""

from typing import Any

import numpy as np

from headframe_orebody.table import Array


def spread_of(values: Array, name: str) -> dict[str, Any]:
    """Return the fields `mean_NAME`, `p10_NAME`, `p50_NAME` and `p90_NAME`."""
    quantiles = {f"p{each}_{name}": np.quantile(values, each / 100) for each in (10, 50, 90)}
    return {f"mean_{name}": values.mean(), **quantiles}
