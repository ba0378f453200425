/* Transfers over connections that drop. */
#include "storage/tree/chunker.h"
#include "tests/engine/virtual_link.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static char spooled_path[256];

/* Leaves one of their paths in `spooled_path`. */
static size_t spooled_files(const char *store)
{
    glob_t found = {0};
    size_t count = glob(text_of("%s/incoming-*", store), 0, NULL, &found) ? 0 : found.gl_pathc;
    if (count) (void)snprintf(spooled_path, sizeof spooled_path, "%s", found.gl_pathv[0]);
    globfree(&found);
    return count;
}

/* One connection, with hubs of its own, that ends after `most` bytes. Gives how many came. */
static uint64_t visit(pleach_status *out, pleach *into, pleach *from, uint64_t most)
{
    pl_hub *here = hub_of(into), *there = hub_of(from);
    channel *over = connect_hubs(here, there, LARGE, LARGE);
    run(over, most);
    uint64_t delivered = over->ways[1].delivered;
    *out = has_ended(over) ? outcome(over) : PLEACH_ECANCELLED;
    pl_failure failure;
    pl_failure_keep(&failure, *out);
    cut(over);
    pl_hub_free(here);
    pl_hub_free(there);
    (void)pl_failure_raise(&failure);
    return delivered;
}

static uint64_t bytes_until_done(pleach *into, pleach *from, uint64_t per_connection)
{
    uint64_t total = 0;
    pleach_status rc = PLEACH_ECANCELLED;
    for (int tries = 0; rc == PLEACH_ECANCELLED && tries < 200; tries++)
        total += visit(&rc, into, from, per_connection);
    OK(rc);
    assert_true(same_state(into, from));
    return total;
}

static void receive_half(pleach *into, pleach *from)
{
    pleach_status rc;
    visit(&rc, into, from, LARGE / 2);
    assert_int_equal(rc, PLEACH_ECANCELLED);
    assert_int_equal(spooled_files("ben"), 1);
}

static void large_commits_resume_however_soon_connections_drop(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    for (size_t size = 40000; size <= LARGE; size *= 5) {
        set_noise(ana, text_of("first/%zu", size), size);
        set_noise(ana, text_of("second/%zu", size), size + 1);
        assert_in_range(bytes_until_done(ben, ana, size / 7), 2 * size, 2 * size * 5 / 4);
        assert_int_equal(spooled_files("ben"), 0);
    }
    OK(pleach_check(ben));
}

static void a_large_commit_in_a_snapshots_history_resumes(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    set_noise(ana, "photo", LARGE);
    pleach *ben = newcomer(ana, "ben");
    assert_in_range(bytes_until_done(ben, ana, LARGE / 10), 2 * LARGE, 2 * LARGE * 9 / 8);
    assert_int_equal(spooled_files("ben"), 0);
    OK(pleach_check(ben));
}

/* The branches of its tree alone are more than one connection carries. */
static void a_snapshot_of_many_rows_resumes_however_soon_connections_drop(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    (void)state;
    OK(pleach_begin(&txn, ana));
    for (size_t i = 0; i < 1500; i++)
        set_noise(txn, text_of("notes/%zu", i), 300 + i % 200);
    OK(pleach_commit(txn, NULL));
    OK(pleach_gc(NULL, ana, NULL));
    pleach *ben = newcomer(ana, "ben"), *cy = newcomer(ana, "cy");
    uint64_t unbroken = bytes_until_done(ben, ana, UINT64_MAX);
    assert_in_range(bytes_until_done(cy, ana, 15000), unbroken, unbroken * 3 / 2);
    OK(pleach_check(cy));
}

/* The commits cannot be merged, and are more than one connection carries. */
static void a_restored_stores_writes_get_through_although_connections_drop(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    play(ana, "type t 0,0,b");
    OK(pleach_backup(ana, "restored"));
    play(ana, "type t 0,0,a.");
    OK(pleach_gc(NULL, ana, NULL));
    pleach *restored = open_peer("restored", NULL);
    play(restored, "type t 1,0,.c");
    for (int i = 0; i < 40; i++)
        set_noise(restored, text_of("photo%d", i), 5000 + (size_t)i);
    pl_hub *here = lasting_hub(ana), *there = lasting_hub(restored);
    for (int tries = 0; tries < 30 && !same_state(ana, restored); tries++) {
        channel *over = connect_hubs(here, there, LARGE, LARGE);
        run(over, 60000);
        cut(over);
    }
    assert_true(same_state(ana, restored));
    EXPECT(ana, "t", "a.b.c");
}

static pleach_status drop_text_of_t(pl_kv_txn *tx, void *unused)
{
    pl_target target;
    pl_draft draft;
    pl_buf key = {0};
    (void)unused;
    OK(pl_target_load(&target, tx, PL_REF(PL_MAIN_REF)));
    pl_draft_init(&draft, tx, &target.root);
    OK(pl_path_encode(&key, "t"));
    pl_buf_put_byte(&key, PL_ROWS);
    pl_buf_put_byte(&key, pl_type_byte(PLEACH_TEXT, true));
    OK(pl_draft_delete(&draft, pl_buf_bytes(&key)));
    OK(pl_tree_save(&target.root, tx, &draft.tree));
    OK(pl_target_save(tx, PL_REF(PL_MAIN_REF), &target));
    pl_buf_dispose(&key);
    pl_draft_dispose(&draft);
    pl_target_dispose(&target);
    return PLEACH_OK;
}

