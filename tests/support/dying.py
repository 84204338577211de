"""`python dying.py N ARGUMENTS`: runs bmsdiag, and is killed just before its Nth request, record or file step.

If it lives, the file `points` lists them all.
"""

import os
import signal
import sys
import threading
from pathlib import Path

from bmsdiag.cli.main import run
from bmsdiag.records.store import Records
from bmsdiag.uds.channel import Channel

points = []


def watch(owner, name, kind_of):
    original = getattr(owner, name)

    def watched(*arguments, **options):
        if threading.current_thread() is threading.main_thread() and (kind := kind_of(*arguments)):
            if len(points) == int(sys.argv[1]):
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            points.append(kind)
        return original(*arguments, **options)

    setattr(owner, name, watched)


watch(Channel, "_exchange", lambda _, request, *_rest: request[:1].hex().upper())
watch(Records, "add", lambda *_: "record")
watch(os, "fsync", lambda _: any(Path().glob(".car.json.*")) and "flush")
watch(os, "link", lambda _, target: Path(target).name == "car.json" and "link")
status = run(sys.argv[2:])
Path("points").write_text(" ".join(points))
sys.exit(status)
