/* Copies, backups put back, and devices invited again: every write ends up on every peer exactly
 * once. Each story runs by pull and by network, with files copied and with disk images. */
#include "tests/support/copies.h"
#include "tests/support/net_node.h"

#include "engine/commit/clock.h"

#include <stdlib.h>

typedef struct way {
    bool by_network, as_image, takes_first;
    uint64_t (*clock)(void);
} way;

static way how;
static bool with_sequences;
static unsigned writes, round_number;

static const char *named(const char *name)
{
    return text_of("%s%u", name, round_number);
}

/* Each write has a bit of its own, so a lost or doubled one shows in every type. */
static void write_once(pleach *store)
{
    pleach *txn;
    OK(pleach_begin(&txn, store));
    play(txn,
         text_of("add c %d; tally t %d; append l x; set r %u", 1 << writes, 1 << writes, writes));
    if (with_sequences)
        play(txn, text_of("type text 0,0,%c; splice list 0,0,%c", 'a' + writes, 'a' + writes));
    OK(pleach_commit(txn, NULL));
    writes++;
}

/* Or a peer that is started later would dial ports that are no longer this test's. */
static void forget_addresses(pleach *store)
{
    pleach_info *info;
    OK(pleach_info_get(&info, store));
    for (size_t i = 0; i < info->member_count; i++)
        if (info->members[i]->address) OK(pleach_peer_forget(store, info->members[i]->name));
    pleach_info_free(info);
}

static void meet(pleach *one, pleach *other)
{
    if (how.by_network) {
        node *server = start_node(other, ANY_PORT, NULL);
        OK(pleach_sync(one, peer_of(server), NULL));
        stop_node(server);
        forget_addresses(one);
    } else {
        pull(how.takes_first ? one : other, how.takes_first ? other : one);
        pull(how.takes_first ? other : one, how.takes_first ? one : other);
    }
    assert_true(same_state(one, other));
}

static void duplicate(const char *from, const char *to)
{
    (how.as_image ? image_store : copy_store)(from, to);
}

static pleach *restore(pleach *store, const char *name)
{
    close_peer(store);
    duplicate(named("backup"), name);
    return with_tally(open_peer(name, NULL));
}

static void expect_each_letter_once(pleach *store, const char *path)
{
    char *shown = show(store, path);
    unsigned seen = 0;
    for (const char *at = shown; *at; at++)
        if (*at >= 'a' && *at <= 'z') seen += 1U << (*at - 'a');
    if (seen != (1U << writes) - 1)
        fail_msg("after %u writes in round %u: %s", writes, round_number, shown);
    free(shown);
}

static void expect_each_write_once(pleach *const *peers, size_t count)
{
    for (size_t i = 1; i < 2 * count; i++)
        if (i % count) meet(peers[i % count], peers[0]);
    for (size_t i = 0; i < count; i++) {
        uint64_t entries;
        OK(pleach_check(peers[i]));
        OK(pleach_gc(NULL, peers[i], NULL));
        OK(pleach_log_length(&entries, peers[i], "l"));
        assert_int_equal(entries, writes);
        if (with_sequences) expect_each_letter_once(peers[i], "text");
        if (with_sequences) expect_each_letter_once(peers[i], "list");
        EXPECT(peers[i], "c", text_of("%d", (1 << writes) - 1));
        EXPECT(peers[i], "t", text_of("%d", (1 << writes) - 1));
        OK(pleach_check(peers[i]));
    }
}

/* The story's peers must also go on working afterwards. */
static void conclude(pleach *const *peers, size_t count)
{
    expect_each_write_once(peers, count);
    for (size_t i = 0; i < count; i++)
        write_once(peers[i]);
    expect_each_write_once(peers, count);
    for (size_t i = 0; i < count; i++)
        close_peer(peers[i]);
}

static void start_group(pleach **peers, size_t count)
{
    static const char *const names[] = {"ana", "ben", "cy"};
    for (size_t i = 0; i < count; i++)
        peers[i] =
            with_tally(i ? clone_peer(peers[0], named(names[i])) : found_group(named("ana")));
    write_once(peers[0]);
    settle(peers, count);
}

static void copied_and_both_write(void)
{
    pleach *peers[3];
    start_group(peers, 2);
    duplicate(named("ana"), named("copy"));
    peers[2] = with_tally(open_peer(named("copy"), NULL));
    write_once(peers[0]);
    write_once(peers[2]);
    write_once(peers[2]);
    meet(peers[2], peers[1]);
    write_once(peers[0]);
    conclude(peers, 3);
}

static void copied_and_left_behind(void)
{
    pleach *peers[3];
    start_group(peers, 2);
    duplicate(named("ana"), named("copy"));
    peers[2] = with_tally(open_peer(named("copy"), NULL));
    write_once(peers[2]);
    for (int i = 0; i < 3; i++)
        write_once(peers[0]);
    collect_everywhere(peers, 2);
    conclude(peers, 3);
}

static void restored_while_one_peer_saw_the_lost_commits(void)
{
    pleach *peers[3];
    start_group(peers, 3);
    duplicate(named("ana"), named("backup"));
    write_once(peers[0]);
    write_once(peers[0]);
    meet(peers[0], peers[1]);
    peers[0] = restore(peers[0], named("ana"));
    write_once(peers[0]);
    meet(peers[0], peers[2]);
    meet(peers[2], peers[1]);
    conclude(peers, 3);
}

