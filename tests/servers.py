"""Stand-ins on the loopback address for the two KrakenSDR servers, and a client of rtl_tcp."""

import contextlib
import itertools
import json
import socket
import struct
import threading
import time

import numpy as np

from recorders import frame

HERE = "127.0.0.1"


def packet(x, frequency=433.92e6, state=4, noise_source=0, retuning=0, gain=30):
    """(channel, n) with 1 as full scale, by heimdall_v2's description of its protocol."""
    head = b"MCHQ" + struct.pack(">7I", *x.shape, state, noise_source, 0, 0, retuning)
    data = np.clip(np.ascontiguousarray(x, np.complex64).view(np.float32) * 128 + 127.5, 0, 255).round()
    return head + struct.pack("<2f", frequency, gain) * len(x) + data.astype(np.uint8).tobytes()


class Server:
    """`talk(connection)` serves each client of the data port in turn, and `obey` those of the next port up."""

    def __init__(self, talk, obey=None):
        self._listeners = self._two_ports()
        self.port = self._listeners[0].getsockname()[1]
        for listener, serve in zip(self._listeners, (talk, obey), strict=True):
            if serve:
                listener.listen()
                threading.Thread(target=self._accept, args=(listener, serve), daemon=True).start()

    @staticmethod
    def _two_ports():
        """A port that is bound but not listened on refuses, and nobody else can take it."""
        while True:
            first, second = socket.socket(), socket.socket()
            first.bind((HERE, 0))
            with contextlib.suppress(OSError, OverflowError):
                second.bind((HERE, first.getsockname()[1] + 1))
                return first, second
            first.close(), second.close()

    @staticmethod
    def _accept(listener, serve):
        with contextlib.suppress(OSError):
            while True:
                with listener.accept()[0] as connection, contextlib.suppress(OSError):
                    serve(connection)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for listener in self._listeners:
            with contextlib.suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)
            listener.close()


class Kraken(Server):
    """v2. It plays x round and round, at no more than a tenth of the true pace, and hangs up after `packets`."""

    def __init__(self, x, packets=None):
        self._x, self._packets, self.frequency, self.gain = x, packets, 433.92e6, 30
        self.commands, self.connections = [], 0
        super().__init__(self._talk, self._obey)
        self.address = f"kraken://{HERE}:{self.port}"

    def _talk(self, connection):
        self.connections += 1
        for part in itertools.islice(itertools.cycle(np.split(self._x, self._x.shape[1] // 16_384, 1)), self._packets):
            connection.sendall(packet(part, self.frequency, gain=self.gain))
            time.sleep(0.02)

    def _obey(self, connection):
        connection.sendall(b'{"settings":{}}\n')
        for command in map(json.loads, connection.makefile()):
            self.commands.append(command)
            if command.get("frequency", 1e8) > 6668e6 or command.get("frequency", 1e8) < 24e6:
                return connection.sendall(b'{"status":"error","message":"Frequency out of range (24-6668 MHz)"}\n')
            connection.sendall(b'{"status":"success"}\n')
            self.frequency, self.gain = command.get("frequency", self.frequency), command.get("gain", self.gain)


class Heimdall(Server):
    """v1. Each frame must be asked for, and two that are hours old come first."""

    def __init__(self, x, count, gain=297):
        self._gain = gain
        self._x, self._count, self.frequency, self.commands = x, count, 433_920_000, []
        super().__init__(self._talk, self._obey)
        self.address = f"heimdall://{HERE}:{self.port}"

    def _talk(self, connection):
        frames = [(3 * self._x, 0)] * 2 + [(self._x[:, :0], 1)] + [(self._x, 0)] * self._count  # the third is a dummy
        for k, (x, kind) in enumerate(frames):
            if connection.recv(1024) != (b"IQDownload" if k else b"streaming"):
                return
            connection.sendall(frame(x, kind, self.frequency, index=k + 20_000 * (k > 1), gain=self._gain))
        connection.recv(1024)

    def _obey(self, connection):
        while len(message := connection.recv(128, socket.MSG_WAITALL)) == 128 and message[:4] != b"EXIT":
            self.commands.append(message.rstrip(b"\0"))
            if message[:4] == b"FREQ":
                [self.frequency] = struct.unpack_from("<Q", message, 4)
            connection.sendall(b"FNSD".ljust(128, b"\0"))


class Dongle:
    """What an SDR program does."""

    def __init__(self, port, *commands, has_header=True):
        self.socket = socket.create_connection((HERE, port), timeout=120)
        self._stream = self.socket.makefile("rb")
        self.header = self._stream.read(12 * has_header)
        self.send(*commands)

    def send(self, *commands):
        self.socket.sendall(b"".join(struct.pack(">BI", number, int(value)) for number, value in commands))

    def read(self, n):
        return (np.frombuffer(self._stream.read(2 * n), np.uint8) - np.float32(127.5)).view(np.complex64)

    def read_raw(self, n):
        return np.frombuffer(self._stream.read(8 * n), np.complex64)

    def until(self, condition, n=2**16):
        """Reads until the samples meet it. What was sent before a command took effect comes first."""
        deadline = time.monotonic() + 60
        while not condition(y := self.read(n)):
            assert len(y) == n and time.monotonic() < deadline
        return y

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stream.close(), self.socket.close()


def peak(y, rate):
    """The strongest line's frequency, and its dB over the median bin within 5% of the rate around it."""
    power = abs(np.fft.fft((y - y.mean()) * np.hanning(len(y)))) ** 2 + 1e-20
    around = np.roll(power, len(y) // 20 - power.argmax())[: len(y) // 10]
    return np.fft.fftfreq(len(y), 1 / rate)[power.argmax()], 10 * np.log10(power.max() / np.median(around))


def has_line(hertz, rate):
    def test(y):
        frequency, height_db = peak(y, rate)
        return abs(frequency - hertz) <= rate / len(y) and height_db > 25

    return test
