"""A store and a bundle of format 1, which every later version must go on reading.

format-1.tar.xz is never made again: a new format gets a sample of its own. It has ana's store, with
some history collected, and a bundle of ben's concurrent commits. Their keys protect nothing else.
"""

import tarfile
from pathlib import Path

from harness import BIN, CommandTest, Store, op

WITH_CODE = ("--plugin", str(BIN / "sample-plugin.so"))
TEXT = "".join(f"line {number * number} é\n" for number in range(600))
TAGGED = {
    "counter": 5,
    "flag": True,
    "set": [1, 2.5, "three"],
    "log": ["first"],
    "queue": [2],
    "list": ["b", "a"],
    "text": TEXT,
    "large": "0123456789" * 4000,
    "tally": 10,
    "map": {f"key {number}": number for number in range(300)},
}
MAIN = {**TAGGED, "counter": 6, "log": ["first", "ana"], "text": "ana " + TEXT, "tally": 11}
MERGED = {
    **MAIN,
    "counter": 8,
    "log": ["first", "ana", "ben"],
    "text": f"ana {TEXT}ben",
    "list": ["b", "a", "c"],
    "tally": 13,
}
MERGED_STATE = "dd552acefe7cead0a53489088f91a146525b68c2012e9627380cf609e89bed57"


class Format1(CommandTest):
    def setUp(self):
        super().setUp()
        with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as sample:
            sample.extractall(self.folder)
        self.ana = Store(self, "ana")

    def test_the_store_is_whole(self):
        self.ana.run("check")
        self.assertEqual(self.ana.get(), MAIN)
        self.assertEqual(self.ana.get("--at", "v1"), TAGGED)
        self.assertEqual(self.ana.get("--at", "draft"), {**MAIN, "flag": False})

    def test_the_bundle_merges_into_the_same_state(self):
        self.ana.run("bundle", "read", "ben.bundle")
        self.assertEqual(self.ana.get(*WITH_CODE), MERGED)
        self.assertEqual(self.ana.status()["state"], MERGED_STATE)

    def test_it_takes_writes_and_members(self):
        cleo = self.ana.clone("cleo")
        cleo.apply(op("counter.add", "counter", n=1))
        self.ana.apply(op("log.append", "log", value="again"))
        self.ana.exchange(cleo)
        self.assertEqual(cleo.get(), {**MAIN, "counter": 7, "log": ["first", "ana", "again"]})
        self.ana.run("check")
