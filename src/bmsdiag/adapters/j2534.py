"""Whole messages through a J2534 pass-through device, whose Windows driver does the ISO-TP.

udsoncan's connection loads the driver and sets up the channel. Its `open`, `send` and `close` are not
used: its reading thread hides the driver's errors, and `close` waits for that thread for ever once a
write has failed.
"""

import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from ctypes import byref, c_ulong
from typing import Any, TypeVar

from bmsdiag.adapters.failures import lost, unsupported
from bmsdiag.adapters.j2534_drivers import library_for
from bmsdiag.adapters.transport import Address, is_extended
from bmsdiag.errors import AdapterError
from bmsdiag.text import Text

T = TypeVar("T")
ON_WINDOWS = sys.platform == "win32"
_CALL_SECONDS = 15.0
_CLOSE_SECONDS = 3.0
_WRITE_MILLISECONDS = 2000
_READ_MILLISECONDS = 20
_NOT_A_MESSAGE = 0x0B
"""RxStatus: our own echo, the start of a message, or word that ours has gone out."""
_NOTHING = ("ERR_TIMEOUT", "ERR_BUFFER_EMPTY")


class PassThru:
    def __init__(self, channel: str, bitrate: int, address: Address) -> None:
        if not ON_WINDOWS:
            raise AdapterError(
                Text("J2534 devices work only on Windows.", "J2534 设备只能在 Windows 上使用。"),
                Text(
                    "On this system, use a CAN interface such as slcan or socketcan, or an ELM327 (-i).",
                    "在本系统上请改用 slcan、socketcan 等 CAN 接口或 ELM327（-i）。",
                ),
            )
        self._library = library_for(channel)
        self._bitrate = bitrate
        self._connection: Any = None
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._is_stuck = False
        threading.Thread(target=self._serve, daemon=True).start()
        try:
            self.aim(address)
        except BaseException:
            self.close()
            raise

    def aim(self, address: Address) -> None:
        if is_extended(address.tx) != is_extended(address.rx):
            raise unsupported("j2534", address)
        self._call(lambda: self._aim(address))
        self.address = address

    def send(self, message: bytes) -> None:
        self._call(lambda: self._write(message))

    def receive(self, timeout: float) -> bytes | None:
        """The driver drops a message that was cut off, so that shows as silence."""
        deadline = time.monotonic() + timeout
        while not (message := self._call(self._read)):
            if time.monotonic() >= deadline:
                return None
            time.sleep(0.001)  # some drivers return at once, whatever wait they are given
        return message

    def discard_input(self) -> None:
        self._call(lambda: self._control("CLEAR_RX_BUFFER"))

    def ensure_can_send(self, length: int) -> None:
        """Long requests are part of what J2534 demands of a device."""

    def close(self) -> None:
        with suppress(AdapterError):
            self._call(self._disconnect, _CLOSE_SECONDS)
        self._calls.put(None)

    def _call(self, function: Callable[[], T], seconds: float | None = None) -> T:
        """All calls run on one thread, which is left behind if the driver never returns."""
        result: Future[T] = Future()
        if not self._is_stuck:
            self._calls.put((function, result))
            try:
                return result.result(seconds or _CALL_SECONDS)
            except TimeoutError:
                self._is_stuck = True
            except AdapterError:
                raise
            except Exception as error:
                raise lost(error) from error
        raise AdapterError(
            Text("The J2534 driver stopped responding.", "J2534 驱动无响应。"),
            Text("Unplug the device, plug it in again, and retry.", "请拔下设备再插回，然后重试。"),
        )

    def _serve(self) -> None:
        while call := self._calls.get():
            function, result = call
            try:
                result.set_result(function())
            except Exception as error:
                result.set_exception(error)

    def _aim(self, address: Address) -> None:
        # The kind of addressing is fixed when the channel is connected.
        if not self._connection or _kind(address) != _kind(self.address):
            self._disconnect()
            self._connect(address)
        # udsoncan takes one extended address for both directions, and does not check that its filter was set.
        driver = self._connection.interface
        driver.txid = _head(address.tx, address.tx_address)
        driver.rxid = _head(address.rx, address.rx_address)
        self._control("CLEAR_MSG_FILTERS")
        self._check(
            driver.PassThruStartMsgFilter(self._connection.channelID, self._connection.protocol.value)
        )
        self._control("CLEAR_RX_BUFFER")

    def _connect(self, address: Address) -> None:
        from udsoncan.connections import J2534Connection

        try:
            self._connection = J2534Connection(
                self._library, address.rx, address.tx, address.tx_address, baudrate=self._bitrate
            )
        except Exception as error:
            raise _not_opened(self._library, error) from error

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            try:
                connection.interface.PassThruDisconnect(connection.channelID)
            finally:
                connection.interface.PassThruClose(connection.devID)

    def _write(self, message: bytes) -> None:
        link = self._connection
        result = link.interface.PassThruWriteMsgs(
            link.channelID, message, link.protocol.value, Timeout=_WRITE_MILLISECONDS
        )
        if result.name == "ERR_TIMEOUT":  # nobody took it, and it must not go out later, unasked
            self._control("CLEAR_TX_BUFFER")
        else:
            self._check(result)

    def _read(self) -> bytes | None:
        """Not udsoncan's wrapper, which loops for ever on an error that follows a "sent" indication."""
        from udsoncan import j2534

        message, count = j2534.PASSTHRU_MSG(), c_ulong(1)
        message.ProtocolID = self._connection.protocol.value
        read = vars(j2534)["dllPassThruReadMsgs"]  # bound when the driver is loaded
        code = read(self._connection.channelID, byref(message), byref(count), c_ulong(_READ_MILLISECONDS))
        result = j2534.Error_ID(hex(code))
        if result.name not in _NOTHING:
            self._check(result)
        if result.name == "ERR_BUFFER_EMPTY" or not count.value or message.RxStatus & _NOT_A_MESSAGE:
            return None
        return bytes(message.Data[len(self._connection.interface.rxid) : message.DataSize])

    def _control(self, action: str) -> None:
        from udsoncan.j2534 import Ioctl_ID

        self._check(self._connection.interface.PassThruIoctl(self._connection.channelID, Ioctl_ID[action]))

    def _check(self, result: Any) -> None:
        if result.name != "ERR_SUCCESS":
            raise OSError(result.name)


def _kind(address: Address) -> tuple[bool, bool]:
    return is_extended(address.tx), address.tx_address is None


def _head(can_id: int, extension: int | None) -> bytes:
    return can_id.to_bytes(4) + (b"" if extension is None else bytes([extension]))


def _not_opened(library: str, error: Exception) -> AdapterError:
    return AdapterError(
        Text(
            "Cannot open the J2534 device of {library}: {reason}",
            "无法打开 {library} 的 J2534 设备：{reason}",
        ).format(library=library, reason=error),
        Text(
            "Check that it is plugged in and that no other program has it open. "
            "This Python is {bits}-bit and can load only a {bits}-bit driver; most drivers are 32-bit.",
            "请确认设备已插好且未被其他程序占用。当前 Python 为 {bits} 位，只能加载 {bits} 位驱动；多数驱动为 32 位。",
        ).format(bits=64 if sys.maxsize > 2**32 else 32),
    )