static void restored_after_the_others_collected(void)
{
    pleach *peers[3];
    start_group(peers, 3);
    write_once(peers[0]); /* In the backup, and shared only later. */
    OK(pleach_tag_create(peers[0], "old", NULL));
    duplicate(named("ana"), named("backup"));
    for (size_t i = 0; i < 4; i++) {
        write_once(peers[i % 3]);
        collect_everywhere(peers, 3);
    }
    peers[0] = restore(peers[0], named("ana"));
    write_once(peers[0]);
    OK(pleach_branch_create(peers[0], "side", NULL));
    pleach *side = with_tally(open_branch(named("ana"), "side"));
    write_once(side);
    write_once(peers[0]);
    meet(peers[0], peers[1]);
    expect_at(peers[0], "old",
              with_sequences ? "{c:3,l:[x,x],list:[b,a],r:1,t:3,text:ba}"
                             : "{c:3,l:[x,x],r:1,t:3}");
    if (how.takes_first) OK(pleach_merge(side, "main"));
    OK(pleach_merge(peers[0], "side"));
    close_peer(side);
    OK(pleach_branch_delete(peers[0], "side", false));
    conclude(peers, 3);
}

/* A peer that kept the history merges the edits as they are, before their store finds out that the
 * others cannot, and makes them anew. */
static void restored_and_seen_first_by_an_archive(void)
{
    pleach *peers[3];
    start_group(peers, 3);
    OK(pleach_keep_history(peers[2], true));
    duplicate(named("ana"), named("backup"));
    for (size_t i = 0; i < 3; i++) {
        write_once(peers[i]);
        settle(peers, 3);
    }
    settle(peers, 3);
    OK(pleach_gc(NULL, peers[1], NULL));
    peers[0] = restore(peers[0], named("ana"));
    write_once(peers[0]);
    pull(peers[2], peers[0]);
    if (how.takes_first) write_once(peers[2]);
    if (how.by_network) meet(peers[2], peers[1]);
    meet(peers[0], peers[1]);
    conclude(peers, 3);
}

static void removed_and_invited_again(void)
{
    pleach *peers[3], *ana, *offline, *gone;
    start_group(peers, 3);
    ana = peers[0], offline = peers[1], gone = peers[2];
    write_once(gone);
    collect_everywhere(peers, 3);
    write_once(gone);
    meet(gone, offline);
    write_once(gone);
    OK(pleach_member_remove(ana, named("cy")));
    write_once(ana);
    if (how.as_image) { /* Then nobody is offline, and history moves on past the device. */
        meet(ana, offline);
        write_once(offline);
        collect_everywhere(peers, 2);
    }
    if (how.by_network) {
        node *server = start_node(ana, ANY_PORT, NULL);
        OK(pleach_join(gone, invite(ana, NULL, 0), NULL));
        stop_node(server);
        forget_addresses(gone);
    } else {
        OK(pleach_clone(gone, ana, NULL));
    }
    meet(gone, ana);
    conclude(peers, 3);
}

/* Behind every commit, as after a clock in 2099: timestamps only count up. */
static uint64_t stopped_clock(void)
{
    return 1;
}

static void in_every_way(void (*story)(void))
{
    for (round_number = 0; round_number < 24; round_number++) {
        how = (way){round_number % 3 == 2, round_number / 3 % 2, round_number % 3 == 1,
                    round_number / 6 % 2 ? stopped_clock : NULL};
        with_sequences = round_number >= 12;
        writes = 0;
        pl_wall_clock_replace(how.clock);
        story();
        pl_wall_clock_replace(NULL);
    }
}

#define IN_EVERY_WAY(story)                                                                        \
    static void a_store_##story(void **state)                                                      \
    {                                                                                              \
        (void)state;                                                                               \
        in_every_way(story);                                                                       \
    }

IN_EVERY_WAY(copied_and_both_write)
IN_EVERY_WAY(copied_and_left_behind)
IN_EVERY_WAY(restored_while_one_peer_saw_the_lost_commits)
IN_EVERY_WAY(restored_after_the_others_collected)
IN_EVERY_WAY(restored_and_seen_first_by_an_archive)
IN_EVERY_WAY(removed_and_invited_again)

static void the_copy_of_a_lone_member_waits_for_its_original(void **state)
{
    pleach *peers[2];
    pleach_gc_options forget = {sizeof forget, true};
    (void)state;
    how = (way){0};
    writes = 0;
    start_group(peers, 1);
    copy_store(named("ana"), "copy");
    peers[1] = with_tally(open_peer("copy", NULL));
    for (size_t i = 0; i < 4; i++) {
        write_once(peers[i % 2]);
        OK(pleach_gc(NULL, peers[i % 2], NULL));
    }
    assert_int_equal(commit_count(peers[1]), 2);
    expect_each_write_once(peers, 2);

    /* test_by_state.c has the texts. */
    with_sequences = false;
    for (size_t i = 0; i < 2; i++) {
        write_once(peers[i]);
        OK(pleach_gc(NULL, peers[i], &forget));
    }
    assert_int_equal(commit_count(peers[1]), 0);
    expect_each_write_once(peers, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(a_store_copied_and_both_write),
        NET_STORY(a_store_copied_and_left_behind),
        NET_STORY(a_store_restored_while_one_peer_saw_the_lost_commits),
        NET_STORY(a_store_restored_after_the_others_collected),
        NET_STORY(a_store_restored_and_seen_first_by_an_archive),
        NET_STORY(a_store_removed_and_invited_again),
        NET_STORY(the_copy_of_a_lone_member_waits_for_its_original),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
