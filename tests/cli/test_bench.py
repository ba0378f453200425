"""pleach-bench runs, checks its results, and cleans up. Its figures are not judged here."""

import json

from harness import BIN, CommandTest


class Bench(CommandTest):
    def bench(self, *words, **options):
        return self.run_program(
            [BIN / "pleach-bench", *words], env={"TMPDIR": str(self.folder)}, **options
        )

    def test_each_workload_reports_its_metrics(self):
        metrics = {
            "W2": ["write_ms", "read_ms", "peak_rss_mib", "saved_bytes"],
            "W3-10k": ["first_merge_ms", "merge_ms", "sync_bytes", "open_ms", "open_rss_mib"],
            "W4-5k": ["append_ms", "merge_ms", "sync_bytes"],
            "W5-100k": ["run_ms", "live_bytes", "dropped_bytes", "history_bytes"],
            "W8": ["run_ms", "merge_ms", "sync_bytes"],
            "W6": ["commits_per_s", "lmdb_commits_per_s"],
            "contention-4": ["merges_per_write", "first_1k_ms_per_write", "last_1k_ms_per_write"],
            "growth-prepend": ["ms_ratio", "history_bytes_ratio", "large_collected_bytes"],
            "text-size": ["edit_ms_ratio", "merge_ms_ratio", "large_sync_bytes"],
            "ring-1": ["edits_per_s", "latency_ms", "latency_p99_ms"],
            "W7-busy": ["p50_ms", "commit_ms", "curve_trip_ms"],
            "queue": ["merge_ms_5000"],
            "first-sync-16M": ["join_ms", "received_bytes", "writes", "joiner_heap_mib"],
            "absent-10k": ["return_ms"],
            "live-5": ["converge_ms"],
            "diff-10k-keys": ["latest_ms", "mid_history_ms", "commits"],
        }
        names = list(metrics)
        results = [
            json.loads(line)
            for first in range(0, len(names), 2)
            for line in self.bench(*names[first : first + 2]).stdout.splitlines()
        ]
        self.assertEqual(
            [(result["workload"], result["status"]) for result in results],
            [(name, "ok") for name in metrics],
        )
        for result in results:
            for metric in metrics[result["workload"]]:
                self.assertGreater(result[metric], 0, metric)
        self.assertEqual(self.files(), [])

    def test_a_relative_folder_of_traces_is_found_and_named(self):
        done = self.run_program(
            [BIN / "pleach-bench", "W1a"],
            code=1,
            env={"TMPDIR": str(self.folder), "TRACES": "traces"},
        )
        self.assertIn(f"{self.folder.resolve()}/traces/automerge-paper.json.gz", done.stderr)

    def test_wrong_usage_runs_nothing(self):
        for words in ([], ["W2", "W99"], ["--runs", "0", "W2"]):
            done = self.bench(*words, code=2)
            self.assertEqual(done.stdout, "")
            self.assertIn("W3-1M", done.stderr)
