/* Commits carried in files. */
#include "engine/bundle/bundle.h"
#include "engine/bundle/encryptor.h"
#include "engine/store/store.h"
#include "tests/support/copies.h"
#include "tests/support/net_node.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_NAME "bundle"

static pleach_bundle_summary write_for(pleach *store, const char *member, bool full)
{
    pleach_bundle_options options = {.size = sizeof options, .member = member, .full = full};
    pleach_bundle_summary summary;
    (void)unlink(FILE_NAME);
    OK(pleach_bundle_write(&summary, store, FILE_NAME, &options));
    return summary;
}

static pleach_bundle_summary take(pleach *store)
{
    pleach_bundle_summary summary;
    OK(pleach_bundle_read(&summary, store, FILE_NAME, NULL));
    return summary;
}

static uint64_t carry(pleach *into, pleach *from)
{
    write_for(from, NULL, false);
    return take(into).commits;
}

static uint64_t txn_id(const pleach *store)
{
    return pl_kv_last_txn_id(pl_store_kv(store->store));
}

static void expect_refusal(pleach *store, pleach_status status, const char *words)
{
    uint64_t before = txn_id(store);
    FAILS(pleach_bundle_read(NULL, store, FILE_NAME, NULL), status, words);
    assert_int_equal(txn_id(store), before);
}

static void bundles_shrink_as_acknowledgements_come_back(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    play(ana, "add n 1; add n 1");
    set_noise(ana, "film", 5 << 20);
    play(ben, "add n 10");
    assert_int_equal(write_for(ana, NULL, false).commits, 3);
    pleach_bundle_summary taken = take(ben);
    assert_int_equal(taken.commits, 3);
    assert_string_equal(taken.writer, "ana");
    assert_int_equal(take(ben).commits, 0);
    expect_noise(ben, "film", 5 << 20);
    copy_file(FILE_NAME, "old");

    assert_int_equal(write_for(ben, NULL, false).commits, 1);
    assert_int_equal(take(ana).commits, 1);
    assert_int_equal(write_for(ana, NULL, false).commits, 0);
    take(ben);
    assert_true(same_state(ana, ben));

    OK(pleach_gc(NULL, ben, NULL));
    assert_int_equal(commit_count(ben), 0);
    OK(pleach_bundle_read(NULL, ben, "old", NULL));
    EXPECT(ben, "n", "12");
    OK(pleach_check(ben));
}

static void a_bundle_for_one_member_may_be_too_little_for_another(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    pleach_bundle_options options = {.size = sizeof options, .member = "dora"};
    (void)state;
    play(ana, "add n 1");
    settle((pleach *[]){ana, ben}, 2);
    pull(ana, ben);
    play(ana, "add n 1");
    assert_int_equal(write_for(ana, "ben", false).commits, 1);
    expect_refusal(cy, PLEACH_ECOLLECTED, "builds on commits that this store lacks");
    assert_int_equal(take(ben).commits, 1);
    assert_int_equal(carry(cy, ana), 2);

    FAILS(pleach_bundle_write(NULL, ana, FILE_NAME, NULL), PLEACH_EEXISTS, "exists already");
    FAILS(pleach_bundle_write(NULL, ana, "other", &options), PLEACH_ENOTFOUND, "dora");
    options.member = "ana";
    FAILS(pleach_bundle_write(NULL, ana, "other", &options), PLEACH_EINVAL, "this device");
}

static bool cancel(const pleach_progress *progress, void *calls_left)
{
    (void)progress;
    return (*(int *)calls_left)-- > 0;
}

static void a_store_behind_the_horizon_takes_a_snapshot_and_keeps_its_work(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    OK(pleach_backup(ben, "restored"));
    set_noise(ana, "film", 9 << 20);
    play(ana, "add n 1");
    collect_everywhere((pleach *[]){ana, ben}, 2);
    play(ana, "add n 10; add n 10");

    pleach *restored = open_peer("restored", NULL);
    play(restored, "add n 100");
    assert_false(write_for(ana, NULL, false).snapshot);
    expect_refusal(restored, PLEACH_ECOLLECTED, "a full one");
    assert_true(write_for(ana, NULL, true).snapshot);
    pleach_status status = PLEACH_ECANCELLED;
    for (int calls = 0; status == PLEACH_ECANCELLED; calls++) {
        pleach_bundle_options options = {sizeof options, cancel, &(int){calls}, NULL, false};
        status = pleach_bundle_read(NULL, restored, FILE_NAME, &options);
        OK(pleach_check(restored));
    }
    OK(status);
    EXPECT(restored, "n", "121");
    expect_noise(restored, "film", 9 << 20);
    assert_int_equal(commit_count(restored), 3);

    pleach_bundle_summary taken = take(ben);
    assert_false(taken.snapshot);
    assert_int_equal(taken.commits, 2);
    assert_int_equal(carry(ana, restored), 1);
    assert_true(same_state(ana, restored));
}

