/* Opening stores, their files, their members, and what pleach_check() catches. */
#include "storage/tree/chunker.h"
#include "tests/support/copies.h"

#include "engine/dag/meta.h"
#include "engine/store/store.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static pleach_status try_open(const char *directory, pleach_open_mode mode, const char *name)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    pleach *store;
    options.mode = mode;
    options.name = name;
    pleach_status rc = pleach_open(&store, directory, &options);
    pleach_close(store);
    return rc;
}

static void each_mode_says_what_it_expected(void **state)
{
    (void)state;
    FAILS(try_open("a/b", PLEACH_OPEN_EXISTING, NULL), PLEACH_ENOTFOUND, "no store at a/b");
    FAILS(try_open("a/b", PLEACH_OPEN_NEW, "two words"), PLEACH_EINVAL, "without spaces");
    assert_int_not_equal(access("a", F_OK), 0);
    OK(try_open("joining", PLEACH_OPEN_TO_JOIN, NULL));
    FAILS(try_open("joining", PLEACH_OPEN_EXISTING, NULL), PLEACH_ENOTFOUND, "not joined");
    FAILS(try_open("joining", PLEACH_OPEN_OR_CREATE, NULL), PLEACH_ENOTFOUND, "not joined");
    FAILS(try_open("joining", PLEACH_OPEN_NEW, NULL), PLEACH_EEXISTS, "not joined");
    OK(try_open("a/b", PLEACH_OPEN_NEW, NULL));
    FAILS(try_open("a/b", PLEACH_OPEN_NEW, NULL), PLEACH_EEXISTS, "already");
    OK(try_open("a/b", PLEACH_OPEN_EXISTING, NULL));
    FAILS(try_open("a/b/data.mdb", PLEACH_OPEN_OR_CREATE, NULL), PLEACH_EIO, "Not a directory");
}

static void only_the_owner_can_read_the_files(void **state)
{
    mode_t before = umask(0);
    (void)state;
    found_group("ana");
    umask(before);
    DIR *directory = opendir("ana");
    size_t checked = 0;
    assert_non_null(directory);
    for (struct dirent *entry; (entry = readdir(directory));) {
        struct stat file;
        if (strcmp(entry->d_name, "..") == 0) continue;
        assert_int_equal(fstatat(dirfd(directory), entry->d_name, &file, 0), 0);
        assert_int_equal(file.st_mode & 077, 0);
        checked++;
    }
    assert_int_equal(closedir(directory), 0);
    assert_true(checked >= 4);
}

static pleach_status write_newer_format(pl_kv_txn *tx, void *context)
{
    (void)context;
    return pl_kv_put(tx, PL_META, pl_bytes_of("format", 6), pl_bytes_of("\0\0\0\x07", 4));
}

static void a_newer_format_is_refused_by_name(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    OK(pl_store_write(ana->store, write_newer_format, NULL, NULL));
    close_peer(ana);
    FAILS(try_open("ana", PLEACH_OPEN_OR_CREATE, NULL), PLEACH_EVERSION, "has format 7");
}

static void a_mutilated_store_is_never_taken_for_a_new_one(void **state)
{
    struct stat file;
    (void)state;
    close_peer(found_group("ana"));
    assert_int_equal(stat("ana/data.mdb", &file), 0);
    copy_store("ana", "keyless");
    assert_int_equal(unlink("keyless/device.key"), 0);
    FAILS(try_open("keyless", PLEACH_OPEN_OR_CREATE, NULL), PLEACH_ECORRUPT, "key is missing");
    assert_int_equal(truncate("ana/data.mdb", file.st_size / 2), 0);
    FAILS(try_open("ana", PLEACH_OPEN_OR_CREATE, NULL), PLEACH_ECORRUPT, "truncated");
    assert_int_equal(truncate("ana/data.mdb", 0), 0);
    FAILS(try_open("ana", PLEACH_OPEN_OR_CREATE, NULL), PLEACH_ECORRUPT, "data.mdb is empty");
    assert_int_equal(unlink("ana/data.mdb"), 0);
    FAILS(try_open("ana", PLEACH_OPEN_OR_CREATE, NULL), PLEACH_ECORRUPT, "data.mdb is missing");
}

static void a_store_that_is_deleted_while_open_takes_no_more_writes(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    assert_int_equal(unlink("ana/data.mdb"), 0);
    FAILS(pleach_counter_add(ana, "n", 1), PLEACH_EIO, "deleted or replaced");
}

