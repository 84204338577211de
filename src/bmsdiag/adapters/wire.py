"""CAN frames through any python-can interface. Whatever a driver raises becomes an `AdapterError`."""

import logging
from contextlib import suppress
from typing import Any

import can

from bmsdiag.adapters.trace import Trace
from bmsdiag.adapters.transport import Adapter, is_extended
from bmsdiag.errors import AdapterError
from bmsdiag.text import Text

# The CAN libraries log to stderr unless somebody handles their records.
logging.getLogger().addHandler(logging.NullHandler())

_SEND_TIMEOUT = 1.0


class Wire:
    def __init__(self, bus: can.BusABC, trace: Trace | None = None, *, fd: bool = False) -> None:
        self._bus = bus
        self._trace = trace
        self.fd = fd

    def hear_only(self, can_id: int | None) -> None:
        """Other traffic would starve ISO-TP's timers. None hears everything again."""
        try:
            if can_id is None:
                self._bus.set_filters(None)
            else:
                self._bus.set_filters(
                    [{"can_id": can_id, "can_mask": 0x1FFFFFFF, "extended": is_extended(can_id)}]
                )
        except Exception as error:
            raise _lost(error) from error

    def send(self, frame: can.Message) -> None:
        try:
            self._bus.send(frame, _SEND_TIMEOUT)
        except Exception as error:
            raise _lost(error) from error
        if self._trace:
            self._trace.add(frame, received=False)

    def receive(self, timeout: float) -> can.Message | None:
        """The next frame, error frames included. None may come early, for a frame that was our own echo."""
        try:
            frame = self._bus.recv(timeout)
        except Exception as error:
            raise _lost(error) from error
        if frame is None or not frame.is_rx:
            return None
        if self._trace:
            self._trace.add(frame, received=True)
        return frame

    def close(self) -> None:
        with suppress(Exception):  # an unplugged adapter cannot be closed politely
            self._bus.shutdown()


def open_wire(adapter: Adapter, trace: Trace | None = None) -> Wire:
    config = _configuration(adapter)
    try:
        return Wire(_open_bus(config), trace, fd=bool(config.get("fd")))
    except AdapterError:
        raise
    except Exception as error:
        raise _not_opened(config, error) from error


def _configuration(adapter: Adapter) -> dict[str, Any]:
    given: dict[str, Any] = {
        "interface": adapter.interface,
        "channel": adapter.channel,
        "bitrate": adapter.bitrate,
    }
    if adapter.fd:
        given |= {"fd": True, "data_bitrate": adapter.data_bitrate}
    if adapter.listen_only:
        given["listen_only"] = True
    given = {key: value for key, value in given.items() if value is not None} | dict(adapter.options)
    try:
        config = dict(can.util.load_config(config=given))
    except Exception as error:
        if isinstance(error, can.CanInterfaceNotImplementedError) and '"None"' in str(error):
            raise _not_set() from error
        raise AdapterError(
            Text("The adapter's settings are not usable: {reason}", "适配器设置无法使用：{reason}").format(
                reason=error
            ),
            Text(
                "Check `bmsdiag config`, and python-can's can.ini or .canrc and CAN_ variables.",
                "请检查 `bmsdiag config`，以及 python-can 的 can.ini、.canrc 和 CAN_ 环境变量。",
            ),
        ) from error
    config.setdefault("bitrate", adapter.usual_bitrate)
    if config["interface"] == "canalystii" and config["channel"] is None:
        config["channel"] = 0  # its default opens both channels, and then cannot send
    return config


def _open_bus(config: dict[str, Any]) -> can.BusABC:
    if config["interface"] != "slcan":
        return can.Bus(ignore_config=True, **config)
    from bmsdiag.adapters.slcan import MuteAdapter, Slcan

    options = {key: value for key, value in config.items() if key not in ("interface", "channel")}
    try:
        return Slcan(str(config["channel"] or ""), **options)
    except can.CanInitializationError as error:
        if not isinstance(error.__cause__ or error, MuteAdapter):
            raise
        raise AdapterError(
            Text("No slcan adapter answers on {port}.", "{port} 上没有 slcan 适配器应答。").format(
                port=config["channel"]
            ),
            Text(
                "Check that this is the adapter's port and speed (-c PORT@BAUD). "
                "For an adapter that never answers commands, add: -O sleep_after_open=2",
                "请确认端口和串口速率正确（-c 端口@波特率）。若该适配器从不应答命令，请加上：-O sleep_after_open=2",
            ),
        ) from error


def _reason(error: BaseException) -> str:
    return str(error) or str(error.__cause__ or "") or type(error).__name__


def _not_set() -> AdapterError:
    return AdapterError(
        Text("No CAN adapter is set.", "尚未设置 CAN 适配器。"),
        Text(
            "Set it once, for example: bmsdiag config -i slcan -c COM3\n"
            "Or let the tool find it: bmsdiag doctor\n"
            "To try the tool with no vehicle, add --sim.",
            "只需设置一次，例如：bmsdiag config -i slcan -c COM3\n"
            "或自动查找：bmsdiag doctor\n"
            "没有车辆时可加 --sim 试用。",
        ),
    )


def _not_opened(config: dict[str, Any], error: Exception) -> AdapterError:
    return AdapterError(
        Text("Cannot open the adapter {name}: {reason}", "无法打开适配器 {name}：{reason}").format(
            name=f"{config['interface']} {'' if config['channel'] is None else config['channel']}".strip(),
            reason=_reason(error),
        ),
        Text(
            "Check that it is plugged in, its driver is installed, the channel (-c) is right, "
            "you may use the port, and no other program has it open.",
            "请确认适配器已插好、驱动已安装、通道（-c）正确、有端口访问权限，且未被其他程序占用。",
        ),
    )


def _lost(error: Exception) -> AdapterError:
    return AdapterError(
        Text("The adapter stopped working: {reason}", "适配器停止工作：{reason}").format(
            reason=_reason(error)
        ),
        Text(
            "Check its USB cable. If that is in, check the bitrate (-b), the CAN wiring and its 120 Ω termination.",
            "请检查 USB 线是否脱落；若已插好，请检查波特率（-b）、CAN 接线及 120 Ω 终端电阻。",
        ),
    )