static void a_text_edit_from_collected_history_gets_through_in_a_full_bundle(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    (void)state;
    OK(pleach_text_set(ana, "note", "one two", 7));
    settle((pleach *[]){ana, ben, cy}, 3);
    OK(pleach_backup(ben, "restored"));
    OK(pleach_text_set(ana, "note", "zero one two", 12));
    collect_everywhere((pleach *[]){ana, ben, cy}, 3);
    pleach *restored = open_peer("restored", NULL);
    OK(pleach_text_set(restored, "note", "one two three", 13));
    write_for(restored, NULL, false);
    expect_refusal(ana, PLEACH_ECOLLECTED, "write a full one");
    write_for(restored, NULL, true);
    assert_true(take(ana).snapshot);

    /* The commit that places the edit travels only with a snapshot, which goes along unasked. */
    write_for(ana, NULL, false);
    assert_true(take(restored).snapshot);
    assert_true(take(cy).snapshot);
    assert_true(same_state(ana, restored) && same_state(ana, cy));
    pleach_value note;
    OK(pleach_text_get(&note, cy, "note"));
    assert_string_equal(note.data, "zero one two three");
    pleach_value_dispose(&note);
    OK(pleach_check(cy));
}

static void only_members_read_and_write(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *eve = clone_peer(ana, "eve");
    (void)state;
    OK(pleach_member_remove(ana, "eve"));
    write_for(ana, NULL, true);
    expect_refusal(eve, PLEACH_EREFUSED, "not for this device");
    expect_refusal(found_group("zoe"), PLEACH_EREFUSED, "another group");
    take(ben);

    play(eve, "add n 1");
    write_for(eve, NULL, true);
    expect_refusal(ben, PLEACH_EREFUSED, "'eve' has been removed");
    write_for(clone_peer(eve, "alias"), NULL, true);
    expect_refusal(ben, PLEACH_EREFUSED, "not known here as a member");
}

static void a_new_member_introduces_itself_by_the_commit_that_added_it(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    (void)state;
    play(cy, "add n 1");
    write_for(cy, NULL, false);
    assert_string_equal(take(ben).writer, "cy");
    assert_true(same_state(ben, cy));
}

static void flip(off_t at)
{
    uint8_t byte;
    int fd = open(FILE_NAME, O_RDWR);
    assert_int_equal(pread(fd, &byte, 1, at), 1);
    byte ^= 0x10;
    assert_int_equal(pwrite(fd, &byte, 1, at), 1);
    close(fd);
}

static void every_change_and_every_cut_is_noticed_before_anything_is_stored(void **state)
{
    enum {
        MAGIC = 11
    };
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    struct stat file;
    (void)state;
    play(ana, "add n 1");
    write_for(ana, NULL, false);
    assert_int_equal(stat(FILE_NAME, &file), 0);
    for (off_t at = 0; at < file.st_size; at++) {
        flip(at);
        if (at < MAGIC)
            expect_refusal(ben, PLEACH_EINVAL, "not a Pleach bundle");
        else
            expect_refusal(ben, at == MAGIC ? PLEACH_EVERSION : PLEACH_EPROTOCOL, "the bundle");
        flip(at);
    }
    assert_int_equal(truncate(FILE_NAME, file.st_size + 1), 0);
    expect_refusal(ben, PLEACH_EPROTOCOL, "altered");
    for (off_t size = file.st_size - 1; size > 0; size--) {
        assert_int_equal(truncate(FILE_NAME, size), 0);
        expect_refusal(ben, PLEACH_EPROTOCOL, "cut short");
    }

    set_noise(ana, "film", 6 << 20); /* More than one batch. */
    play(ana, "add n 1");
    write_for(ana, NULL, false);
    assert_int_equal(stat(FILE_NAME, &file), 0);
    flip(file.st_size - 1);
    expect_refusal(ben, PLEACH_EPROTOCOL, "altered");
}

