"""Writes made-up conversations as candump logs, with ISO-TP framing that owes nothing to the product."""


def segments(message, address=None, size=8):
    """The data of the frames that carry this message, given as hex."""
    payload, prefix = bytes.fromhex(message), b"" if address is None else bytes([address])
    room = size - len(prefix)
    if len(payload) < 8 - len(prefix):
        return [(prefix + bytes([len(payload)]) + payload).ljust(8, b"\xaa")]
    if len(payload) <= room - 2:
        return [(prefix + bytes([0, len(payload)]) + payload).ljust(size, b"\xaa")]
    heading = (
        (0x1000 | len(payload)).to_bytes(2) if len(payload) < 4096 else b"\x10\0" + len(payload).to_bytes(4)
    )
    frames = [heading + payload[: room - len(heading)]]
    for number, at in enumerate(range(room - len(heading), len(payload), room - 1), 1):
        frames.append(bytes([0x20 | number & 15]) + payload[at : at + room - 1])
    return [(prefix + frame).ljust(size, b"\xaa") for frame in frames]


def said(sender, listener, message, address=None, listener_address=None, size=8):
    """(id, data) for each frame of a message, with the listener's flow control."""
    frames = [(sender, data) for data in segments(message, address, size)]
    flow = (b"" if listener_address is None else bytes([listener_address])) + b"\x30\0\0"
    return [frames[0], (listener, flow.ljust(8, b"\xaa")), *frames[1:]] if len(frames) > 1 else frames


def talk(*turns, tx=0x78B, rx=0x7CB, tx_address=None, rx_address=None, size=8):
    """Each turn is a request and then its replies: `talk(("22F190", "7F2278", "62F190..."))`."""
    frames = []
    for request, *replies in turns:
        frames += said(tx, rx, request, tx_address, rx_address, size) if request else []
        for reply in replies:
            frames += said(rx, tx, reply, rx_address, tx_address, size)
    return frames


def save_log(path, frames, gap=0.001):
    """A frame is (id, data), or (id, data, time)."""
    with path.open("w", encoding="ascii") as file:
        for number, (can_id, data, *time) in enumerate(frames):
            name = f"{can_id:08X}" if can_id > 0x7FF else f"{can_id:03X}"
            mark = "##1" if len(data) > 8 else "#"
            file.write(f"({time[0] if time else number * gap:.6f}) can0 {name}{mark}{data.hex()}\n")
    return path
