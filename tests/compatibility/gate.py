"""A link on loopback that goes dead after some bytes, until it is reopened."""

import contextlib
import math
import socket
import threading


class Gate:
    def __init__(self, test, allowance):
        self.allowance, self.target = allowance, None
        self.door = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.door.getsockname()[1]}"
        test.addCleanup(self.door.close)
        test.addCleanup(self.door.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self.accept, daemon=True).start()

    def lead_to(self, server):
        self.target = "127.0.0.1", int(server.address.rpartition(":")[2])

    def reopen(self):
        self.allowance = math.inf

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self.door.accept()
                threading.Thread(target=self.connect, args=(near,), daemon=True).start()

    def connect(self, near):
        with near:
            if self.allowance > 0:
                with socket.create_connection(self.target) as far:
                    back = threading.Thread(target=self.carry, args=(far, near), daemon=True)
                    back.start()
                    self.carry(near, far)
                    back.join()

    def carry(self, source, sink):
        with contextlib.suppress(OSError):
            while self.allowance > 0 and (data := source.recv(65536)):
                self.allowance -= len(data)
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
