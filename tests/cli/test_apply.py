"""apply: results, atomic lines, errors, and acknowledgements."""

import json
import random
import resource
import signal

from harness import StoreTest, json_lines, op

ADD = op("counter.add", "n", n=1)


class Apply(StoreTest):
    def test_every_operation(self):
        results = self.ana.apply(
            op("counter.add", "c", n=2),
            op("counter.mul", "c", n=3.0),
            op("flag.enable", "on"),
            op("flag.enable", "off"),
            op("flag.disable", "off"),
            op("register.set", "r", value={"a": [None]}),
            op("set.add", "s", value="x"),
            op("set.add", "s", value="y"),
            op("set.remove", "s", value="x"),
            op("log.append", "l", value=1),
            op("log.append", "l", value=2),
            op("log.trim", "l", keep=1),
            op("flag.enable", "gone"),
            op("remove", "gone"),
            op("queue.push", "q", value="a"),
            op("queue.push", "q", value="b"),
            op("queue.pop", "q"),
        )
        self.assertEqual(results, [None] * 16 + ["a"])
        self.assertEqual(
            self.ana.get(),
            {
                "c": 6,
                "on": True,
                "off": False,
                "r": {"a": [None]},
                "s": ["y"],
                "l": [2],
                "q": ["b"],
            },
        )

    def test_an_array_is_one_commit_that_reads_its_own_writes(self):
        before = self.ana.status()["commits"]
        pop = op("queue.pop", "q")
        results = self.ana.apply([op("queue.push", "q", value=7), pop, pop, ADD], [], ADD)
        self.assertEqual(results, [[None, 7, None, None], [], None])
        self.assertEqual(self.ana.status()["commits"], before + 2)

    def test_a_key_counts_once_on_all_devices(self):
        ben = self.ana.clone("ben")
        ops = [ADD, op("text.set", "t", value="ac"), op("list.insert", "l", at=0, type="map")]
        results = [store.apply({"once": "v1", "ops": ops}) for store in (self.ana, ben)]
        self.assertEqual(results[0], results[1])
        ben.apply(op("text.splice", "t", at=1, insert="b"))
        self.ana.exchange(ben)
        self.ana.run("gc")
        self.assertEqual(self.ana.apply({"once": "v1", "ops": [ADD]}, ADD), [None, None])
        self.assertEqual(self.ana.get(), {"l": [{}], "n": 2, "t": "abc"})

    def test_a_bad_line_leaves_its_key_unused(self):
        for bad, cause in [
            ({"once": 1, "ops": []}, "must be a string"),
            ({"once": "", "ops": []}, "not empty"),
            ({"once": "k"}, "must have an array"),
            ({"once": "k", "ops": [], "op": "remove"}, "nothing else"),
            ({"once": "k", "ops": [ADD, 7]}, "operation 2"),
        ]:
            self.assertIn(cause, self.ana.error("apply", stdin=json_lines(bad)))
        self.assertEqual(self.ana.apply({"once": "k", "ops": [ADD]}), [[None]])

    def test_from_a_file_of_many_lines(self):
        (self.folder / "ops").write_text(json_lines(ADD) * 5000)
        self.assertEqual(self.ana.out("apply", "ops"), "null\n" * 5000)
        self.assertEqual(self.ana.get("n"), 5000)

    def test_no_input_is_no_work(self):
        self.assertEqual(self.ana.out("apply"), "")

    def test_a_missing_file(self):
        self.assertIn("cannot read absent: No such file", self.ana.error("apply", "absent"))

    def test_a_bad_line_stops_it_and_those_before_stand(self):
        long_pop = [op("queue.push", "q", value="x" * 100_000), op("queue.pop", "q")]
        for count, (bad, cause) in enumerate(
            [
                ('{"op": "counter.add"', "not valid JSON at column"),
                ('{"op": "remove", "op": "remove", "path": "n"}', "duplicate"),
                ('{"op": "counter.add", "path": "n", "n": 9223372036854775808}', "64 bits"),
                (json.dumps([ADD], indent=2), "each line must be complete"),
                ("[" * 3000, "limit of 2048 levels"),
                (7, "must be an object"),
                ([[ADD]], "must be an object"),
                ({"path": "n"}, '"op"'),
                (op("counter.sub", "n", n=1), 'unknown op "counter.sub"'),
                (op("remove\0", "n"), "unknown op"),
                ({"op": "remove"}, 'needs "path"'),
                (op("remove", 7), '"path" must be'),
                (op("remove", ["n", 7]), '"path" must be'),
                (op("remove", "n", n=1), 'not "n"'),
                (op("counter.add", "n"), 'needs "n"'),
                (op("counter.add", "n", n=1, value=1), 'not "value"'),
                (op("counter.add", "n", n="1"), "must be an integer"),
                (op("counter.add", "n", n=1.5), "must be an integer"),
                (op("log.trim", "l", keep=-1), "must not be negative"),
                (op("set.add", "s"), 'needs "value"'),
                ([ADD, op("flag.enable", "n")], "operation 2: "),
                ([*long_pop, {}], "operation 3: "),
            ],
            start=1,
        ):
            with self.subTest(cause):
                line = bad if isinstance(bad, str) else json.dumps(bad)
                done = self.ana.run(
                    "apply", stdin=f"{json_lines(ADD)}\n{line}\n{json_lines(ADD)}", code=1
                )
                self.assertTrue(done.stderr.startswith("pleach: line 3: "), done.stderr)
                self.assertIn(cause, done.stderr)
                self.assertEqual(done.stdout, "null\n")
                self.assertEqual(self.ana.get(), {"n": count})