static pleach *blank_store(const char *directory, const char *name)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = PLEACH_OPEN_TO_JOIN;
    options.name = name;
    return open_peer(directory, &options);
}

static void names_are_unique_and_groups_stay_apart(void **state)
{
    pleach *ana = found_group("ana"), *twin = blank_store("twin", "ana");
    pleach *first = blank_store("first", NULL), *second = blank_store("second", NULL);
    pleach_info *info;
    (void)state;
    FAILS(pleach_flag_enable(twin, "f"), PLEACH_EREFUSED, "not finished joining");
    FAILS(pleach_clone(twin, ana, NULL), PLEACH_EEXISTS, "named 'ana' already");
    OK(pleach_clone(first, ana, NULL));
    OK(pleach_clone(second, ana, NULL));
    OK(pleach_clone(second, ana, NULL));
    OK(pleach_info_get(&info, second));
    assert_int_equal(info->member_count, 3);
    assert_string_equal(info->name + strlen(info->name) - 2, "-2");
    pleach_info_free(info);
    pleach *stranger = found_group("stranger");
    FAILS(pleach_pull(stranger, ana, NULL), PLEACH_EREFUSED, "different groups");
    FAILS(pleach_clone(stranger, ana, NULL), PLEACH_EREFUSED, "another group");
}

static void names_that_differ_only_in_normalisation_are_one_name(void **state)
{
    /* Composed and not; marks in either order; a Hangul syllable and its letters. */
    static const char *const pairs[][2] = {{"zo\u00eb", "zoe\u0308"},
                                           {"q\u0307\u0323", "q\u0323\u0307"},
                                           {"\u1112\u1161\u11ab", "\ud55c"}};
    pleach *ana = found_group("ana");
    (void)state;
    clone_peer(ana, "zoe");
    for (size_t i = 0; i < PL_COUNT(pairs); i++) {
        pleach *second = blank_store(pairs[i][1], pairs[i][1]);
        bool has_joined;
        clone_peer(ana, pairs[i][0]);
        FAILS(pleach_clone(second, ana, NULL), PLEACH_EEXISTS, "already");
        OK(pleach_has_joined(&has_joined, second));
        assert_false(has_joined);
        OK(pleach_member_remove(ana, pairs[i][1]));
        OK(pleach_clone(second, ana, NULL));
        OK(pleach_has_joined(&has_joined, second));
        assert_true(has_joined);
    }
}

static bool holds(pleach *asker, const char *member, pleach_commit_id commit)
{
    bool held;
    OK(pleach_member_holds(&held, asker, member, &commit));
    return held;
}

static pleach_commit_id write_one(pleach *peer)
{
    pleach_commit_id id;
    OK(pleach_counter_add(peer, "n", 1));
    OK(pleach_last_commit(&id, peer));
    return id;
}

static void acknowledgements_travel_through_third_peers(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    pleach_commit_id first = write_one(ana);
    bool held;
    (void)state;
    pull(ben, ana);
    pull(cy, ben);
    assert_true(holds(ana, "ana", first));
    assert_false(holds(ana, "cy", first));
    write_one(cy);
    write_one(cy);
    pleach_commit_id second = write_one(ana);
    pull(ben, cy);
    pull(ana, ben);
    assert_true(holds(ana, "cy", first));
    assert_false(holds(ana, "cy", second));
    FAILS(pleach_member_holds(&held, ana, "dee", &first), PLEACH_ENOTFOUND, "'dee'");
}

static bool stop_at_once(const pleach_progress *progress, void *context)
{
    (void)progress, (void)context;
    return false;
}

static void a_link_carries_commits_both_ways_and_outlives_a_failure(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *stranger = found_group("cy");
    pleach_sync_options cancelling = {sizeof cancelling, stop_at_once, NULL, 0};
    pleach_link *link;
    (void)state;
    OK(pleach_link_open(&link, ana, ben));
    for (int round = 0; round < 6; round++) {
        play(ana, "add c 1");
        play(ben, "add c 10");
        if (round == 3) FAILS(pleach_link_exchange(link, &cancelling), PLEACH_ECANCELLED, "");
        OK(pleach_link_exchange(link, NULL));
        assert_true(same_state(ana, ben));
    }
    EXPECT(ben, "c", "66");
    pleach_link_close(link);

    OK(pleach_link_open(&link, ana, stranger));
    FAILS(pleach_link_exchange(link, NULL), PLEACH_EREFUSED, "group");
    pleach_link_close(link);
    pleach_link_close(NULL);
    FAILS(pleach_link_open(&link, ana, NULL), PLEACH_EINVAL, "");
}

