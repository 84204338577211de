"""An ECU that answers from a table, on a virtual bus, with ISO-TP framing of its own."""

from tests.support.bus_thread import BusThread
from tests.support.reference import reassemble

VIN = "LGWEEUA59NE000123"


def text_reply(did, words):
    return [f"62{did}{words.encode().hex()}"]


def with_usual_replies(replies):
    return {"22F190": text_reply("F190", VIN), "3E00": ["7E00"], "3E80": [], **dict(replies)}


def steps_for(replies, request):
    """A table's replies and pauses for a request in hex."""
    keys = [request, *(request[:length] + "*" for length in range(len(request), -1, -2))]
    steps = next((replies[key] for key in keys if key in replies), [f"7F{request[:2]}31"])
    return steps(request) if callable(steps) else steps


class Cut(str):
    """A reply whose last frame is never sent."""


class ScriptedEcu(BusThread):
    """`replies` maps a request's hex (`19*` matches by prefix) to a list of replies and pauses in seconds,
    or to a function from the request's hex to such a list. An unlisted request is refused with NRC 31."""

    def __init__(self, replies, tx=0x78B, rx=0x7CB):
        self.replies = with_usual_replies(replies)
        self.requests = []
        self.frames = []
        self._tx, self._rx = tx, rx
        super().__init__("--timeout", "0.4")

    def _serve(self):
        frames = []
        while not self._stopped.is_set():
            if not (frame := self._next_frame(0.02)) or frame[0] >> 4 == 3:
                continue
            frames = [*frames, frame] if frame[0] >> 4 == 2 else [frame]
            if frame[0] >> 4 == 1:
                self._send(b"\x30\x00\x00")
            request = reassemble(frames)[0]
            if frame[0] >> 4 == 0 or len(request) == int.from_bytes(frames[0][:2]) & 0xFFF:
                self._answer(request.hex().upper())

    def _next_frame(self, timeout):
        frame = self._bus.recv(timeout)
        if frame is None or frame.arbitration_id != self._tx:
            return None
        self.frames.append(frame)
        return bytes(frame.data)

    def _answer(self, request):
        self.requests.append(request)
        for step in steps_for(self.replies, request):
            if not isinstance(step, str):
                self._stopped.wait(step)
            elif len(message := bytes.fromhex(step)) <= 7:
                self._send(bytes([len(message)]) + message)
            else:
                self._send((0x1000 | len(message)).to_bytes(2) + message[:6])
                self._next_frame(1)
                starts = range(6, len(message), 7)
                for number, at in enumerate(starts[:-1] if isinstance(step, Cut) else starts, 1):
                    self._send(bytes([0x20 | number & 15]) + message[at : at + 7])

    def _send(self, data):
        self._put(self._rx, data.ljust(8, b"\xaa"))


def in_turn(*turns):
    """Answers differently each time; the last turn repeats."""
    left = list(turns)
    return lambda request: left.pop(0) if len(left) > 1 else left[0]
