"""Real shaping, and the default port, in a network namespace that has only loopback."""

import random
import shutil
import subprocess
import sys
import time
import unittest

from harness import HANG_SECONDS, PLEACH, Background, StoreTest

HOLD_PORT = """
import socket, sys
held = socket.create_server(("", int(sys.argv[1])))
print("held", flush=True)
sys.stdin.read()
"""


@unittest.skipUnless(shutil.which("ip") and shutil.which("tc"), "needs iproute2")
class IsolatedTest(StoreTest):
    inside = ()

    def setUp(self):
        super().setUp()
        script = "ip link set lo mtu 1500 up && echo up && exec cat"
        holder = Background(self, ["unshare", "-rn", "sh", "-c", script])
        if holder.out.next() != "up":
            self.skipTest("it needs the right to make a network namespace")
        target = f"--target={holder.process.pid}"
        self.inside = ["nsenter", target, "--user", "--net", "--preserve-credentials"]

    def run_program(self, argv, **options):
        return super().run_program([*self.inside, *argv], **options)

    def serve(self, store, *options):
        server = Background(self, [*self.inside, PLEACH, "-C", store.name, "serve", *options])
        server.port = int(server.out.until("listening on").rpartition(":")[2])
        server.peer = f"{store.name}@127.0.0.1:{server.port}"
        return server


class Shaped(IsolatedTest):
    def setUp(self):
        super().setUp()
        self.ben, self.value = self.ana.clone("ben"), random.Random(1).randbytes(200_000).hex()
        self.ana.put("photo", self.value)
        shaping = "tc qdisc add dev lo root tbf rate 64kbit burst 1600 latency 400ms"
        self.run_program(shaping.split())

    def test_a_commit_that_takes_longer_than_the_limit_on_silence_needs_one_connection(self):
        server = self.serve(self.ana, "--listen", "127.0.0.1:0", "--log-level", "debug")
        self.ben.run("sync", server.peer)
        server.stop()
        self.assertEqual(self.ben.get("photo"), self.value)
        self.assertEqual(sum("info: connected to ben" in line for line in server.err.rest()), 1)

    def test_a_slow_connection_that_loses_packets_leaves_bbr(self):
        route = "ip route replace local 127.0.0.1 dev lo table local congctl bbr"
        if subprocess.run([*self.inside, *route.split()], check=False).returncode != 0:
            self.skipTest("the kernel has no BBR")
        server = self.serve(self.ana, "--listen", "127.0.0.1:0")
        self.serve(self.ben, "--listen", "127.0.0.1:0", "--peer", server.peer)
        deadline = time.monotonic() + HANG_SECONDS
        while " reno " not in self.run_program(["sh", "-c", "ss -tiH | tr -d '\\t'"]).stdout:
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.1)


class OwnPort(IsolatedTest):
    def hold(self, port):
        holder = Background(self, [*self.inside, sys.executable, "-c", HOLD_PORT, str(port)])
        holder.out.until("held")
        return holder

    def test_stores_keep_their_ports_in_whatever_order_they_start(self):
        ben = self.ana.clone("ben")
        first = [self.serve(store) for store in (self.ana, ben)]
        self.assertEqual(first[0].port, 7464)
        self.assertEqual([server.stop() for server in first], [0, 0])
        self.assertEqual(
            [self.serve(store).port for store in (ben, self.ana)], [first[1].port, 7464]
        )

    def test_a_store_whose_port_is_taken_does_not_start(self):
        self.serve(self.ana).stop()
        holder = self.hold(7464)
        self.assertRegex(self.ana.error("serve"), "7464: Address already in use.*ana/port-7464")
        holder.wait()
        self.assertEqual(self.serve(self.ana).port, 7464)
        self.assertIn("running peer already", self.ana.error("serve"))

    def test_the_user_can_choose_another(self):
        self.serve(self.ana).stop()
        self.hold(7464)
        given = self.serve(self.ana, "--listen", "*:7000")
        self.assertEqual((given.port, given.stop()), (7000, 0))
        (self.ana.path / "port-7464").unlink()
        port = self.serve(self.ana).port
        self.assertEqual([file.name for file in self.ana.path.glob("port-*")], [f"port-{port}"])
