"""Three chats on a network of their own, which is cut and mended."""

import os
import shutil
import subprocess
import unittest

from chats import Terminal, wait_for
from harness import CommandTest, Store

NAMES = ("ana", "ben", "cleo")


def namespace(name):
    return f"pleach-test-{os.getpid()}-{name}"


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


@unittest.skipUnless(shutil.which("tmux") and shutil.which("ip"), "needs tmux and ip")
class Partition(CommandTest):
    def add_namespace(self, name):
        ip("netns", "add", namespace(name))
        self.addCleanup(ip, "netns", "delete", namespace(name))

    def at_switch(self, *words):
        ip("-n", namespace("switch"), "link", *words)

    def setUp(self):
        super().setUp()
        try:
            self.add_namespace("switch")
            self.at_switch("add", "bridge0", "up", "type", "bridge")
        except subprocess.CalledProcessError as error:
            self.skipTest(f"needs root and network namespaces: {error.stderr.decode().strip()}")
        for number, name in enumerate(NAMES, 1):
            self.add_namespace(name)
            self.at_switch(
                "add",
                f"to-{name}",
                "type",
                "veth",
                "peer",
                "name",
                "eth0",
                "netns",
                namespace(name),
            )
            self.at_switch("set", f"to-{name}", "master", "bridge0", "up")
            ip("-n", namespace(name), "address", "add", f"10.0.0.{number}/24", "dev", "eth0")
            ip("-n", namespace(name), "link", "set", "eth0", "up")
            ip("-n", namespace(name), "link", "set", "lo", "up")

    def start(self, name, words):
        chat = Terminal(
            self,
            ["-C", name, *words, "--name", name],
            prefix=["ip", "netns", "exec", namespace(name)],
        )
        chat.until("[#general]")
        return chat

    def test_all_write_while_apart_and_then_show_the_same(self):
        chats = {"ana": self.start("ana", ["chat"])}
        for name in NAMES[1:]:
            chats[name] = self.start(name, [*chats["ana"].invitation(), "--timeout", "100"])
        for name, chat in chats.items():
            chat.until("| online: " + ", ".join(other for other in NAMES if other != name))

        for name in NAMES:
            self.at_switch("set", f"to-{name}", "nomaster")
        written = {"general": [], "ops": []}
        for channel in written:
            for turn in range(2):
                for name, chat in chats.items():
                    chat.enter(f"/join {channel}")
                    chat.enter(f"{channel} {turn}")
                    chat.until(f"~ <{name}> {channel} {turn}")
                    written[channel].append(f"<{name}> {channel} {turn}")
        for name, chat in chats.items():
            chat.until_messages(f"~ <{name}> ops 0", f"~ <{name}> ops 1")
            chat.until("4 unsent")

        for name in NAMES:
            self.at_switch("set", f"to-{name}", "master", "bridge0")
        for chat in chats.values():
            chat.until(" #general (4) [#ops]", without=["unsent"])
            for channel, expected in reversed(written.items()):
                chat.enter(f"/join {channel}")
                wait_for(
                    lambda chat=chat: [line[2:] for line in chat.messages()],
                    expected.__eq__,
                    expected,
                )
        self.assertEqual(len({Store(self, name).status()["state"] for name in NAMES}), 1)
