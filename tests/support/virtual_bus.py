"""Several ECUs and other traffic on one virtual bus."""

from tests.support.bus_thread import BusThread


class VirtualBus(BusThread):
    """`FrameEcu`s on a virtual bus. `chatter` is frames that are sent over and over."""

    def __init__(self, *ecus, chatter=()):
        self.ecus, self.chatter = ecus, list(chatter)
        self.sent = []
        super().__init__()

    def _serve(self):
        while not self._stopped.is_set():
            for frame in self.chatter:
                self._bus.send(frame)
            if heard := self._bus.recv(0.02):
                self.sent.append(heard)
                for ecu in self.ecus:
                    for pause, data in ecu.take(heard.arbitration_id, bytes(heard.data)):
                        self._stopped.wait(pause)
                        self._put(ecu.rx, data)
