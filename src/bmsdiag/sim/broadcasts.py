"""Frames that the simulator sends unasked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import can

from bmsdiag.sim.data_table import Values
from bmsdiag.sim.misbehaviour import Misbehaviour
from bmsdiag.sim.state import State
from bmsdiag.vehicles.profile import Profile


@dataclass(frozen=True)
class Broadcast:
    seconds: float
    frames: Callable[[State, Values], Iterable[can.Message]]
    """Called once a period. While it gives no frames, it is called only a few times a second."""


def broadcasts_for(profile: Profile) -> list[Broadcast]:
    """Everything that goes out by itself while this vehicle is played."""
    return [Broadcast(0.01, _other_control_units)]


def _other_control_units(state: State, values: Values) -> list[can.Message]:
    return [
        can.Message(arbitration_id=0x100 + 0x20 * sender, is_extended_id=False, data=bytes([sender] * 8))
        for sender in range(10 if state.does(Misbehaviour.BUSY_BUS) else 0)
    ]
