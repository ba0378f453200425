"""Stores that are run by a release's command or by the new one, and the ways between them."""

import os
from pathlib import Path

from harness import PLEACH, Background, Store

RELEASE_BIN = Path(os.environ["PLEACH_RELEASE_BIN"])
OLD, NEW = str(RELEASE_BIN / "pleach"), PLEACH

# Both commands load the release's plug-in, as a user's is not rebuilt for an upgrade.
WITH_CODE = ("--plugin", str(RELEASE_BIN / "sample-plugin.so"))


class Peer(Store):
    def __init__(self, test, name, program):
        super().__init__(test, name)
        self.program = program

    def upgrade(self):
        self.program = NEW

    def argv(self, words):
        return [self.program, "-C", self.name, *WITH_CODE, *words]

    def run(self, *words, **options):
        return self.test.run_program(self.argv(words), **options)

    def start(self, *words):
        return Background(self.test, self.argv(words))

    def clone(self, name):
        copy = Peer(self.test, name, self.program)
        copy.run("clone", self.name, "--name", name)
        return copy

    def backup(self, name):
        self.run("backup", name)
        return Peer(self.test, name, self.program)

    def serve(self):
        server = self.start("serve", "--listen", "127.0.0.1:0")
        server.address = server.out.until("listening on").split()[-1]
        return server

    def stop_serving(self, server, client):
        self.test.assertEqual(server.stop(), 0)
        # The port is free now, and may become somebody else's.
        for member in client.json_lines("members")[0]:
            if member["address"] and not member["self"]:
                client.run("peer", "forget", member["name"])

    def sync(self, other):
        """Returns what both sides said on standard error."""
        server = other.serve()
        said = self.run("sync", f"{other.status()['name']}@{server.address}").stderr
        other.stop_serving(server, self)
        return "\n".join([said, *server.err.rest()])

    def pull(self, other):
        return self.run("pull", other.name).stderr

    def read_bundle_of(self, other, *options):
        other.run("bundle", "write", "carried.bundle", *options)
        self.run("bundle", "read", "carried.bundle")
        (self.test.folder / "carried.bundle").unlink()

    def invite(self, name, program):
        server, newcomer = self.serve(), Peer(self.test, name, program)
        ticket = self.out("invite", "--address", server.address).strip()
        newcomer.run("join", ticket, "--name", name)
        self.stop_serving(server, newcomer)
        return newcomer


def founder(test, name, program):
    peer = Peer(test, name, program)
    peer.run("init", "--name", name, *(["--protocol", "1"] if program == NEW else []))
    return peer


def settle(hub, *others, take=Peer.pull):
    """Enough rounds for every commit, and then every acknowledgement, to reach everyone."""
    for _ in range(3):
        for other in others:
            take(hub, other)
        for other in others:
            take(other, hub)


def assert_converged(first, *others):
    """Healing would hide a difference between the versions' merges, so it counts as one."""
    test, reads, state = first.test, first.get(), first.status()["state"]
    for peer in (first, *others):
        test.assertEqual(peer.get(), reads, peer.name)
        test.assertEqual(peer.status()["state"], state, peer.name)
        test.assertNotIn("diverged-", peer.out("tag"), peer.name)
        test.assertEqual(peer.out("check"), "ok\n", peer.name)
