"""Where bmsdiag keeps its files."""

import os
from pathlib import Path


def home() -> Path:
    if moved := os.environ.get("BMSDIAG_HOME"):
        return Path(moved).expanduser()
    import platformdirs

    return platformdirs.user_data_path("bmsdiag", appauthor=False)
