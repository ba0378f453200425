"""put, get and ls."""

import base64
import json
import random
import struct

from harness import BIN, StoreTest, op

AWKWARD = '\0\x07\x1b[2J\n\r\t\x7f\x80\x9b\u2028"\\ é🌿'


class Put(StoreTest):
    def test_objects_become_maps_and_the_rest_registers(self):
        document = {"": {"": 1}, "a/b": {}, "a\\b": [{"x": None}], "\\e": None, "k" * 2000: True}
        (self.folder / "file").write_text(json.dumps(document))
        self.ana.run("put", "doc", "file")
        self.assertEqual(self.ana.get("doc"), document)
        listed = map(json.loads, self.ana.out("ls", "doc", "--json").splitlines())
        self.assertEqual(
            {child["key"]: child["type"] for child in listed},
            {
                key: "map" if isinstance(value, dict) else "register"
                for key, value in document.items()
            },
        )

    def test_concurrent_edits_of_one_file_are_all_kept(self):
        self.ana.put("doc", {"a": 1, "b": {"x": [1], "y": "y"}, "c": 1, "z": 0.0})
        ben = self.ana.clone("ben")
        self.ana.put("doc", {"a": 2, "b": {"x": [1], "y": "y"}, "c": 1, "z": -0.0})
        ben.put("doc", {"a": 1, "b": {"x": [2]}, "z": 0.0})
        self.ana.exchange(ben)
        self.assertEqual(ben.out("get", "doc"), '{"a":2,"b":{"x":[2]},"z":-0.0}\n')
        commits = ben.status()["commits"]
        ben.put("doc", ben.get("doc"))
        self.assertEqual(ben.status()["commits"], commits)

    def test_it_replaces_objects_of_several_types(self):
        ben = self.ana.clone("ben")
        self.ana.put("doc", {"a": 1})
        ben.run("queue", "push", "doc/a", "1")
        self.ana.exchange(ben)
        ben.put("doc", {"a": 1})
        self.assertEqual([child["type"] for child in ben.json_lines("ls", "doc")], ["register"])

    def test_it_replaces_any_type_in_one_commit(self):
        self.ana.apply(op("counter.add", "doc/old", n=1), op("counter.add", "other", n=1))
        for document in [{"old": {"a": 1, "b": 2}}, [1], {}, "text"]:
            before = self.ana.status()["commits"]
            self.ana.put("doc", document)
            self.assertEqual(self.ana.get(), {"doc": document, "other": 1})
            self.assertEqual(self.ana.status()["commits"], before + 1)

    def test_the_root_takes_an_object_only(self):
        self.ana.put("old", 1)
        self.ana.put("/", {"new": 2})
        self.ana.error("put", "/", "-", stdin="3")
        self.assertEqual(self.ana.get(), {"new": 2})

    def test_bad_input_changes_nothing(self):
        self.ana.put("doc", "kept")
        for text, cause in [
            ("", "is empty"),
            ('{\n"a": 1,\n}', "line 3: not valid JSON"),
            ("{}\n{}\n", "not JSON Lines"),
            ('{"a": 1, "a": 2}', "duplicate"),
            ("NaN", "not valid JSON"),
            ('{"\\u0000": 1}', "NUL"),
        ]:
            with self.subTest(text):
                self.assertIn(cause, self.ana.error("put", "doc", "-", stdin=text))
        self.assertIn("Is a directory", self.ana.error("put", "doc", "."))
        self.assertEqual(self.ana.get("doc"), "kept")

    def test_a_value_of_megabytes(self):
        text = random.Random(1).randbytes(3_000_000).hex()
        self.ana.put("big", text)
        self.assertEqual(self.ana.get("big"), text)


