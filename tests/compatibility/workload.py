"""Seeded random writes of every type, with a ledger of those that must be read in the end."""

import os
import random
import sys

from harness import op

SEED = int(os.environ.get("PLEACH_SEED", "1"))
print(f"PLEACH_SEED={SEED}", file=sys.stderr)

VALUES = [None, True, -7, 2**63 - 1, 0.1, "", "é🌿\0", [1, {"k": "v"}]]
PLACES = ["near", "far"]


class Workload:
    def __init__(self, seed=SEED):
        self.random = random.Random(seed)
        self.entries = []

    def edits(self, place, seen):
        """An edit of each kind, to the objects under `place`, which now read as `seen`."""
        draw, value = self.random, self.random.choice(VALUES)

        def edit(name, **arguments):
            return op(name, [place, name.partition(".")[0]], **arguments)

        def splice(kind, insert):
            length = len(seen.get(kind, ""))
            at = draw.randint(0, length)
            delete = draw.randint(0, min(2, length - at))
            return edit(f"{kind}.splice", at=at, delete=delete, insert=insert)

        edits = [
            edit("counter.add", n=draw.randint(-9, 9)),
            edit("counter.mul", n=draw.choice([-1, 2])),
            edit("flag.enable"),
            edit("flag.disable"),
            edit("register.set", value=value),
            edit("set.add", value=value),
            edit("set.remove", value=value),
            edit("log.append", value=value),
            edit("log.trim", keep=2),
            edit("queue.push", value=value),
            edit("queue.pop"),
            edit("custom.set", type="tally", value=draw.randrange(100)),
            splice("text", "".join(draw.choices("ab é🌿\n", k=5))),
            splice("list", [value, draw.randrange(100)]),
            edit("list.insert", at=0, type=draw.choice(["map", "counter", "text"])),
        ]
        if length := len(seen.get("list", [])):
            move = {"from": draw.randrange(length), "to": draw.randrange(length)}
            edits.append(edit("list.move", **move))
        return edits

    def write(self, peer):
        """A few commits. The last goes in the ledger."""
        draw, place = self.random, self.random.choice(PLACES)
        seen = peer.get(place) or {}
        # Positions hold for one edit of an object only.
        chosen = {tuple(edit["path"]): edit for edit in draw.sample(self.edits(place, seen), 8)}
        commits = list(chosen.values())
        if draw.random() < 0.15:
            commits.append(op("remove", draw.choice([[place], *chosen])))
        entry = len(self.entries) + 1
        self.entries.append(entry)
        peer.apply(
            *commits, [op("counter.add", "sum", n=entry), op("log.append", "ledger", value=entry)]
        )

    def assert_each_write_counts_once(self, peer):
        peer.test.assertCountEqual(peer.get("ledger"), self.entries)
        peer.test.assertEqual(peer.get("sum"), sum(self.entries))