static void seal(const pl_identity *author, pleach *reader, pl_bytes contents)
{
    pl_member member = {0};
    pl_encryptor *encryptor;
    memcpy(member.curve_key, pl_store_identity(reader->store)->curve_key, sizeof member.curve_key);
    (void)unlink(FILE_NAME);
    OK(pl_encryptor_new(&encryptor, FILE_NAME, author, &(pl_members){&member, 1, 1}, 2));
    OK(pl_encryptor_write(encryptor, contents));
    OK(pl_encryptor_finish(encryptor));
    pl_encryptor_free(encryptor);
}

static void knowing_a_public_key_is_not_enough_to_write_one(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *zoe = found_group("zoe");
    pl_identity impostor = *pl_store_identity(zoe->store);
    (void)state;
    impostor.device = pl_store_identity(ana->store)->device;
    seal(&impostor, ben, pl_bytes_of("", 0));
    expect_refusal(ben, PLEACH_EPROTOCOL, "wrongly signed");
    seal(pl_store_identity(ana->store), ben, pl_bytes_of("", 0));
    expect_refusal(ben, PLEACH_EPROTOCOL, "malformed");
    seal(pl_store_identity(ana->store), ben, pl_bytes_of("\1\xff\xff\xff\xff", 5));
    expect_refusal(ben, PLEACH_EPROTOCOL, "malformed");
}

static void a_cancelled_bundle_leaves_no_file(void **state)
{
    pleach *ana = found_group("ana");
    pleach_bundle_options options = {sizeof options, cancel, &(int){1}, NULL, true};
    glob_t found;
    (void)state;
    FAILS(pleach_bundle_write(NULL, ana, FILE_NAME, &options), PLEACH_ECANCELLED, "cancelled");
    assert_int_equal(glob(FILE_NAME "*", 0, NULL, &found), GLOB_NOMATCH);
    expect_refusal(ana, PLEACH_ENOTFOUND, "no such file");
    assert_int_equal(mkfifo(FILE_NAME, 0600), 0);
    expect_refusal(ana, PLEACH_EINVAL, "regular file");
}

static void three_devices_that_lose_bundles_and_collect_still_converge(void **state)
{
    pleach *peers[3] = {found_group("ana")};
    uint64_t random = test_seed();
    int64_t total = 0;
    (void)state;
    peers[1] = clone_peer(peers[0], "ben");
    peers[2] = clone_peer(peers[0], "cy");
    carry(peers[1], peers[0]);
    for (int step = 0; step < 150; step++) {
        pleach *writer = peers[random_below(&random, 3)];
        for (uint64_t adds = random_below(&random, 3); adds > 0; adds--, total++)
            play(writer, "add n 1");
        if (!random_below(&random, 4)) OK(pleach_gc(NULL, writer, NULL));
        if (step == 0 || random_below(&random, 3))
            write_for(writer, NULL, !random_below(&random, 8));
        take(peers[random_below(&random, 3)]);
    }
    for (size_t i = 0; i < 6; i++)
        carry(peers[(i + 1) % 3], peers[i % 3]);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(counter(peers[i], "n"), total);
        assert_true(same_state(peers[0], peers[i]));
        OK(pleach_check(peers[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(bundles_shrink_as_acknowledgements_come_back),
        NET_STORY(a_bundle_for_one_member_may_be_too_little_for_another),
        NET_STORY(a_store_behind_the_horizon_takes_a_snapshot_and_keeps_its_work),
        NET_STORY(a_text_edit_from_collected_history_gets_through_in_a_full_bundle),
        NET_STORY(only_members_read_and_write),
        NET_STORY(a_new_member_introduces_itself_by_the_commit_that_added_it),
        NET_STORY(every_change_and_every_cut_is_noticed_before_anything_is_stored),
        NET_STORY(knowing_a_public_key_is_not_enough_to_write_one),
        NET_STORY(a_cancelled_bundle_leaves_no_file),
        NET_STORY(three_devices_that_lose_bundles_and_collect_still_converge),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
