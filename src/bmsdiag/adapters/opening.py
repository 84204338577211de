"""Chooses the transport for an adapter."""

from difflib import get_close_matches

import can

from bmsdiag.adapters.iso_tp import IsoTp
from bmsdiag.adapters.trace import Trace
from bmsdiag.adapters.transport import Adapter, Address, Transport
from bmsdiag.adapters.wire import open_wire
from bmsdiag.errors import BadInput
from bmsdiag.text import COMMA, Text


def ensure_known_interface(name: str) -> None:
    known = sorted(can.VALID_INTERFACES)
    if name not in known:
        raise BadInput(
            Text("There is no adapter driver named “{name}”.", "没有名为“{name}”的适配器驱动。").format(
                name=name
            ),
            Text("Use one of: {names}", "请使用以下之一：{names}").format(
                names=COMMA.join(get_close_matches(name, known) or known)
            ),
        )


def open_transport(adapter: Adapter, address: Address, trace: Trace | None = None) -> Transport:
    if adapter.interface:
        ensure_known_interface(adapter.interface)
    wire = open_wire(adapter, trace)
    try:
        return IsoTp(wire, address)
    except BaseException:
        wire.close()
        raise
