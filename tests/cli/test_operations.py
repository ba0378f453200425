"""The short forms of the operations, and how paths and values are written in them."""

import json

from harness import StoreTest, op


class ShortForms(StoreTest):
    def do(self, *lines):
        for line in lines:
            self.assertEqual(self.ana.out(*line.split()), "")

    def test_counter(self):
        self.do("counter add stats/n 5", "counter add stats/n -1", "counter mul stats/n -3")
        self.assertEqual(self.ana.get(), {"stats": {"n": -12}})

    def test_flag(self):
        self.do("flag enable dark")
        self.assertIs(self.ana.get("dark"), True)
        self.do("flag disable dark")
        self.assertIs(self.ana.get("dark"), False)

    def test_set(self):
        self.do(
            "set add s b",
            "set add s a",
            "set add s 10",
            "set add s 9",
            "set add s b",
            "set remove s a",
            "set remove s absent",
        )
        self.assertEqual(self.ana.get("s"), [9, 10, "b"])

    def test_equal_objects_are_one_element(self):
        self.do('set add s {"a":1,"b":{"y":2,"x":3}}', 'set add s {"b":{"x":3.0,"y":2},"a":1}')
        self.assertEqual(self.ana.out("get", "s"), '[{"a":1,"b":{"x":3,"y":2}}]\n')
        self.ana.run("set", "remove", "s", '{ "b": {"y": 2, "x": 3}, "a": 1 }')
        self.assertEqual(self.ana.get("s"), [])

    def test_log(self):
        self.do("log append l c", "log append l b", "log append l a")
        self.assertEqual(self.ana.get("l"), ["c", "b", "a"])
        self.do("log trim l 2")
        self.assertEqual(self.ana.get("l"), ["b", "a"])

    def test_queue(self):
        self.do("queue push q [1]", "queue push q two")
        popped = [self.ana.out("queue", "pop", "q") for _ in range(3)]
        self.assertEqual(popped, ["[1]\n", '"two"\n', "null\n"])

    def test_remove(self):
        self.do("counter add a/b/c 1", "counter add a/d 1", "remove a/b", "remove absent")
        self.assertEqual(self.ana.get(), {"a": {"d": 1}})
        self.assertIsNone(self.ana.get("a/b"))

    def test_a_register_keeps_concurrent_values(self):
        ben = self.ana.clone("ben")
        self.do("register set title first")
        ben.run("register", "set", "title", "second")
        self.ana.exchange(ben)
        self.assertEqual(self.ana.get("title"), "second")
        self.assertEqual(self.ana.out("register", "values", "title"), '["second","first"]\n')
        entries = json.loads(self.ana.out("register", "values", "title", "--entries"))
        self.assertEqual([entry["author"] for entry in entries], ["ben", "ana"])

    def test_the_wrong_type_is_an_error(self):
        self.do("counter add n 1")
        self.assertIn("counter", self.ana.error("flag", "enable", "n"))
        self.assertIn("counter", self.ana.error("flag", "enable", "n/below"))
        self.assertEqual(self.ana.get(), {"n": 1})


class Values(StoreTest):
    def test_json_if_it_parses_and_otherwise_a_string(self):
        for words, shown in [
            (["hello"], '"hello"'),
            (["12"], "12"),
            (["-1.5"], "-1.5"),
            (["null"], "null"),
            (['"quoted"'], '"quoted"'),
            (['{"b": 1, "a": []}'], '{"b":1,"a":[]}'),
            ([""], '""'),
            (["007"], '"007"'),
            (["[draft"], '"[draft"'),
            (["-"], '"-"'),
            (["123456789012345678901234"], '"123456789012345678901234"'),
            (["12", "--string"], '"12"'),
            (["--", "--help"], '"--help"'),
        ]:
            with self.subTest(words):
                self.ana.run("register", "set", "r", *words)
                self.assertEqual(self.ana.out("get", "r"), shown + "\n")

    def test_what_cannot_be_stored_as_given_is_refused(self):
        self.assertIn("UTF-8", self.ana.error("register", "set", "r", b"caf\xe9", code=2))
        self.assertIn("--string", self.ana.error("register", "set", "r", "[1e999]", code=2))
        self.assertIn("UTF-8", self.ana.error("register", "set", b"caf\xe9", "1"))
        self.assertEqual(self.ana.get(), {})


class Paths(StoreTest):
    def test_a_backslash_is_literal(self):
        self.ana.run("flag", "enable", r"C:\/\e/\0")
        self.ana.apply(op("flag.enable", r"a\/b"))
        self.assertEqual(self.ana.get(), {"C:\\": {r"\e": {r"\0": True}}, "a\\": {"b": True}})

    def test_an_array_names_any_keys(self):
        keys = ["a/b", "", "nul\0"]
        self.ana.run("counter", "add", json.dumps(keys), "1")
        self.ana.apply(op("counter.add", keys, n=1))
        self.assertEqual(self.ana.get(), {"a/b": {"": {"nul\0": 2}}})

    def test_other_text_in_brackets_is_a_key(self):
        self.ana.run("flag", "enable", "[1]")
        self.assertEqual(self.ana.get(), {"[1]": True})

    def test_outer_slashes_are_ignored_and_doubled_ones_refused(self):
        self.ana.run("counter", "add", "/a/b/", "1")
        self.assertIn("empty key", self.ana.error("remove", "a//b"))
        self.assertEqual([self.ana.get(root) for root in ("", "/", "[]")], [{"a": {"b": 1}}] * 3)

    def test_the_depth_limit(self):
        self.ana.run("flag", "enable", "k/" * 512)
        self.assertEqual(self.ana.out("get"), '{"k":' * 512 + "true" + "}" * 512 + "\n")
        self.assertIn("512", self.ana.error("flag", "enable", "j/" * 513))
