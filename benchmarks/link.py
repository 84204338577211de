"""Start-up, sweeps, waiting and memory, beside the plain script on the same ECU process."""

from collections.abc import Iterator
from statistics import median

from benchmarks.harness import BMSDIAG, FAULTS, SCRIPT, Run, ecu, median_seconds, paired, run

Row = tuple[str, str, str]
"""The measure, bmsdiag's figure, and the script's."""
_WAIT_SECONDS = 8


def start_up() -> Iterator[Row]:
    with ecu() as port:
        commands = {
            "`read-dtc`": ["read-dtc", "-i", "slcan", "-c", port],
            "`read-dtc --json`": ["read-dtc", "--json", "-i", "slcan", "-c", port],
            "`show P0AA073`": ["show", "P0AA073"],
            "`--help`": ["--help"],
        }
        script, *ours = paired([[*SCRIPT, port, "codes"], *([*BMSDIAG, *c] for c in commands.values())], 15)
    yardstick = median_seconds(script)
    for name, runs in zip(commands, ours, strict=True):
        seconds = median_seconds(runs)
        yield (
            f"{name}, whole process",
            f"{seconds * 1000:.0f} ms ({seconds / yardstick:.2f}×)",
            f"{yardstick * 1000:.0f} ms",
        )
    yield (
        "Peak memory of `read-dtc`",
        *(f"{max(r.megabytes for r in runs):.0f} MB" for runs in (ours[0], script)),
    )


def _sweeping(port: str, count: int) -> list[object]:
    return [
        *BMSDIAG,
        "data",
        "cell_voltages",
        "--json",
        "-n",
        count,
        "--interval",
        0,
        "-i",
        "slcan",
        "-c",
        port,
    ]


def sweeps() -> Iterator[Row]:
    def rate(runs: list[Run]) -> float:
        return median((len(r.line_times) - 1) / (r.line_times[-1] - r.line_times[0]) for r in runs)

    with ecu() as port:
        ours, script = map(
            rate, paired([_sweeping(port, 300), [*SCRIPT, port, "cells", 300]], 3, time_lines=True)
        )
    yield "Sweeps of 106 cells a second", f"{ours:.0f} ({ours / script:.1f}×)", f"{script:.0f}"


def waiting() -> Iterator[Row]:
    """The extra CPU of a read that the ECU keeps pending, over the extra time."""

    def cpu_seconds(runs: list[Run]) -> float:
        return median(each.cpu_seconds for each in runs)

    slow = [*["7F1978", 0.5] * (2 * _WAIT_SECONDS), FAULTS]
    results = []
    for reply in ([FAULTS], slow):
        with ecu(chatter_hz=1000, replies={"1902FF": reply}) as port:
            results.append(
                paired([[*BMSDIAG, "read-dtc", "-i", "slcan", "-c", port], [*SCRIPT, port, "codes"]], 3)
            )
    shares = (
        (cpu_seconds(waited) - cpu_seconds(prompt)) / (median_seconds(waited) - median_seconds(prompt))
        for prompt, waited in zip(*results, strict=True)
    )
    yield "CPU while waiting, 1,000 other frames a second", *(f"{share:.1%} of a core" for share in shares)


def watching() -> Iterator[Row]:
    with ecu() as port:
        short, long = (run(_sweeping(port, count)).megabytes for count in (500, 5000))
    yield "Peak memory of `data` after 500 and 5,000 sweeps", f"{short:.0f} MB, {long:.0f} MB", ""
