"""Lists: editing them and their elements, and how ls and diff show them."""

import json

from harness import StoreTest, op


class ListTest(StoreTest):
    def insert(self, path, at, kind):
        return self.ana.out("list", "insert", path, str(at), kind).strip()

    def ids(self):
        return [element["id"] for element in self.ana.json_lines("ls", "l")]


class Editing(ListTest):
    def test_splice_and_move_in_both_forms(self):
        self.ana.run("list", "splice", "l", "0", "0", "1", "two", '{"x": [3]}', "null")
        self.ana.run("list", "splice", "l", "1", "1", "2", "--string")
        self.ana.run("list", "move", "l", "0", "2")
        self.assertEqual(self.ana.get("l"), ["2", {"x": [3]}, 1, None])
        self.assertEqual(
            self.ana.apply(
                op("list.splice", "l", at=3, delete=1, insert=[[], 0.5]),
                op("list.move", "l", **{"from": 4, "to": 0}),
            ),
            [None, None],
        )
        self.ana.run("list", "splice", "l", "1", "2")
        self.assertEqual(self.ana.get(), {"l": [0.5, 1, []]})

    def test_elements_of_every_type(self):
        empty = {
            "map": {},
            "counter": 0,
            "flag": False,
            "register": None,
            "set": [],
            "log": [],
            "queue": [],
            "custom": None,
            "text": "",
            "list": [],
        }
        made = self.ana.apply(
            *(op("list.insert", "l", at=at, type=kind) for at, kind in enumerate(empty))
        )
        self.assertEqual(self.ana.get("l"), list(empty.values()))
        self.assertEqual(
            self.ana.json_lines("ls", "l"),
            [{"index": at, "id": made[at][1], "type": kind} for at, kind in enumerate(empty)],
        )
        self.ana.apply(
            op("flag.enable", [*made[0], "done"]),
            op("custom.set", made[7], type="tally", value=7),
            op("text.splice", made[8], at=0, insert="é"),
            op("list.splice", made[9], at=0, insert=[1]),
            op("remove", made[1]),
        )
        self.assertEqual(self.ana.get("l"), [{"done": True}, False, None, [], [], [], 7, "é", [1]])
        self.assertEqual(
            self.ana.out("ls", "l", "--from", "6", "--limit", "1").split(),
            ["6", made[7][1], "custom:tally"],
        )

    def test_a_bad_edit_changes_nothing(self):
        self.ana.run("list", "splice", "l", "0", "0", "only")
        before = self.ana.status()
        for name, arguments, cause in [
            ("list.splice", {"at": 1, "delete": 1}, "past the end"),
            ("list.splice", {"at": 0, "insert": "x"}, "an array"),
            ("list.move", {"from": 0, "to": 1}, "past the end"),
            ("list.move", {"from": 0}, 'needs "to"'),
            ("list.insert", {"at": 0, "type": "tree"}, "text or list"),
            ("text.splice", {"at": 0, "insert": "x"}, "list"),
        ]:
            with self.subTest(name=name, arguments=arguments):
                line = json.dumps(op(name, "l", **arguments))
                self.assertIn(cause, self.ana.error("apply", stdin=line))
        self.assertIn("TYPE must be", self.ana.error("list", "insert", "l", "0", "tree", code=2))
        self.assertEqual(self.ana.status(), before)

    def test_ranges(self):
        self.ana.apply(op("list.splice", "l", at=0, insert=list(range(5))))
        for options, expected in [
            ("--from 1 --to 3", [1, 2]),
            ("--last 2", [3, 4]),
            ("--to 4 --reverse --limit 2", [3, 2]),
            ("--from 9", []),
        ]:
            with self.subTest(options):
                self.assertEqual(self.ana.get("l", *options.split()), expected)
        self.assertIn("an index", self.ana.error("get", "l", "--from", "x", code=2))


class Merging(ListTest):
    def setUp(self):
        super().setUp()
        self.ana.run("list", "splice", "l", "0", "0", "a", "b")
        self.votes = self.insert("l", 0, "counter")
        self.ben = self.ana.clone("ben")
        self.ben.run("counter", "add", self.votes, "5")

    def test_an_edit_follows_a_concurrent_move(self):
        self.ana.run("list", "move", "l", "0", "2")
        self.ana.exchange(self.ben)
        self.assertEqual([self.ana.get("l"), self.ben.get("l")], [["a", "b", 5]] * 2)
        self.assertEqual(self.ana.out("list", "strays", "l"), "")

    def test_an_edit_inside_a_deleted_element_is_a_stray(self):
        self.ana.run("list", "splice", "l", "0", "1")
        self.ana.exchange(self.ben)
        self.assertEqual((self.ana.get("l"), self.ana.get(self.votes)), (["a", "b"], 5))
        self.assertEqual(
            self.ana.json_lines("list", "strays", "l"),
            [{"key": self.votes.removeprefix("l/"), "type": "counter"}],
        )
        self.ana.run("remove", self.votes)
        self.assertEqual(self.ana.out("list", "strays", "l"), "")


class Differences(ListTest):
    def setUp(self):
        super().setUp()
        self.ana.apply(op("list.splice", "l", at=0, insert=list("abcde")))
        self.old_ids = self.ids()
        self.ana.run("tag", "create", "before")
        self.ana.run("list", "move", "l", "0", "4")
        self.ana.run("list", "splice", "l", "1", "1")
        self.ana.run("flag", "enable", self.insert("l", 0, "map") + "/done")
        self.ana.run("register", "set", f"l/{self.old_ids[3]}", "D")

    def test_each_change_is_shown_once(self):
        self.assertEqual(
            self.ana.out("diff", "before").splitlines(),
            [
                "updated list l",
                '  - 2: "c"',
                '  + 0: {"done":true}',
                '  ~ 0 to 4: "a"',
                f"updated register l/{self.old_ids[3]}",
                '  - "d"',
                '  + "D"',
            ],
        )

    def test_json_has_the_ids(self):
        self.assertEqual(
            self.ana.json_lines("diff", "before")[0],
            {
                "change": "updated",
                "type": "list",
                "path": ["l"],
                "removed": [{"index": 2, "id": self.old_ids[2], "value": "c"}],
                "added": [{"index": 0, "id": self.ids()[0], "value": {"done": True}}],
                "moved": [{"from": 0, "index": 4, "id": self.old_ids[0], "value": "a"}],
            },
        )

    def test_a_list_that_is_removed_or_made(self):
        self.ana.run("remove", "l")
        for versions, heading, sign in [
            (["before"], "removed", "-"),
            (["HEAD", "before"], "created", "+"),
        ]:
            self.assertEqual(
                self.ana.out("diff", *versions).splitlines(),
                [f"{heading} list l", *(f'  {sign} {at}: "{v}"' for at, v in enumerate("abcde"))],
            )