class Acknowledgements(StoreTest):
    def test_each_line_is_answered_without_waiting_for_more(self):
        applier = self.ana.start("apply")
        for count in (1, 2, 3):
            applier.send(json_lines(ADD))
            self.assertEqual(applier.out.next(), "null")
            self.assertEqual(self.ana.get("n"), count)
        self.assertEqual(applier.wait(), 0)

    def test_half_a_line_does_not_hold_back_the_one_before(self):
        applier, line = self.ana.start("apply"), json_lines(ADD)
        applier.send(line + line[:10])
        self.assertEqual(applier.out.next(), "null")
        applier.send(line[10:])
        self.assertEqual((applier.wait(), applier.out.rest()), (0, ["null"]))

    def test_others_can_write_while_it_waits(self):
        applier = self.ana.start("apply")
        applier.send(json_lines(ADD))
        self.assertEqual(applier.out.next(), "null")
        self.ana.run("queue", "push", "q", "hello")
        applier.send(json_lines(op("queue.pop", "q")))
        self.assertEqual(applier.out.next(), '"hello"')

    def test_what_was_acknowledged_survives_a_kill(self):
        (self.folder / "ops").write_text(json_lines(ADD) * 300_000)
        applier = self.ana.start("apply", "ops")
        self.assertEqual(applier.out.next(), "null")
        applier.stop(signal.SIGKILL)
        self.assertGreaterEqual(self.ana.get("n"), 1 + len(applier.out.rest()))
        self.assertEqual(self.ana.out("check"), "ok\n")

    def test_nothing_is_acknowledged_that_could_not_be_stored(self):
        def limit_file_size():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

        large = op("register.set", "r", value=random.Random(4).randbytes(2 << 20).hex())
        done = self.ana.run(
            "apply", stdin=json_lines(ADD, large), code=1, preexec_fn=limit_file_size
        )
        self.assertEqual(done.stdout, "null\n")
        self.assertEqual(self.ana.get(), {"n": 1})
        self.assertEqual(self.ana.out("check"), "ok\n")

    def test_several_at_once_lose_nothing(self):
        (self.folder / "ops").write_text(json_lines(ADD) * 500)
        appliers = [self.ana.start("apply", "ops") for _ in range(4)]
        self.assertEqual([applier.wait() for applier in appliers], [0] * 4)
        self.assertEqual(self.ana.get("n"), 2000)
