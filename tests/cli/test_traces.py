"""pleach-bench trace, on small traces whose outcome is known by construction."""

import gzip
import json
import random

from harness import BIN, CommandTest

LETTERS = 'aé漢🌿 "\\\0'


def draw_patch(rng, text):
    """Returns it, and the text after it."""
    at = rng.randint(0, len(text))
    count = min(rng.choice([0, 0, 1, 3]), len(text) - at)
    typed = "".join(rng.choices(LETTERS, k=rng.choice([0, 1, 1, 4])))
    return [at, count, typed], text[:at] + typed + text[at + count :]


def sequential_trace(rng, start):
    text, txns = start, []
    for _ in range(200):
        patches = []
        for _ in range(rng.choice([0, 1, 1, 3])):
            patch, text = draw_patch(rng, text)
            patches.append(patch)
        txns.append({"patches": patches})
    return {"startContent": start, "endContent": text, "txns": txns}


def concurrent_trace(rng, writers):
    """Each writer edits a line of its own. A position counts the lines before it as the parents
    have them, so a replay on any other version goes wrong."""
    txns = [{"parents": [], "agent": 0, "patches": [[0, 0, "\n" * writers]]}]
    clocks = [[0] * writers]  # For each transaction, the latest that it has of each writer.
    line_after = [""]
    latest = [0] * writers
    for index in range(1, 300):
        agent = rng.randrange(writers)
        others = rng.choices(range(max(0, index - 20), index), k=rng.choice([0, 0, 1, 2]))
        parents = sorted({latest[agent], *others})
        clock = [max(marks) for marks in zip(*(clocks[parent] for parent in parents))]
        offset = sum(len(line_after[seen]) + 1 for seen in clock[:agent])
        line, patches = line_after[latest[agent]], []
        for _ in range(rng.choice([0, 1, 1, 3])):
            patch, line = draw_patch(rng, line)
            patches.append([patch[0] + offset, *patch[1:]])
        clock[agent] = latest[agent] = index
        clocks.append(clock)
        line_after.append(line)
        txns.append({"parents": parents, "agent": agent, "patches": patches})
    txns.append({"parents": sorted(set(latest)), "agent": 0, "patches": []})
    return {
        "kind": "concurrent",
        "numAgents": writers,
        "txns": txns,
        "endContent": "".join(line_after[last] + "\n" for last in latest),
    }


def concurrent(*txns):
    return {
        "kind": "concurrent",
        "numAgents": 2,
        "endContent": "",
        "txns": [{"parents": parents, "agent": agent, "patches": []} for parents, agent in txns],
    }


class Traces(CommandTest):
    def replay(self, content, **options):
        if not isinstance(content, bytes):
            content = gzip.compress(json.dumps(content).encode())
        (self.folder / "trace").write_bytes(content)
        done = self.run_program(
            [BIN / "pleach-bench", "trace", "trace"], env={"TMPDIR": str(self.folder)}, **options
        )
        self.assertEqual(self.files(), ["trace"])
        return done

    def test_a_sequential_trace_gzipped_or_plain(self):
        trace = sequential_trace(random.Random(1), "già 🌿 here")
        plain = json.dumps(trace, ensure_ascii=False)
        for content in (trace, plain.encode(), plain.encode("utf-8-sig")):
            result = json.loads(self.replay(content).stdout)
            self.assertEqual(
                (result["status"], result["transactions"], result["text_bytes"]),
                ("ok", 200, len(trace["endContent"].encode())),
            )

    def test_concurrent_writers(self):
        for writers in (2, 3, 7):
            with self.subTest(writers=writers):
                trace = concurrent_trace(random.Random(writers), writers)
                result = json.loads(self.replay(trace).stdout)
                self.assertEqual((result["status"], result["writers"]), ("ok", writers))
                self.assertGreater(result["pulls"], writers)

    def test_an_empty_trace(self):
        result = json.loads(self.replay({"endContent": "", "txns": []}).stdout)
        self.assertEqual((result["status"], result["text_bytes"]), ("ok", 0))

    def test_another_ending_fails(self):
        for trace in (
            sequential_trace(random.Random(2), ""),
            concurrent_trace(random.Random(2), 3),
        ):
            done = self.replay({**trace, "endContent": trace["endContent"][:-1] + "x"}, code=1)
            self.assertIn("wrong text", done.stderr)
            self.assertEqual(json.loads(done.stdout)["status"], "failed")

    def test_malformed_traces_name_the_cause(self):
        def patched(patch):
            return {"endContent": "", "txns": [{"patches": []}, {"patches": [patch]}]}

        whole = gzip.compress(json.dumps(sequential_trace(random.Random(3), "")).encode())
        for content, cause in [
            (b"", "not JSON"),
            (b"\x1b[2J", "not JSON at line 1"),
            (whole[: len(whole) // 2], "cut short"),
            (whole[:-4], "cut short"),
            ([], '"endContent"'),
            ({"endContent": ""}, '"txns"'),
            ({"endContent": "", "txns": [{}]}, '"patches"'),
            ({"endContent": "", "txns": [], "kind": "other"}, '"kind"'),
            (patched([-1, 0, ""]), "transaction 1, patch 0 is not"),
            (patched([0, 0]), "transaction 1, patch 0 is not"),
            (patched([1, 0, "x"]), "past the end"),
            (concurrent(([], 2)), '"agent"'),
            (concurrent(([], 0), ([1], 0)), "not an earlier transaction"),
            (concurrent(([], 0), ([0], 1), ([0], 1)), "2 is concurrent with transaction 1"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.replay(content, code=1).stderr)

    def test_the_file_must_be_given_and_readable(self):
        for words, code, cause in [
            ([], 2, "needs a FILE"),
            (["absent"], 1, "No such file"),
            (["."], 1, "Is a directory"),
        ]:
            done = self.run_program(
                [BIN / "pleach-bench", "trace", *words], code=code, env={"TMPDIR": str(self.folder)}
            )
            self.assertIn(cause, done.stderr)
