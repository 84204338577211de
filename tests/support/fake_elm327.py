"""An ELM327 with a `FrameEcu` behind it. Its time is counted, never waited for."""

import re

from tests.support.serial_device import SerialDevice

DEFAULTS = {
    "E": "1",
    "S": "1",
    "H": "0",
    "R": "1",
    "CAF": "1",
    "ST": "32",
    "SP": "0",
    "CP": "18",
    "SH": "7DF",
    "CSM": "1",
}
SETTING = re.compile(
    "AT(FCSH|FCSD|FCSM|CAF|CFC|CEA|CSM|AL|CRA|CP|CF|CM|PB|SH|SP|ST|AT|TA|[DEHLRS])([0-9A-F]*)"
)


class FakeElm327(SerialDevice):
    """It says OK to the settings in `ignores`, and ? to those in `refuses`. `version` 2.1 waits out a pending.
    `mangle` may change the lines of each reply. `buffer_frames` is how many fit if they come with no gaps."""

    def __init__(
        self,
        ecu,
        ignores=(),
        refuses=(),
        version="1.5",
        mangle=lambda lines: lines,
        buffer_frames=999,
        **options,
    ):
        self.ecu, self.ignores, self.refuses, self.version = ecu, ignores, refuses, version
        self.mangle, self.buffer_frames = mangle, buffer_frames
        self.settings = dict(DEFAULTS)
        self.sent = []
        self.commands = []
        self._line, self._coming, self._monitoring = b"", [], False
        super().__init__(**options)
        self.link = ["-i", "elm327", "-c", self.channel]

    def on_byte(self, byte):
        if self._monitoring:
            self._monitoring = False
            self.write(b"STOPPED\r\r>")
        elif byte != b"\r":
            self._line += byte
        else:
            echo = self._line + b"\r" if self.settings["E"] == "1" else b""
            # A return by itself repeats the last command.
            self.commands.append(self._line.decode().replace(" ", "") or self.commands[-1])
            self._line = b""
            lines = self._obey(self.commands[-1])
            self.write(
                echo
                + "".join(f"{line}\r" for line in lines).encode("latin-1")
                + (b"" if self._monitoring else b"\r>")
            )

    def _obey(self, command):
        if command == "ATZ":
            self.settings = dict(DEFAULTS)
            return ["", f"ELM327 v{self.version}"]
        if command == "ATMA":
            self._monitoring, coming, self._coming = True, self._coming, []
            # The ECU is alone on this bus: unless the chip acknowledges a frame, nobody does.
            flag = "" if self.settings["CSM"] == "0" else "<RX ERROR"
            return [self._shown(frame) + flag for _, frame in coming]
        if (setting := SETTING.fullmatch(command)) and setting[1] not in self.refuses:
            if setting[1] not in self.ignores:
                self.settings[setting[1]] = setting[2]
            return ["OK"]
        if not re.fullmatch("([0-9A-F]{2})+", command):
            return ["?"]
        data = bytes.fromhex(command)
        if len(data) > 7 and self.settings["CAF"] == "0" and "AL" not in self.settings:
            return ["?"]
        if self.settings["CAF"] == "1":
            # Copies have been seen to cut a long request short rather than refuse it.
            data = bytes([len(data[:7])]) + data[:7]
        if self._bitrate() != self.ecu.bitrate:
            return ["CAN ERROR"]
        header = self.settings["SH"]
        can_id = int(header if len(header) == 3 else self.settings["CP"] + header, 16)
        self._coming = self._send(can_id, bytes.fromhex(self.settings.get("CEA", "")) + data)
        return self.mangle(self._listen() or ["NO DATA"]) if self.settings["R"] == "1" else []

    def _bitrate(self):
        if self.settings["SP"] == "B":
            return 500_000 // int(self.settings["PB"][2:], 16)
        return {"6": 500_000, "7": 500_000, "8": 250_000, "9": 250_000}.get(self.settings["SP"])

    def _send(self, can_id, data):
        self.sent.append((can_id, data.ljust(8, b"\0")))
        is_wide = self.settings["SP"] in "79" or (self.settings["SP"] == "B" and self.settings["PB"] < "80")
        return self.ecu.take(*self.sent[-1]) if is_wide == (can_id > 0x7FF) else []

    def _listen(self):
        lines, wait = [], int(self.settings["ST"], 16) * 0.004
        while self._coming and self._coming[0][0] <= wait:
            frame = self._coming.pop(0)[1]
            if int(self.settings.get("CRA", "7E8"), 16) != self.ecu.rx and "CF" not in self.settings:
                continue
            lines.append(self._shown(frame))
            content = frame[len(self.ecu.testers) :]
            if content[0] >> 4 == 1 and self.settings.get("FCSM") == "1":
                flow = bytes.fromhex(self.settings["FCSD"])
                self._coming = self._send(int(self.settings["FCSH"], 16), flow)
                if len(self._coming) > self.buffer_frames and not flow[-1]:
                    return [
                        *lines,
                        *(self._shown(f) for _, f in self._coming[: self.buffer_frames]),
                        "BUFFER FULL",
                    ]
            if content[1] == 0x7F and content[3] == 0x78 and self.version >= "2.1":
                wait = 5
        return lines

    def _shown(self, frame):
        if self.settings["H"] == "0":
            return frame[1 : 1 + frame[0]].hex().upper() if frame[0] < 8 else "0: " + frame[2:].hex().upper()
        head = self.ecu.rx.to_bytes(4).hex(" ") if self.ecu.rx > 0x7FF else f"{self.ecu.rx:03X}"
        line = f"{head} {frame.hex(' ')} ".upper()
        return line if self.settings["S"] == "1" else line.replace(" ", "")
