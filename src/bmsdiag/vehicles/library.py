"""Where profiles are found: shipped with the product, in the user's own folder, or at a path."""

import os
from pathlib import Path

from bmsdiag.errors import BadInput
from bmsdiag.files import hidden_ending, is_there
from bmsdiag.home import expanded, home
from bmsdiag.text import COMMA, Text
from bmsdiag.vehicles.profile import PROFILE_FILE

_PACKAGE = Path(__file__).parent.parent
# The wheel carries procedures/ inside the package; a source checkout has it at the top.
SHIPPED = (
    _PACKAGE / "procedures" if (_PACKAGE / "procedures").is_dir() else _PACKAGE.parents[1] / "procedures"
)


def user_folder() -> Path:
    return home() / "profiles"


def known_profiles() -> dict[str, Path]:
    """Profile files by name. A user's file cannot take a shipped profile's name."""
    is_there(user_folder())  # raises where the data folder may not be entered
    found = {file.stem: file for file in user_folder().glob("*.toml")}
    for folder in (user_folder(), SHIPPED):
        found |= {file.parent.name: file for file in folder.glob(f"*/{PROFILE_FILE}")}
    return dict(sorted(found.items()))


def _named(name: str) -> Path | None:
    """As `known_profiles` has it, without listing what may be thousands of files."""
    if Path(name).name != name or not name.strip("."):
        return None
    own = user_folder()
    shipped = [folder / PROFILE_FILE for folder in SHIPPED.iterdir() if folder.name == name.lower()]
    return next(filter(os.path.isfile, [*shipped, own / name / PROFILE_FILE, own / f"{name}.toml"]), None)


def locate(reference: str, beside: Path = Path()) -> Path:
    """The file that a name or a path means. A relative path starts at `beside`."""
    if named := _named(reference) or _named(reference.lower()):
        return named
    path = beside / expanded(reference)
    for candidate in (path / PROFILE_FILE, path, beside / f"{reference}.toml"):
        try:
            if candidate.is_file():
                return candidate
        except OSError:  # a name that no file can have
            break
    raise BadInput(
        Text(
            "There is no profile or profile file “{name}”.", "找不到名为“{name}”的车型配置或配置文件。"
        ).format(name=reference),
        hidden_ending(path)
        or hidden_ending(user_folder() / f"{reference}.toml")
        or Text("Give a file's path, or one of: {names}", "请给出文件路径，或以下之一：{names}").format(
            names=COMMA.join(known_profiles())
        ),
    )
