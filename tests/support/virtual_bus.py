"""Several ECUs and other traffic on one virtual bus."""

import threading
import uuid

import can


class VirtualBus:
    """`FrameEcu`s on a virtual bus. `chatter` is frames that are sent over and over."""

    def __init__(self, *ecus, chatter=()):
        self.ecus, self.chatter = ecus, list(chatter)
        self.channel = uuid.uuid4().hex + "x"
        self.link = ["-i", "virtual", "-c", self.channel]
        self.sent = []
        self._bus = can.Bus(interface="virtual", channel=self.channel, ignore_config=True)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def stop(self):
        self._stopped.set()
        self._thread.join()
        self._bus.shutdown()

    def _serve(self):
        while not self._stopped.is_set():
            for frame in self.chatter:
                self._bus.send(frame)
            if heard := self._bus.recv(0.02):
                self.sent.append(heard)
                for ecu in self.ecus:
                    for pause, data in ecu.take(heard.arbitration_id, bytes(heard.data)):
                        self._stopped.wait(pause)
                        self._bus.send(
                            can.Message(arbitration_id=ecu.rx, is_extended_id=ecu.rx > 0x7FF, data=data)
                        )
