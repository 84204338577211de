"""What a technician sets once: the adapter, the vehicle, the language, the workshop."""

from pathlib import Path
from typing import Annotated

import msgspec

from bmsdiag.files import unwritable, write_atomically
from bmsdiag.home import home
from bmsdiag.text import Language, Text
from bmsdiag.vehicles.profile import Bitrate, CanId
from bmsdiag.vehicles.schema import Entry, convert, mistake_in, read_toml

FORMAT = 1
Seconds = Annotated[float, msgspec.Meta(ge=0.05, le=60)]


class Settings(Entry, frozen=True, kw_only=True, omit_defaults=True):
    language: Language | None = None
    profile: str | None = None
    interface: str | None = None
    channel: str | int | None = None
    bitrate: Bitrate | None = None
    fd: bool = False
    data_bitrate: Bitrate | None = None
    tx: CanId | None = None
    rx: CanId | None = None
    timeout: Seconds | None = None
    key_command: str | None = None
    technician: str | None = None
    workshop_name: str | None = None
    workshop_phone: str | None = None
    workshop_email: str | None = None
    workshop_address: str | None = None
    options: dict[str, str | int | float | bool] = msgspec.field(default_factory=dict)
    """Passed to the adapter's driver as they are."""


def settings_path() -> Path:
    return home() / "settings.toml"


def load_settings() -> Settings:
    path = settings_path()
    if not path.is_file():
        return Settings()
    data = read_toml(path)
    if (found := data.pop("format", FORMAT)) != FORMAT:
        problem = Text(
            "this release reads format {known}; found {found}. A higher number needs a newer bmsdiag.",
            "本版本只能读取格式 {known}，实际为 {found}。更高的格式需要升级 bmsdiag。",
        )
        raise mistake_in(path, "format", problem.format(known=FORMAT, found=found))
    return convert(data, Settings, path)


def save_settings(settings: Settings) -> None:
    import tomli_w

    path = settings_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path, error) from error
    write_atomically(path, tomli_w.dumps({"format": FORMAT, **msgspec.to_builtins(settings)}).encode())