class Values(StoreTest):
    def test_numbers_keep_their_exact_form(self):
        for text in [
            "9223372036854775807",
            "-9223372036854775808",
            "9007199254740993",
            "0.1",
            "100.0",
            "-0.0",
            "1e+100",
            "5e-324",
            "1.7976931348623157e+308",
        ]:
            with self.subTest(text):
                document = f'{{"alone":{text},"inside":[{text}]}}\n'
                self.ana.run("put", "n", "-", stdin=document)
                self.assertEqual(self.ana.out("get", "n"), document)

    def test_reals_take_the_fewest_digits(self):
        def digits(text):
            return text.split("e")[0].replace(".", "").strip("-0")

        reals = [sign * 2.0**power for power in range(-1074, 1024) for sign in (1, -1)]
        reals += [
            real
            for (real,) in struct.iter_unpack("d", random.Random(2).randbytes(16_000))
            if abs(real) < float("inf")
        ]
        self.ana.put("reals", reals)
        shown = json.loads(self.ana.out("get", "reals"), parse_float=str)
        self.assertEqual([float(text) for text in shown], reals)
        self.assertEqual([digits(text) for text in shown], [digits(repr(real)) for real in reals])

    def test_control_characters_survive_but_are_never_printed(self):
        """The harness fails any output that holds one."""
        key = AWKWARD[1:]
        document = {key: {"alone": AWKWARD, "inside": [AWKWARD, {key: 1}]}}
        self.ana.put("/", document)
        self.assertEqual(self.ana.get(), document)
        self.assertEqual(json.loads(self.ana.out("ls").split(maxsplit=1)[1]), key)
        self.assertIn("register", self.ana.error("flag", "enable", f"{key}/alone"))

    def test_values_that_only_an_app_can_write(self):
        self.run_program([BIN / "plant-values", "ana"])
        done = self.ana.run("get")
        self.assertEqual(
            json.loads(done.stdout),
            {
                "bytes": base64.b64encode(bytes(i % 256 for i in range(10_000))).decode(),
                "no-bytes": "",
                "broken": '1,"injected":"\x1b[2J',
                "spread": {"a": [1, "\x9b"]},
            },
        )
        self.assertEqual(done.stdout.count("\n"), 1)
        self.assertIn("as a string", done.stderr)


class Ranges(StoreTest):
    def setUp(self):
        super().setUp()
        self.ana.put("map", {key: {"x": 1, "y": 2} for key in "12345"})
        self.ana.apply(
            [
                op(name, name.split(".")[0], value=value)
                for value in range(1, 6)
                for name in ("set.add", "log.append", "queue.push")
            ]
        )

    def test_every_collection(self):
        for path in ("map", "set", "log", "queue"):
            keys = dict(zip("ABCDE", "12345"))
            if path in ("log", "queue"):
                keys = dict(zip("ABCDE", (e["id"] for e in self.ana.get(path, "--entries"))))
            for options, expected in [
                ("--reverse", [5, 4, 3, 2, 1]),
                ("--limit 2", [1, 2]),
                ("--last 2", [4, 5]),
                ("--last 9", [1, 2, 3, 4, 5]),
                ("--last 2 --reverse", [5, 4]),
                ("--from B --to D", [2, 3]),
                ("--to D --last 2", [2, 3]),
                ("--to A --last 1", []),
                ("--from B --to E --reverse --limit 2", [4, 3]),
            ]:
                with self.subTest(path=path, options=options):
                    words = [keys.get(word, word) for word in options.split()]
                    self.assertEqual([int(item) for item in self.ana.get(path, *words)], expected)

    def test_a_range_leaves_nested_maps_whole(self):
        self.assertEqual(self.ana.get("map", "--limit", "1"), {"1": {"x": 1, "y": 2}})

    def test_entries(self):
        (entry,) = self.ana.get("log", "--last", "1", "--entries")
        self.assertEqual((entry["author"], entry["value"]), ("ana", 5))
        self.assertRegex(entry["time"], r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z$")

    def test_ranges_that_make_no_sense(self):
        self.assertIn("register has no items", self.ana.error("get", "map/1/x", "--last", "1"))
        self.assertIn("not an entry's id", self.ana.error("get", "log", "--from", "x", code=2))
        self.assertIsNone(self.ana.get("absent", "--last", "1"))

    def test_ls(self):
        self.assertEqual(
            self.ana.out("ls").split(), ["log", "log", "map", "map", "queue", "queue", "set", "set"]
        )
        self.assertEqual(self.ana.out("ls", "map", "--last", "1"), "map       5\n")
        self.assertEqual(self.ana.out("ls", "absent"), "")
        self.assertIn("set", self.ana.error("ls", "set"))


class ConflictingTypes(StoreTest):
    def setUp(self):
        super().setUp()
        ben = self.ana.clone("ben")
        self.ana.run("counter", "add", "x", "3")
        ben.run("set", "add", "x", "hi")
        self.ana.exchange(ben)

    def test_ls_lists_both(self):
        self.assertEqual(self.ana.out("ls"), "counter   x\nset       x\n")

    def test_get_shows_one_and_warns(self):
        for words, shown in [(["x"], "3\n"), ([], '{"x":3}\n')]:
            done = self.ana.run("get", *words)
            self.assertEqual(done.stdout, shown)
            self.assertIn("x also holds a set", done.stderr)

    def test_type_chooses(self):
        done = self.ana.run("get", "x", "--type", "set")
        self.assertEqual((done.stdout, done.stderr), ('["hi"]\n', ""))
        self.assertIsNone(self.ana.get("x", "--type", "log"))
