"""--discover, only ever on a LAN of network namespaces that the test makes."""

import os
import shutil
import subprocess
import sys
import unittest

from harness import PLEACH, Background, StoreTest

PORT = 7464

# Prints each broadcast that it hears.
EAVESDROP = f"""
import socket
ear = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
ear.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
ear.bind(("", {PORT}))
print("ready", flush=True)
for _ in range(1000):
    print(ear.recv(9000).hex(), flush=True)
"""

# Broadcasts its arguments.
SHOUT = f"""
import socket, sys
mouth = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
mouth.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
for datagram in sys.argv[2:] * int(sys.argv[1]):
    mouth.sendto(bytes.fromhex(datagram), ("10.77.0.255", {PORT}))
"""


def namespace(host):
    return f"pleach-test-{os.getpid()}-{host}"


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


@unittest.skipUnless(shutil.which("ip"), "needs ip")
class Discovery(StoreTest):
    def setUp(self):
        super().setUp()
        try:
            self.add_namespace("switch")
            self.at("switch", "link", "add", "bridge0", "up", "type", "bridge")
        except subprocess.CalledProcessError as error:
            self.skipTest(f"needs root and network namespaces: {error.stderr.decode().strip()}")
        self.ben = self.ana.clone("ben")

    def add_namespace(self, host):
        ip("netns", "add", namespace(host))
        self.addCleanup(ip, "netns", "delete", namespace(host))

    def at(self, host, *words):
        ip("-n", namespace(host), *words)

    def plug_in(self, host, address):
        self.add_namespace(host)
        self.at(
            "switch",
            "link",
            "add",
            f"to-{host}",
            "type",
            "veth",
            "peer",
            "name",
            "eth0",
            "netns",
            namespace(host),
        )
        self.at("switch", "link", "set", f"to-{host}", "master", "bridge0", "up")
        if os.path.exists("/proc/net/if_inet6"):
            self.at(host, "link", "set", "eth0", "addrgenmode", "none")
        self.at(host, "link", "set", "eth0", "up")
        self.at(host, "link", "set", "lo", "up")
        self.move(host, address)

    def move(self, host, address):
        self.at(host, "address", "flush", "dev", "eth0")
        self.at(host, "address", "add", address, "dev", "eth0", *["nodad"] * (":" in address))

    def start(self, host, *argv):
        return Background(self, ["ip", "netns", "exec", namespace(host), *argv])

    def serve(self, store, *options, host=None):
        server = self.start(
            host or store.name, PLEACH, "-C", store.name, "serve", "--discover", *options
        )
        server.err.until("serves")
        return server

    def expect_a_write_to_cross(self, path):
        watcher = self.ben.watch(path)
        self.ana.put(path, 1)
        watcher.out.until(path)

    def test_members_meet_and_meet_again_when_an_address_changes_under_them(self):
        self.plug_in("ana", "10.77.0.1/24")
        self.plug_in("ben", "10.77.0.2/24")
        at_ben = self.serve(self.ben, "--no-listen", "--peer", "ana@10.77.0.200:1")
        at_ana = self.serve(self.ana, "--listen", "*:0")
        at_ben.err.until("connected to ana at 10.77.0.1:")
        self.expect_a_write_to_cross("before")

        self.move("ana", "10.77.0.31/24")
        at_ben.err.until("connected to ana at 10.77.0.31:")
        self.expect_a_write_to_cross("after")
        self.assertEqual(
            [each["address"] for each in self.ben.status()["members"]], ["10.77.0.200:1", None]
        )
        self.assertEqual([at_ana.stop(), at_ben.stop()], [0, 0])

    @unittest.skipUnless(os.path.exists("/proc/net/if_inet6"), "needs IPv6")
    def test_link_local_ipv6_is_enough(self):
        self.plug_in("ana", "fe80::1/64")
        self.plug_in("ben", "fe80::2/64")
        at_ben = self.serve(self.ben, "--no-listen")
        self.serve(self.ana)
        at_ben.err.until("connected to ana at [fe80::1%eth0]:7464")
        self.expect_a_write_to_cross("news")

    def test_two_members_on_one_machine_share_the_port(self):
        self.plug_in("ana", "10.77.0.1/24")
        self.serve(self.ana)
        self.serve(self.ben, "--listen", "10.77.0.1:0", host="ana")
        self.expect_a_write_to_cross("news")

    def test_an_outsider_sees_noise_and_its_replays_and_junk_draw_no_call(self):
        for number, host in enumerate(("ana", "ben", "zoe"), 1):
            self.plug_in(host, f"10.77.0.{number}/24")
        ear = self.start("zoe", sys.executable, "-c", EAVESDROP)
        ear.out.until("ready")
        beacons = []
        for _ in range(2):
            at_ana = self.serve(self.ana)
            beacons.append(bytes.fromhex(ear.out.next()))
            self.assertEqual(at_ana.stop(), 0)
        self.assertEqual([len(beacon) for beacon in beacons], [440, 440])
        self.assertFalse(any(beacons[0][at : at + 8] in beacons[1] for at in range(440 - 7)))

        zoe = self.new_store("zoe")
        zoe.clone("zed")
        at_zoe, at_ben = (
            self.serve(zoe),
            self.serve(self.ben, "--no-listen", "--log-level", "debug"),
        )
        junk = [beacons[0].hex(), beacons[1].hex(), "", "00" * 439, "ff" * 440, "00" * 1400]
        self.assertEqual(self.start("zoe", sys.executable, "-c", SHOUT, "100", *junk).wait(), 0)
        self.serve(self.ana)
        self.assertIn("connected to ana at 10.77.0.1:7464", at_ben.err.next())
        at_zoe.stop()
        self.assertRegex("\n".join(at_zoe.err.rest()), r"\A\S+ info: stopped\Z")
