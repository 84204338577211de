"""The far end of a serial line, on a pseudo-terminal or a loopback socket."""

import os
import select
import socket
import sys
import threading
from contextlib import suppress


class SerialDevice:
    """A subclass gets each byte in `on_byte`, and answers through `write`."""

    def __init__(self, tcp=sys.platform == "win32"):
        self.heard = b""
        self._stopped = threading.Event()
        self._client = self._server = self._master = None
        if tcp:
            self._server = socket.create_server(("127.0.0.1", 0))
            self.channel = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        else:
            import tty

            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.channel = os.ttyname(self._slave)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def on_byte(self, byte):
        """By default the port is mute."""

    def on_idle(self):
        """Called between reads."""

    def write(self, data):
        if self._server is None:
            os.write(self._master, data)
        elif self._client:
            with suppress(OSError):
                self._client.sendall(data)

    def stop(self):
        """Also how to unplug it."""
        self._stopped.set()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _serve(self):
        while not self._stopped.is_set():
            for byte in self._read():
                self.heard += bytes([byte])
                self.on_byte(bytes([byte]))
            self.on_idle()
        if self._server is None:
            os.close(self._master)
            os.close(self._slave)
        for each in filter(None, (self._client, self._server)):
            each.close()

    def _read(self):
        source = self._client or self._server or self._master
        if not select.select([source], [], [], 0.02)[0]:
            return b""
        if self._server is None:
            return os.read(self._master, 4096)
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with suppress(OSError):
            if data := self._client.recv(4096):
                return data
        self._client.close()
        self._client = None
        return b""
