"""watch, with other processes writing."""

import json
import signal

from harness import StoreTest, op


class Watch(StoreTest):
    def test_a_line_for_each_change_under_the_path(self):
        self.ana.run("flag", "enable", "stats/earlier")
        watcher = self.ana.watch("stats")
        self.ana.run("counter", "add", "elsewhere", "1")
        for command, line in [
            ("counter add stats/n 1", "created counter stats/n = 1"),
            ("counter add stats/n 2", "updated counter stats/n = 3"),
            ("log append stats/l x", "created log stats/l"),
            ("remove stats/n", "removed counter stats/n"),
        ]:
            self.ana.run(*command.split())
            self.assertEqual(watcher.out.next(), line)
        self.assertEqual((watcher.stop(), watcher.out.rest()), (0, []))

    def test_json_and_awkward_keys(self):
        keys = ["dir", "a/b\\\0\x1b"]
        self.ana.put("dir", {})
        plain, as_json = self.ana.watch(), self.ana.watch("--json")
        self.ana.apply(op("register.set", keys, value="two\nlines"))
        self.assertEqual(
            json.loads(as_json.out.next()),
            {"change": "created", "type": "register", "path": keys, "value": "two\nlines"},
        )
        self.assertEqual(
            plain.out.next(), r'created register ["dir","a/b\\\u0000\u001b"] = "two\nlines"'
        )
        self.assertEqual(as_json.stop(signal.SIGINT), 0)

    def test_it_sees_what_is_pulled(self):
        ben = self.ana.clone("ben")
        watcher = self.ana.watch()
        ben.run("flag", "enable", "hello")
        self.ana.run("pull", "ben")
        self.assertEqual(watcher.out.next(), "created flag hello = true")
