"""An ECU that sends recorded frames exactly as they were recorded, on a virtual bus."""

from tests.support.bus_thread import BusThread


class ReplayingEcu(BusThread):
    """`recordings` maps a request's hex to its reply frames (`7EC03620101`). Each reading takes the next one."""

    def __init__(self, tx, rx, recordings, *, address=b""):
        self._tx, self._rx, self._address = tx, rx, address
        self._recordings = {request: list(replies) for request, replies in recordings.items()}
        self.requests = []
        super().__init__("--timeout", "5")

    def _serve(self):
        waiting = []
        while not self._stopped.is_set():
            frame = self._bus.recv(0.02)
            if not frame or (frame.arbitration_id, frame.is_extended_id) != (self._tx, self._tx > 0x7FF):
                continue
            if not frame.data.startswith(self._address):
                continue
            data = bytes(frame.data[len(self._address) :])
            if data[0] == 0x30:
                due, waiting = waiting, []
            else:
                first, *waiting = self._reply(data[1 : 1 + data[0]].hex().upper())
                due = [first]
            for line in due:
                digits = 8 if self._rx > 0x7FF else 3
                can_id, payload = int(line[:digits], 16), bytes.fromhex(line[digits:])
                self._put(can_id, payload)

    def _reply(self, request):
        self.requests.append(request)
        if left := self._recordings.get(request):
            return left.pop(0) if len(left) > 1 else left[0]
        return [f"{self._rx:03X}{'F1' * len(self._address)}037F{request[:2]}31"]
