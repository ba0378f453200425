/* Removing by name: what it costs, and that old versions and reverts still have the values. */
#include "tests/support/support.h"

#include "engine/store/handle.h"

#include <stdio.h>
#include <stdlib.h>

#define LARGE ((size_t)40000)
#define NAMES_ONLY 4000

/* Letters that neither repeat nor compress much. It lasts until the next call. */
static pleach_value letters(uint64_t seed, size_t size)
{
    static char text[LARGE + 1];
    for (size_t i = 0; i < size; i++)
        text[i] = (char)('a' + random_below(&seed, 26));
    text[size] = '\0';
    return pleach_string(text);
}

static void type_letters(pleach *db, const char *path, uint64_t seed)
{
    OK(pleach_text_splice(db, path, PLEACH_CODE_POINTS, 0, 0, letters(seed, LARGE).data, LARGE));
}

static void fill_folder(pleach *db)
{
    OK(pleach_register_set(db, "f/register", letters(1, LARGE)));
    OK(pleach_log_append(db, "f/log", letters(2, LARGE)));
    OK(pleach_log_append(db, "f/log", letters(3, 300)));
    OK(pleach_queue_push(db, "f/queue", letters(4, LARGE)));
    OK(pleach_custom_set(db, "f/custom", "tally", letters(5, LARGE)));
    OK(pleach_list_splice(db, "f/list", 0, 0, (pleach_value[]){letters(6, LARGE)}, 1));
    type_letters(db, "f/text", 7);
}

static size_t commit_removal(pleach *store, const char *path)
{
    pleach *txn;
    OK(pleach_begin(&txn, store));
    OK(pleach_remove(txn, path));
    size_t size = txn->txn.edits.size;
    OK(pleach_commit(txn, NULL));
    return size;
}

static uint64_t used_bytes(pleach *store)
{
    pl_view *view;
    uint64_t used;
    OK(pl_view_open(&view, store->store));
    OK(pl_kv_used_bytes(&used, &view->tx));
    pl_view_release(view);
    return used;
}

static void expect_revert(pleach *store, const char *commit, const char *shown)
{
    pleach *txn;
    OK(pleach_begin(&txn, store));
    OK(pleach_revert(txn, commit));
    EXPECT(txn, "", shown);
    pleach_rollback(txn);
}

static void every_store_keeps_what_a_removal_only_names(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    (void)state;
    fill_folder(ana);
    collect_everywhere((pleach *[]){ana, ben}, 2);
    char *before = show(ana, "");

    assert_in_range(commit_removal(ana, "f"), 1, NAMES_ONLY);
    const char *removal = last_commit(ana);
    char parent[PLEACH_COMMIT_NAME_SIZE + 1];
    (void)snprintf(parent, sizeof parent, "%s~", removal);
    pull(ben, ana);
    pleach *const peers[] = {ana, ben, with_tally(clone_peer(ben, "cleo"))};
    for (size_t i = 0; i < PL_COUNT(peers); i++) {
        EXPECT(peers[i], "f", "absent");
        expect_at(peers[i], parent, before);
        expect_revert(peers[i], removal, before);
        OK(pleach_check(peers[i]));
    }
    free(before);
}

static void collecting_gives_the_room_back_despite_a_later_tag(void **state)
{
    pleach *ana = with_tally(found_group("ana"));
    (void)state;
    fill_folder(ana);
    (void)commit_removal(ana, "f/register");
    (void)commit_removal(ana, "f/text");
    (void)commit_removal(ana, "f/log");
    (void)commit_removal(ana, "f/queue");
    (void)commit_removal(ana, "f/list");
    OK(pleach_tag_create(ana, "v1", "main"));
    (void)commit_removal(ana, "f");
    OK(pleach_gc(NULL, ana, NULL));
    assert_in_range(used_bytes(ana), LARGE, 2 * LARGE);

    OK(pleach_tag_delete(ana, "v1"));
    assert_in_range(used_bytes(ana), 1, LARGE / 2);
    OK(pleach_check(ana));
}

static void overwriting_carries_only_the_new_value(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    (void)state;
    OK(pleach_register_set(ana, "r", letters(1, LARGE)));
    char *before = show(ana, "");
    OK(pleach_begin(&txn, ana));
    play(txn, "set r small");
    assert_in_range(txn->txn.edits.size, 1, 100);
    OK(pleach_commit(txn, NULL));
    expect_at(ana, "main~", before);
    free(before);
}

static void a_group_at_protocol_1_carries_its_values(void **state)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.protocol = 1;
    pleach *ana = open_peer("ana", &options);
    (void)state;
    OK(pleach_register_set(ana, "f/r", letters(1, LARGE)));
    type_letters(ana, "f/t", 2);
    assert_in_range(commit_removal(ana, "f"), 2 * LARGE, 3 * LARGE);
}

/* The second removal finds its rows gone. The first has carried one of them, and named the other.
 */
