"""Turns a request into a deposit. Faults in the blocks themselves are found here, as their columns are read."""

import numpy as np

from headframe.errors import Faults
from headframe.openpit.v1 import cuts_pb2, pit_pb2, plan_pb2, schedule_pb2, shells_pb2
from headframe_openpit.deposit import Deposit
from headframe_orebody import economics, slopes
from headframe_orebody.blocks import Blocks, read_blocks
from headframe_orebody.table import Array, Table

Request = pit_pb2.PitRequest | shells_pb2.ShellsRequest | cuts_pb2.CutsRequest | schedule_pb2.ScheduleRequest


def validate(request: Request, faults: Faults) -> None:
    if request.HasField("slopes"):
        slopes.validate_slopes(request.slopes, faults)
    economics.validate_economics(request.economics, faults)


def read_deposit(request: Request) -> Deposit:
    blocks = read_blocks(request.block_model)
    priced = request.HasField("economics")
    values = economics.computed_values(blocks, request.economics) if priced else economics.given_values(blocks)
    return Deposit(blocks, values, slopes.read_slopes(request.slopes, blocks))


def read_mined(plan: plan_pb2.Plan, path: str, blocks: Blocks) -> Array:
    """Flag the blocks that a plan mines, in any period."""
    table = Table(plan.blocks.columns, f"{path}.blocks")
    mined = np.zeros(len(blocks), bool)
    if table.rows:
        rows = blocks.rows_of(table, "block")
        mined[rows[table.numbers("period", least=1, missing=0) > 0] if table.find("period") else rows] = True
    return mined
