#!/usr/bin/env python3
"""usage: tests/tools/plant.py [--dry-run] [NAME...]

Shows that the checks can fail. In a copy of the source, under build-planted, each check must pass,
and then fail with its fault planted. --dry-run only sees that the faults still fit the source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
COPY = ROOT / "build-planted"
PARTS = ["apps", "docs", "engine", "net", "storage", "tests", "types"]


class Check(NamedTuple):
    build: str
    run: str


class Fault(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    check: Check
    complaint: str  # Failing in some other way would show nothing.


def built(target: str) -> str:
    return (
        "cmake -S . -B build -DCMAKE_BUILD_TYPE=Debug && "
        f"cmake --build build --parallel {os.cpu_count()} --target {target}"
    )


def program(name: str, argument: str = "") -> Check:
    return Check(built(f"test-{name}"), f"PLEACH_STEPS=6 build/bin/test-{name} {argument}")


def command_test(name: str) -> Check:
    return Check(built("pleach-cli"), f"cd tests/cli && python3 -B -m unittest {name}")


def proof(name: str) -> Check:
    return Check("true", f"PROVER_SECONDS=15 tests/tools/prove.sh {name}")


def broken_promise(name: str, file: str, right: str, wrong: str, complaint: str) -> Fault:
    """One that the random histories must find by themselves, without the scripts that are kept."""
    seeds = "PLEACH_SEED=1 PLEACH_ROUNDS=3000 build/bin/test-history-promises"
    return Fault(name, file, right, wrong, Check(built("test-history-promises"), seeds), complaint)


LOST_REMOVAL = ("types/scalar/adds.c", "after.from = before.to;", "after.from = before.from;")

FAULTS = [
    Fault("explorer", *LOST_REMOVAL, program("spec-histories", "counter"), "is wrong"),
    Fault(
        "queue-axioms",
        "types/collection/entries.c",
        "drop_oldest(&queue, 1)",
        "drop_oldest(&queue, 0)",
        program("spec-histories", "queue"),
        "is wrong",
    ),
    Fault(
        "checker",
        "types/checker/explorer.c",
        "<= s->length - scenario->length;",
        "<= 1;",
        program("spec-checker"),
        "[  FAILED  ] the_histories_that_are_left_out",
    ),
    Fault("code-proof", *LOST_REMOVAL, proof("merges"), "merges: not proved"),
    Fault(
        "row-proof",
        "tests/proof/contracts.h",
        "(ours && !lca) ||",
        "ours ||",
        proof("immutable"),
        "immutable: not proved",
    ),
    Fault(
        "counter-proof",
        "tests/proof/contracts.h",
        "ensures same(\\result.from, before.to);",
        "ensures same(\\result.from, before.from);",
        proof("counter"),
        "counter: not proved",
    ),
    Fault(
        "simulation",
        "types/scalar/adds.c",
        "cell.to.total + amount",
        "amount",
        program("history-simulation"),
        "Replay it with",
    ),
    Fault(
        "simulated-sync",
        "engine/reconcile/reconcile.c",
        "    PL_TRY(replay(r));\n",
        "    (void)replay;\n",
        program("history-simulation"),
        "Replay it with",
    ),
    Fault(
        "stuck-on-commits",
        "engine/sync/want.c",
        "haves->lacks_tips && stuck",
        "false",
        program("engine-resume"),
        "[  FAILED  ] a_restored_stores_writes",
    ),
    broken_promise(
        "emptied-text",
        "types/sequence/merge.c",
        "PL_TRY(pl_prerequisites_require(a->state, a->edits, a->place));\n    parents->count = 0;\n"
        "    if (heads->count)\n        PL_TRY(a->state->sees_all ?",
        "parents->count = 0; if (heads->count) PL_TRY(true ?",
        "# PLEACH_SEED=",
    ),
    broken_promise(
        "pruned-ancestor",
        "engine/merge/state.c",
        "type && type->prune && !state->sees_all",
        "false",
        "a tally has",
    ),
    broken_promise(
        "unheard-clock",
        "engine/sync/clock_sync.c",
        "if (moves) (void)",
        "if (moves && !heard) (void)",
        "not ordered by real time",
    ),
    Fault(
        "escalating-offset",
        "engine/commit/ordering_clock.c",
        "undone = after_jumps(clock, set_by, wall, latest);",
        "undone = clock->offset > 0 ? clock->offset : after_jumps(clock, set_by, wall, latest);",
        program("history-clocks"),
        "FAILED  ] in_1970_every_morning",
    ),
    broken_promise(
        "each-collected",
        "engine/reconcile/reconcile.c",
        " && !sides->their_commits",
        "",
        "has been collected",
    ),
    broken_promise(
        "rolled-back-disk",
        "engine/dag/openings.c",
        "if (rank) return openings->items[rank - 1].salt == commit->salt;",
        "if (rank) return true;",
        "# PLEACH_SEED=",
    ),
    broken_promise(
        "two-returning-copies",
        "types/sequence/resolve.c",
        "if (pl_manifest_has_stamp(c->base->commits, origin))",
        "if (false)",
        "a text has a write twice",
    ),
    broken_promise(
        "old-version",
        "types/sequence/undo.c",
        "if (!pl_supersedes_are_reversible(edits, count))",
        "if (false)",
        "in an old version",
    ),
    broken_promise(
        "clone-of-removed",
        "engine/group/admission.c",
        "if (!source->role) return unknown_sender();",
        "if (!source->role) return PLEACH_OK;",
        "pleach_pull gave status 0",
    ),
    broken_promise(
        "demoted-writes",
        "engine/group/admission.c",
        "if (source->role >= PLEACH_WRITER) return PLEACH_OK;",
        "if (source->role) return PLEACH_OK;",
        "gave status 0",
    ),
    Fault(
        "junior-wins",
        "engine/members/standing.c",
        "entries[i].grant < entries[senior].grant",
        "entries[i].grant > entries[senior].grant",
        program("spec-members"),
        "the library and the model differ",
    ),
    Fault(
        "bulk",
        "storage/tree/draft.c",
        "path[--depth]->rows++;",
        "depth--;",
        program("engine-bulk"),
        "[  FAILED  ] large_trees",
    ),
    Fault(
        "miniature",
        "engine/sync/want.c",
        " && !session->receiver.goes_on",
        "",
        Check("true", "tests/tools/miniature.sh"),
        "history-simulation-2596 (Failed)",
    ),
    Fault(
        "kill",
        "apps/cli/commands/data/apply.c",
        "checked(pleach_flush(self->store)) != DONE",
        "false",
        command_test("test_faults.Kills.test_while_writing"),
        "not greater than or equal",
    ),
    Fault(
        "allocation",
        "storage/base/bytes.c",
        "buf->failed = true;",
        "",
        program("engine-faults"),
        "[  FAILED  ] a_transaction",
    ),
    Fault(
        "write",
        "storage/lmdb/kv_txn.c",
        "if (rc == PLEACH_OK) rc = commit(&tx);",
        "if (rc == PLEACH_OK) (void)commit(&tx);",
        program("engine-faults"),
        "[  FAILED  ] a_transaction",
    ),
    Fault(
        "flush",
        "storage/directory/atomic_file.c",
        "if (!make_durable(atomic->fd)) return cannot_write(atomic);",
        "if (!make_durable(atomic->fd)) return PLEACH_OK;",
        program("engine-faults"),
        "[  FAILED  ] a_backup",
    ),
    Fault(
        "full-disk",
        "storage/lmdb/kv_map.c",
        "if (!kv->write_error) PL_TRY(pl_kv_reserve_lock_file(kv));",
        "",
        command_test("test_faults.FullDisk"),
        "-7 != 1",
    ),
    Fault(
        "killed-reader",
        "storage/lmdb/kv_txn.c",
        "(void)mdb_reader_check(map->env, NULL);",
        "{}",
        program("engine-transactions"),
        "[  FAILED  ] a_killed_reader",
    ),
    Fault(
        "killed-writer",
        "storage/lmdb/kv_txn.c",
        "    PL_TRY(begin_again(reader, 0));\n",
        "",
        program("engine-commits_in_flight"),
        "[  FAILED  ] a_transaction_builds_on",
    ),
    Fault(
        "early-announcement",
        "engine/store/background.c",
        "background->announced = txn_id;",
        "background->announced = pl_kv_last_txn_id(kv);",
        program("engine-commits_in_flight"),
        "[  FAILED  ] a_watch_hears_of_a_slow_commit",
    ),
    Fault(
        "inherited-lock",
        "storage/base/process.c",
        "(void)close(lock_files.items[--lock_files.count]);",
        "lock_files.count--;",
        program("engine-host"),
        "[  FAILED  ] a_forked_child_holds_no_lock",
    ),
    Fault(
        "lost-lock",
        "storage/lmdb/kv_locks.c",
        "if (kv->write_error) return PLEACH_OK;",
        "if (kv) return PLEACH_OK;",
        program("engine-host"),
        "[  FAILED  ] a_program_may_read",
    ),
    Fault(
        "stuck-watch",
        "engine/store/background.c",
        "    pl_movables_advance(store, txn_id);\n",
        "",
        program("engine-slow_watches"),
        "[  FAILED  ] a_watch_that_is_not_polled",
    ),
    Fault(
        "false-copy",
        "storage/directory/store_dir.c",
        " || pl_origin_lists(&origin, fingerprint);",
        ";",
        command_test("test_host.Copies"),
        "FAIL: test_a_change_of_permissions",
    ),
    Fault(
        "file-owner",
        "storage/base/files.c",
        "(void)pl_match_data_file(fd, directory_fd, name);",
        "{}",
        command_test("test_host.Owners"),
        "FAIL: test_files_that_are_made_later",
    ),
    Fault(
        "deaf-to-bytes",
        "engine/sync/session.c",
        "    session->heard_at = last_byte_at;\n",
        "",
        program("engine-links"),
        "[  FAILED  ] a_message_may_take_minutes",
    ),
    Fault(
        "full-pieces",
        "engine/sync/pace.c",
        "PL_LEAST_PIECE_SIZE, PL_PIECE_SIZE);",
        "PL_PIECE_SIZE, PL_PIECE_SIZE);",
        program("engine-links"),
        "[  FAILED  ] pieces_grow_on_a_fast_link_and_shrink",
    ),
    Fault(
        "no-resume",
        "engine/sync/resume.c",
        "if (!file || file->size >= payload.size",
        "if (true || file->size >= payload.size",
        program("engine-resume"),
        "[  FAILED  ] large_commits_resume",
    ),
    Fault(
        "no-redial",
        "net/peer/sync_once.c",
        "fruitless = state.has_advanced ? 0 : fruitless + 1;",
        "fruitless++;",
        program("net-dialling"),
        "[  FAILED  ] a_sync_dials_again",
    ),
    Fault(
        "zmq-descriptors",
        "net/io/loop.c",
        "    PL_TRY(pl_headroom_descriptors(CONTEXT_DESCRIPTORS + DIAL_DESCRIPTORS, what));\n",
        "",
        program("net-limits"),
        "[  FAILED  ] running_out_of_descriptors",
    ),
    Fault(
        "zmq-threads",
        "net/io/loop.c",
        "    PL_TRY(pl_headroom_threads(CONTEXT_THREADS, what));\n",
        "",
        program("net-limits"),
        "[  FAILED  ] running_out_of_threads",
    ),
    Fault(
        "zmq-memory",
        "net/connection/link.c",
        "if (state->ended || passed <",
        "if (true || passed <",
        program("net-limits"),
        "[  FAILED  ] a_transfer_stops",
    ),
    Fault(
        "spinning-listener",
        "net/io/backlog.c",
        "i < MOST_REFUSED_PER_TURN",
        "i < 0",
        program("net-limits"),
        "[  FAILED  ] a_listener_at_its_limit",
    ),
    Fault(
        "wandering-port",
        "apps/cli/daemon/network.c",
        "port ? port : DEFAULT_PORT",
        "DEFAULT_PORT",
        command_test("test_links.OwnPort"),
        "test_stores_keep_their_ports",
    ),
    Fault(
        "full-disk-serve",
        "net/peer/net.c",
        "if (posted != PLEACH_EFULL) PL_TRY(posted);",
        "PL_TRY(posted);",
        command_test("test_faults.FullDisk"),
        "FAIL: test_a_peer_starts",
    ),
    Fault(
        "forgery",
        "engine/merge/merger.c",
        "if (pl_is_signed(",
        "if (true || pl_is_signed(",
        program("engine-sync"),
        "[  FAILED  ] forged_or_damaged",
    ),
    Fault(
        "input",
        "apps/cli/support/input.c",
        "(span){text.data + 3, text.size - 3}",
        "text",
        command_test("test_input"),
        "FAILED",
    ),
    Fault(
        "race",
        "engine/store/deferred.c",
        "store->is_writing ? NULL : if_open(batch, kind)",
        "if_open(batch, kind)",
        Check("true", "tests/tools/race.sh"),
        "ThreadSanitizer",
    ),
    Fault(
        "fuzzer",
        "storage/base/bytes.c",
        "at < bytes.size && at < PL_MAX_VARINT",
        "at <= bytes.size && at < PL_MAX_VARINT",
        Check("true", "tests/fuzz/run.sh 20 decoders"),
        "Sanitizer",
    ),
]


def shell(command: str) -> subprocess.CompletedProcess[str]:
    unset = ("BUILD_DIR", "PLEACH_BIN")
    return subprocess.run(
        ["bash", "-c", command],
        cwd=COPY,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={name: value for name, value in os.environ.items() if name not in unset},
        text=True,
        errors="replace",
        check=False,
    )


def expect(holds: bool, what: str, output: str = "") -> None:
    if not holds:
        sys.exit(f"{output[-4000:]}{what}")


def carry_out(check: Check) -> subprocess.CompletedProcess[str]:
    building = shell(check.build)
    expect(building.returncode == 0, "the copy does not build", building.stdout)
    return shell(check.run)


def copy_if_changed(source: str, target: str) -> None:
    """A copy is newer than what was built from the file that it replaces."""
    if not Path(target).exists() or Path(target).read_bytes() != Path(source).read_bytes():
        shutil.copy(source, target)


def plant(fault: Fault, passed: set[Check]) -> None:
    if fault.check not in passed:
        before = carry_out(fault.check)
        expect(before.returncode == 0, f"{fault.name}: it fails without the fault", before.stdout)
        passed.add(fault.check)
    file = COPY / fault.file
    sound = file.read_text()
    file.write_text(sound.replace(fault.right, fault.wrong))
    try:
        after = carry_out(fault.check)
    finally:
        file.write_text(sound)
    expect(
        after.returncode != 0 and fault.complaint in after.stdout,
        f"{fault.name}: the fault was not caught",
        after.stdout,
    )
    print(f"{fault.name}: caught", flush=True)


def main(arguments: list[str]) -> None:
    names = set(arguments) - {"--dry-run"}
    known = [fault.name for fault in FAULTS]
    expect(names <= set(known), f"{__doc__}\nThe names are: {' '.join(known)}")
    chosen = [fault for fault in FAULTS if fault.name in names or not names]
    for fault in chosen:
        expect(
            (ROOT / fault.file).read_text().count(fault.right) == 1,
            f"{fault.name}: {fault.file} must have {fault.right!r} once",
        )
    if "--dry-run" in arguments:
        return
    for part in PARTS:
        shutil.copytree(ROOT / part, COPY / part, copy_function=copy_if_changed, dirs_exist_ok=True)
    for file in ("CMakeLists.txt", "README.md"):
        copy_if_changed(str(ROOT / file), str(COPY / file))
    subprocess.run([ROOT / "apps/install-packages.sh", "build", "test"], check=True)
    passed: set[Check] = set()
    for fault in chosen:
        plant(fault, passed)


if __name__ == "__main__":
    main(sys.argv[1:])
