import sys
from types import SimpleNamespace

import can
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from bmsdiag.adapters import discovery
from bmsdiag.adapters.discovery import attached_adapters
from bmsdiag.adapters.transport import Adapter


def serial_port(name, vid=None, pid=None, hwid="USB"):
    port = ListPortInfo(name, skip_link_detection=True)
    port.vid, port.pid, port.hwid = vid, pid, hwid
    return port


def test_only_local_hardware_is_searched_and_unknown_ports_get_no_interface(monkeypatch):
    asked = []

    def detect(interface):
        asked.append(interface)
        if interface == "pcan":
            raise OSError("broken driver")
        return {
            "kvaser": [
                {"channel": 0, "device_name": "Leaf"},
                {"channel": 1, "device_name": "Kvaser Virtual CAN Driver"},
            ],
            "vector": [{"channel": 0, "channel_index": 3}],
        }.get(interface, [])

    ports = [
        serial_port("COM3", 0x16D0, 0x117E),
        serial_port("COM4", 0x1A86, 0x7523),
        serial_port("ttyS0", hwid="n/a"),
    ]
    usb = [SimpleNamespace(idVendor=0x1D50, idProduct=0x606F), SimpleNamespace(idVendor=1, idProduct=2)]
    monkeypatch.setattr(can, "detect_available_configs", detect)
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setitem(sys.modules, "usb.core", SimpleNamespace(find=lambda find_all: usb))
    monkeypatch.setattr(discovery, "installed_drivers", lambda: {"OpenPort 2.0": "op20pt32.dll"})

    assert [each.adapter for each in attached_adapters()] == [
        Adapter("kvaser", 0),
        Adapter("vector", 0, options={"channel_index": 3}),
        Adapter("slcan", "COM3"),
        Adapter(None, "COM4"),
        Adapter("gs_usb", 0),
        Adapter("j2534", "OpenPort 2.0"),
    ]
    assert set(asked) <= can.VALID_INTERFACES - {
        "socketcand",
        "udp_multicast",
        "neovi",
        "nixnet",
        "etas",
        "serial",
    }
