"""The yardstick: what a careful programmer would write with udsoncan and can-isotp alone.

python plain_script.py PORT codes
python plain_script.py PORT cells COUNT     prints the time of each sweep's end
"""

import sys
import time

import can
import isotp
import udsoncan
from udsoncan.client import Client
from udsoncan.connections import PythonIsoTpConnection


def main() -> None:
    port, task = sys.argv[1:3]
    filters = [{"can_id": 0x7CB, "can_mask": 0x7FF, "extended": False}]
    config = {
        "data_identifiers": {0xF190: udsoncan.AsciiCodec(17), 0xE114: ">106H"},
        "use_server_timing": False,
    }
    with can.Bus(port, "slcan", bitrate=500_000, sleep_after_open=0, can_filters=filters) as bus:
        # No Notifier, which would cost a second at shutdown, and no pauses for flow control.
        stack = isotp.CanStack(
            bus, address=isotp.Address(txid=0x78B, rxid=0x7CB), params={"tx_padding": 0, "blocksize": 0}
        )
        with Client(PythonIsoTpConnection(stack), config=config, request_timeout=60) as client:
            if task == "codes":
                print(client.read_data_by_identifier_first(0xF190))
                for dtc in client.get_dtc_by_status_mask(0xFF).service_data.dtcs:
                    print(f"{dtc.id:06X} {dtc.status.get_byte_as_int():02X}")
            else:
                for _ in range(int(sys.argv[3])):
                    cells = [millivolts / 1000 for millivolts in client.read_data_by_identifier_first(0xE114)]
                    print(time.time(), cells, flush=True)


if __name__ == "__main__":
    main()