static void a_row_that_two_remove_is_kept_for_each(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    OK(pleach_register_set(ana, "f/a", letters(1, 900)));
    OK(pleach_register_set(ana, "f/b", letters(2, 900)));
    OK(pleach_register_set(ana, "f/c", letters(3, LARGE)));
    collect_everywhere((pleach *[]){ana, ben}, 2);
    char *before = show(ana, "");
    play(ana, "remove f/b; remove f/c");
    play(ben, "remove f");
    pull(ana, ben);
    pleach *cleo = clone_peer(ana, "cleo");
    expect_revert(ana, last_commit(ben), before);
    expect_revert(cleo, last_commit(ben), before);
    free(before);
}

static void expect_same_version(pleach *store, pleach *reference, const char *version)
{
    pleach *old;
    OK(pleach_snapshot_at(&old, reference, version));
    char *shown = show(old, "");
    pleach_close(old);
    expect_at(store, version, shown);
    free(shown);
}

/* Each cuts long passages that overlap, so no store has all of one left when it hears of the cut.
 */
static void concurrent_cuts_of_a_text_read_back_on_every_store(void **state)
{
    pleach *ana = found_group("ana");
    pleach *const peers[] = {ana, clone_peer(ana, "ben"), clone_peer(ana, "cleo")};
    uint64_t random = test_seed();
    (void)state;
    for (uint64_t round = 0; round < 6; round++) {
        char names[PL_COUNT(peers)][PLEACH_COMMIT_NAME_SIZE], *shown[PL_COUNT(peers)];
        play(ana, "remove t");
        type_letters(ana, "t", round);
        collect_everywhere(peers, PL_COUNT(peers));
        for (size_t i = 0; i < PL_COUNT(peers); i++) {
            play(peers[i], "type t 20000,3,XYZW");
            (void)snprintf(names[i], sizeof names[i], "%s", last_commit(peers[i]));
            shown[i] = show(peers[i], "");
            if (random_below(&random, 4))
                OK(pleach_text_splice(peers[i], "t", PLEACH_CODE_POINTS,
                                      random_below(&random, 15000),
                                      5000 + random_below(&random, 20000), "!", 1));
            else
                play(peers[i], "remove t");
        }
        settle(peers, PL_COUNT(peers));
        for (size_t i = 0; i < PL_COUNT(peers); i++) {
            for (size_t reader = 0; reader < PL_COUNT(peers); reader++) {
                expect_at(peers[reader], names[i], shown[i]);
                expect_same_version(peers[reader], peers[i], last_commit(peers[i]));
            }
            free(shown[i]);
        }
    }
}

/* Equal values share their chunks, so this store is small. */
static void a_folder_may_hold_more_than_a_commit(void **state)
{
    static char bytes[(size_t)1 << 20];
    const pleach_value value = pleach_bytes(bytes, sizeof bytes);
    pleach *ana = found_group("ana"), *txn;
    (void)state;
    OK(pleach_log_append(ana, "f/log", value));
    OK(pleach_begin(&txn, ana));

    /* Committing that many would take seconds, so the stored row is copied in the draft. */
    pl_cursor *cursor = &txn->cursor;
    pl_buf key = {0};
    OK(pl_cursor_seek_before(cursor, pl_bytes_of(&(uint8_t){PL_AFTER_ALL}, 1)));
    assert_true(pl_entry_is_stored(cursor->row));
    const pl_entry row = *cursor->row;
    OK(pl_buf_assign(&key, pl_cursor_key(cursor)));
    for (uint64_t i = 0; i < 2 * PLEACH_MAX_COMMIT_SIZE / sizeof bytes; i++) {
        pl_buf_truncate(&key, key.size - 5); /* The row id's salt and index. */
        pl_buf_put_be(&key, i << 8, 5);
        OK(pl_draft_copy_row(&txn->view->state.rows, pl_buf_bytes(&key), &row));
    }
    OK(pleach_remove(txn, "f"));
    EXPECT(txn, "f", "absent");
    assert_in_range(txn->txn.edits.size, 2048, 100000);
    pleach_rollback(txn);
    pl_buf_dispose(&key);
}

static void a_branch_keeps_its_old_values_to_itself(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    OK(pleach_branch_create(ana, "draft", "main"));
    pleach *draft = open_branch("ana", "draft");
    OK(pleach_register_set(draft, "secret", letters(1, LARGE)));
    char *before = show(draft, "");
    play(draft, "remove secret");
    expect_revert(draft, last_commit(draft), before);
    assert_in_range(used_bytes(clone_peer(ana, "ben")), 1, LARGE);

    OK(pleach_merge(ana, "draft"));
    expect_revert(ana, last_commit(draft), before);
    free(before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(every_store_keeps_what_a_removal_only_names),
        STORY(collecting_gives_the_room_back_despite_a_later_tag),
        STORY(overwriting_carries_only_the_new_value),
        STORY(a_group_at_protocol_1_carries_its_values),
        STORY(a_row_that_two_remove_is_kept_for_each),
        STORY(concurrent_cuts_of_a_text_read_back_on_every_store),
        STORY(a_folder_may_hold_more_than_a_commit),
        STORY(a_branch_keeps_its_old_values_to_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
