"""`decode --json` at 100,000 and 1,000,000 frames."""

import random
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import BMSDIAG, run
from tests.support.bus_log import save_log, talk

Frames = Iterator[tuple[int, bytes]]


def short_reads() -> Frames:
    for number in count():
        yield from talk(("22E006", f"62E006{number % 4000:04X}"))


def cell_sweeps() -> Frames:
    while True:
        yield from talk(("22E114", "62E114" + "0E74" * 106))


def busy_bus() -> Frames:
    chance = random.Random(1)
    for frame in cell_sweeps():
        yield frame
        yield from ((0x100 + chance.randrange(150), chance.randbytes(8)) for _ in range(9))


def decoding() -> Iterator[tuple[str, str]]:
    """The measure, and its figures."""
    traffic = {"90 % broadcasts": busy_bus, "cell sweeps only": cell_sweeps, "short reads only": short_reads}
    with TemporaryDirectory() as folder:
        for name, frames in traffic.items():
            for size in (100_000, 1_000_000):
                log = save_log(Path(folder, "bus.log"), islice(frames(), size))
                used = run([*BMSDIAG, "decode", log, "--json"])
                yield (
                    f"`decode`, {size:,} frames, {name}",
                    f"{used.cpu_seconds:.1f} s of CPU, {used.megabytes:.0f} MB",
                )
