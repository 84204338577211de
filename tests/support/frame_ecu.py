"""An ECU with no clock and no thread, for the fake adapters: a frame goes in, timed frames come out."""

from tests.support.reference import reassemble
from tests.support.scripted import Cut, steps_for, with_usual_replies


class FrameEcu:
    """`replies` is as for `ScriptedEcu`. A frame out is (seconds after the one before, data)."""

    def __init__(self, replies=(), tx=0x78B, rx=0x7CB, extended=None, bitrate=500_000, block_size=0, gap=0):
        self.replies = with_usual_replies(replies)
        self.tx, self.rx, self.bitrate, self.block_size = tx, rx, bitrate, block_size
        self.own, self.testers = (bytes([byte]) for byte in extended) if extended else (b"", b"")
        self.gap = gap
        self.requests = []
        self.flow_controls = []
        self._incoming = []
        self._held = []

    def steps(self, request):
        """The table's replies and pauses for a whole request."""
        key = request.hex().upper()
        self.requests.append(key)
        return steps_for(self.replies, key)

    def take(self, can_id, data):
        if can_id != self.tx or len(data) != 8 or not data.startswith(self.own):
            return []
        frame = data[len(self.own) :]
        kind = frame[0] >> 4
        if kind == 3:
            self.flow_controls.append(frame[:3])
            held, self._held = self._held, []
            return held
        if kind == 2 and (not self._incoming or frame[0] & 15 != len(self._incoming) % 16):
            self._incoming = []
            return []
        self._incoming = [*self._incoming, frame] if kind == 2 else [frame]
        request, first = reassemble(self._incoming)[0], self._incoming[0]
        if kind and len(request) < int.from_bytes(first[:2]) & 0xFFF:
            block_ended = kind == 1 or (self.block_size and (len(self._incoming) - 1) % self.block_size == 0)
            return [(0, self._padded(bytes([0x30, self.block_size, self.gap])))] if block_ended else []
        self._incoming = []
        return list(self._frames(self.steps(request)))

    def _frames(self, steps):
        pause, room = 0, 7 - len(self.testers)
        for step in steps:
            if not isinstance(step, str):
                pause += step
                continue
            message = bytes.fromhex(step)
            if len(message) <= room:
                yield pause, self._padded(bytes([len(message)]) + message)
            else:
                yield pause, self._padded((0x1000 | len(message)).to_bytes(2) + message[: room - 1])
                starts = range(room - 1, len(message), room)
                self._held = [
                    (0, self._padded(bytes([0x20 | number & 15]) + message[at : at + room]))
                    for number, at in enumerate(starts[:-1] if isinstance(step, Cut) else starts, 1)
                ]
            pause = 0

    def _padded(self, frame):
        return (self.testers + frame).ljust(8, b"\xaa")