/* Only the first connection sees the edit that does not fit, and a later one takes the snapshot. */
static void a_diverged_state_is_kept_although_connections_drop(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    play(ana, "type t 0,0,abc");
    pleach *ben = clone_peer(ana, "ben");
    OK(pl_store_write(ben->store, drop_text_of_t, NULL, NULL));
    play(ana, "type t 3,0,d");
    for (int i = 0; i < 40; i++)
        set_noise(ana, text_of("photo%d", i), 5000 + (size_t)i);
    pl_hub *here = lasting_hub(ben), *there = lasting_hub(ana);
    bool has_healed = false;
    for (int tries = 0; tries < 30 && !same_state(ana, ben); tries++) {
        channel *over = connect_hubs(here, there, LARGE, LARGE);
        run(over, 60000);
        const pleach_progress *progress = &over->ends[0]->state.progress;
        has_healed |= progress->healed && pleach_tag_delete(ben, progress->kept) == PLEACH_OK;
        cut(over);
    }
    EXPECT(ben, "t", "abcd");
    assert_true(has_healed);
}

static void another_peer_completes_what_one_began_before_a_restart(void **state)
{
    pleach *ana = found_group("ana"), *cy = clone_peer(ana, "cy"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "photo", LARGE);
    pull(cy, ana);
    receive_half(ben, ana);
    close_peer(ben);
    ben = open_peer("ben", NULL);
    assert_in_range(bytes_until_done(ben, cy, UINT64_MAX), 0, LARGE * 6 / 10);
    assert_int_equal(spooled_files("ben"), 0);
}

static void what_has_come_is_spooled_before_the_session_ends(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    struct stat file;
    (void)state;
    set_noise(ana, "photo", LARGE);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    run(over, 20 * MODEM);
    assert_int_equal(spooled_files("ben"), 1);
    assert_int_equal(stat(spooled_path, &file), 0);
    assert_in_range(file.st_size, 16 * MODEM, 20 * MODEM);
    cut(over);
}

static void a_damaged_beginning_is_thrown_away(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach_status rc;
    (void)state;
    set_noise(ana, "photo", LARGE);
    receive_half(ben, ana);
    int fd = open(spooled_path, O_WRONLY);
    assert_int_equal(pwrite(fd, "\0\0\0\0\0\0\0\0", 8, LARGE / 4), 8);
    assert_int_equal(close(fd), 0);
    visit(&rc, ben, ana, UINT64_MAX);
    FAILS(rc, PLEACH_EUNREACHABLE, "gone or damaged");
    assert_int_equal(spooled_files("ben"), 0);
    bytes_until_done(ben, ana, UINT64_MAX);
    expect_noise(ben, "photo", LARGE);
}

static void a_beginning_goes_once_the_commit_has_come_another_way_or_at_gc(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "photo", LARGE);
    receive_half(ben, ana);
    OK(pleach_gc(NULL, ben, NULL));
    assert_int_equal(spooled_files("ben"), 0);
    receive_half(ben, ana);
    pull(ben, ana);
    bytes_until_done(ben, ana, UINT64_MAX);
    assert_int_equal(spooled_files("ben"), 0);
}

static void set_age(int64_t seconds)
{
    const struct timespec then[] = {{time(NULL) - seconds, 0}, {time(NULL) - seconds, 0}};
    assert_int_equal(utimensat(AT_FDCWD, spooled_path, then, 0), 0);
}

static void the_spool_is_bounded_in_age_bytes_and_files(void **state)
{
    const pl_bytes some = pl_bytes_of("some", 4);
    pl_spool_name name = {0};
    (void)state;
    assert_true(pl_spool_write(".", &name, some));
    assert_int_equal(spooled_files("."), 1);
    set_age((PL_SPOOL_MAX_DAYS + 1) * 86400);
    name.record[0]++;
    assert_true(pl_spool_write(".", &name, some));
    assert_int_equal(spooled_files("."), 1);

    assert_int_equal(truncate(spooled_path, PL_SPOOL_MAX_BYTES), 0);
    set_age(60);
    name.record[0]++;
    assert_true(pl_spool_write(".", &name, some));
    assert_int_not_equal(access(spooled_path, F_OK), 0);
    assert_int_equal(spooled_files("."), 1);

    for (name.record[0]++; name.record[0] < 2 * PL_SPOOL_MAX_FILES; name.record[0]++)
        assert_true(pl_spool_write(".", &name, some));
    assert_int_equal(spooled_files("."), PL_SPOOL_MAX_FILES);
}

static void resuming_what_was_not_listed_is_refused(void **state)
{
    static const uint8_t record[3 + 1 + 16] = {19, PL_RECORD_RESUME, PL_RECORD_RUN, 100};
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "photo", LARGE);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    run(over, 1);
    Pl__Wire__Data data = PL__WIRE__DATA__INIT;
    data.piece = pl_to_wire(record, sizeof record);
    OK(pl_receiver_hear(over->ends[0], &data, now));
    send_all(over, 0);
    FAILS(outcome(over), PLEACH_EPROTOCOL, "resumes a record that was not begun");
    cut(over);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(large_commits_resume_however_soon_connections_drop),
        NET_STORY(a_large_commit_in_a_snapshots_history_resumes),
        NET_STORY(a_snapshot_of_many_rows_resumes_however_soon_connections_drop),
        NET_STORY(a_restored_stores_writes_get_through_although_connections_drop),
        NET_STORY(a_diverged_state_is_kept_although_connections_drop),
        NET_STORY(another_peer_completes_what_one_began_before_a_restart),
        NET_STORY(what_has_come_is_spooled_before_the_session_ends),
        NET_STORY(a_damaged_beginning_is_thrown_away),
        NET_STORY(a_beginning_goes_once_the_commit_has_come_another_way_or_at_gc),
        NET_STORY(the_spool_is_bounded_in_age_bytes_and_files),
        NET_STORY(resuming_what_was_not_listed_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