static void pulling_makes_no_commits(void **state)
{
    pleach *peers[4] = {found_group("a")};
    (void)state;
    for (size_t i = 1; i < 4; i++)
        write_one(peers[i] = clone_peer(peers[0], (char[]){(char)('a' + i), '\0'}));
    settle(peers, 4);
    settle(peers, 4);
    settle(peers, 4);
    uint64_t txn_id = pl_kv_last_txn_id(pl_store_kv(peers[1]->store));
    settle(peers, 4);
    assert_int_equal(commit_count(peers[1]), 1 + 3 + 3);
    assert_int_equal(pl_kv_last_txn_id(pl_store_kv(peers[1]->store)), txn_id);
}

static pleach_status flip_bit_in_run(pl_kv_txn *tx, void *context)
{
    pl_record record;
    pl_buf key = {0}, value = {0};
    (void)context;
    OK(pl_kv_seek(&record, tx, PL_RUNS, PL_NO_KEY, 0));
    OK(pl_buf_assign(&key, record.key));
    OK(pl_buf_assign(&value, record.value));
    if (value.data) value.data[value.size - 1] ^= 1;
    OK(pl_kv_put(tx, PL_RUNS, pl_buf_bytes(&key), pl_buf_bytes(&value)));
    pl_buf_dispose(&key);
    pl_buf_dispose(&value);
    return PLEACH_OK;
}

/* Drops the first row, or adds one, and keeps the tree itself sound. */
static pleach_status tamper_with_state(pl_kv_txn *tx, void *adds)
{
    pl_target target;
    pl_draft draft;
    pl_cursor cursor;
    OK(pl_target_load(&target, tx, PL_REF(PL_MAIN_REF)));
    pl_draft_init(&draft, tx, &target.root);
    pl_cursor_init(&cursor, &draft.tree);
    OK(pl_cursor_seek(&cursor, PL_NO_KEY));
    OK(adds ? pl_draft_put(&draft, pl_bytes_of("x", 1), PL_NO_KEY)
            : pl_draft_delete(&draft, pl_cursor_key(&cursor)));
    OK(pl_tree_save(&target.root, tx, &draft.tree));
    OK(pl_target_save(tx, PL_REF(PL_MAIN_REF), &target));
    pl_cursor_dispose(&cursor);
    pl_draft_dispose(&draft);
    pl_target_dispose(&target);
    return PLEACH_OK;
}

static pleach *damaged_copy(const char *name, pl_write_fn damage, void *context)
{
    copy_store("ana", name);
    pleach *copy = open_peer(name, NULL);
    OK(pleach_check(copy));
    OK(pl_store_write(copy->store, damage, context, NULL));
    return copy;
}

static bool copy_progress(const pleach_progress *progress, void *copy)
{
    *(pleach_progress *)copy = *progress;
    return true;
}

static void the_check_and_the_peers_notice_damage(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    OK(pleach_register_set(ana, "r", pleach_string("value")));
    FAILS(pleach_check(damaged_copy("run", flip_bit_in_run, NULL)), PLEACH_ECORRUPT, "signed");
    FAILS(pleach_check(damaged_copy("more", tamper_with_state, ana)), PLEACH_ECORRUPT,
          "rows that no commit made");
    pleach *less = damaged_copy("less", tamper_with_state, NULL);
    FAILS(pleach_check(less), PLEACH_ECORRUPT, "missing from the state");
    pleach_progress progress = {0};
    OK(pleach_pull(
        less, ana,
        &(pleach_sync_options){sizeof(pleach_sync_options), copy_progress, &progress, 0}));
    assert_true(progress.healed);
    assert_true(same_state(ana, less));
    OK(pleach_tag_delete(less, progress.kept));
    OK(pleach_check(less));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(each_mode_says_what_it_expected),
        STORY(only_the_owner_can_read_the_files),
        STORY(a_newer_format_is_refused_by_name),
        STORY(a_mutilated_store_is_never_taken_for_a_new_one),
        STORY(a_store_that_is_deleted_while_open_takes_no_more_writes),
        STORY(names_are_unique_and_groups_stay_apart),
        STORY(names_that_differ_only_in_normalisation_are_one_name),
        STORY(acknowledgements_travel_through_third_peers),
        STORY(a_link_carries_commits_both_ways_and_outlives_a_failure),
        STORY(pulling_makes_no_commits),
        STORY(the_check_and_the_peers_notice_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
