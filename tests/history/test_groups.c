/* Admins that remove each other, upgrading, newcomers, and founding a group anew. */
#include "tests/support/groups.h"

#include "engine/commit/clock.h"
#include "engine/group/invitations.h"

#include <stdio.h>

#define DAY ((uint64_t)24 * 3600 * 1000000)

static uint64_t now;

static uint64_t test_clock(void)
{
    return now += 1000;
}

/* Three admins, in the order of their seniority. */
static pleach *owner, *stolen, *third;

static int found_three(void **state)
{
    int failed = enter_scratch(state);
    owner = found_group("owner");
    stolen = clone_peer(owner, "stolen");
    third = clone_peer(owner, "third");
    settle((pleach *[]){owner, stolen, third}, 3);
    return failed;
}

#define WITH_THREE(test) cmocka_unit_test_setup_teardown(test, found_three, leave_scratch)

static void remove_each_other(void)
{
    OK(pleach_member_remove(stolen, "owner"));
    OK(pleach_member_remove(owner, "stolen"));
    pull(third, stolen);
    expect_members(third, "stolen:admin third:admin");
}

static void the_senior_stays_although_a_member_hears_the_junior_first(void **state)
{
    (void)state;
    remove_each_other();
    now += 13 * DAY;
    OK(carry_bundle(third, owner, false));
    settle((pleach *[]){owner, third}, 2);
    expect_members(owner, "owner:admin third:admin");
    FAILS(pleach_pull(third, stolen, NULL), PLEACH_EREFUSED, "'stolen' has been removed");
}

static void after_14_days_the_removal_is_final_but_for_a_new_invitation(void **state)
{
    (void)state;
    remove_each_other();
    now += 15 * DAY;
    FAILS(pleach_pull(third, owner, NULL), PLEACH_EREFUSED, "'owner' has been removed");
    FAILS(exchange(owner, third), PLEACH_EREFUSED, "'owner' has been removed");
    FAILS(carry_bundle(third, owner, true), PLEACH_EREFUSED, "'owner' has been removed");
    pleach *late = clone_peer(third, "late");
    FAILS(pleach_pull(late, owner, NULL), PLEACH_EREFUSED, "'owner' has been removed");

    OK(pleach_clone(owner, third, NULL));
    settle((pleach *[]){owner, third}, 2);
    expect_members(third, "late:admin owner:admin third:admin");
}

static void the_senior_may_answer_a_removal_that_it_has_heard_of(void **state)
{
    (void)state;
    pleach *puppet = clone_peer(stolen, "puppet");
    OK(pleach_member_remove(puppet, "owner"));
    FAILS(pleach_pull(owner, puppet, NULL), PLEACH_EREFUSED, "'owner' has been removed");
    OK(pleach_member_set_role(stolen, "owner", PLEACH_READER));
    OK(pleach_member_remove(stolen, "third"));
    pull(owner, stolen);
    FAILS(pleach_counter_add(owner, "n", 1), PLEACH_EREFUSED, "is a reader");
    FAILS(pleach_member_remove(owner, "puppet"), PLEACH_EREFUSED, "only an admin");
    OK(pleach_member_remove(owner, "stolen"));
    expect_members(owner, "owner:admin puppet:admin third:admin");
}

static void collect_without_owner(void)
{
    settle((pleach *[]){stolen, third}, 2);
    settle((pleach *[]){stolen, third}, 2);
    OK(pleach_gc(NULL, third, NULL));
}

static void wipe_and_remove_owner(void)
{
    play(owner, "add n 5");
    settle((pleach *[]){owner, stolen, third}, 3);
    OK(pleach_tag_create(owner, "safe", NULL));
    OK(pleach_member_remove(stolen, "owner"));
    play(stolen, "remove n");
}

static void the_history_waits_for_an_appeal(void **state)
{
    (void)state;
    wipe_and_remove_owner();
    collect_without_owner();
    OK(pleach_member_remove(owner, "stolen"));
    OK(exchange(owner, third));
    OK(pleach_revert_author(owner, "stolen", "safe"));
    EXPECT(owner, "n", "5");
}

static bool note_tag(const pleach_ref *ref, void *name)
{
    if (strcmp(ref->name, "safe") != 0)
        (void)snprintf(name, PLEACH_MAX_NAME_SIZE + 1, "%s", ref->name);
    return true;
}

static void a_store_that_keeps_history_keeps_its_state_across_a_gap(void **state)
{
    char tag[PLEACH_MAX_NAME_SIZE + 1] = "";
    (void)state;
    OK(pleach_keep_history_days(owner, 30));
    wipe_and_remove_owner();
    pull(third, stolen);
    now += 15 * DAY;
    collect_without_owner();
    assert_int_equal(commit_count(third), 0);
    OK(pleach_clone(owner, third, NULL));
    EXPECT(owner, "n", "absent");
    OK(pleach_refs_each(owner, note_tag, tag));
    assert_non_null(strstr(tag, "before-snapshot-"));
    expect_at(owner, tag, "{n:5}");
}

static void the_junior_has_no_answer(void **state)
{
    (void)state;
    OK(pleach_member_set_role(owner, "stolen", PLEACH_WRITER));
    pull(stolen, owner);
    FAILS(pleach_member_remove(stolen, "owner"), PLEACH_EREFUSED, "only an admin");
}

static void whom_the_thief_admits_is_out_with_it(void **state)
{
    (void)state;
    pleach *puppet = clone_peer(stolen, "puppet");
    (void)clone_peer(puppet, "another");
    OK(pleach_member_remove(puppet, "owner"));
    pull(third, puppet);
    OK(pleach_member_set_role(third, "another", PLEACH_READER));
    OK(pleach_member_remove(owner, "stolen"));
    OK(exchange(owner, third));
    expect_members(third, "owner:admin third:admin");
    FAILS(pleach_pull(third, puppet, NULL), PLEACH_EREFUSED, "'puppet' has been removed");
    collect_everywhere((pleach *[]){owner, third}, 2);
    assert_int_equal(commit_count(third), 0);
}

static void an_admin_that_steps_down_gives_up_its_seniority(void **state)
{
    (void)state;
    OK(pleach_backup(owner, "image"));
    OK(pleach_member_set_role(owner, "owner", PLEACH_WRITER));
    settle((pleach *[]){owner, stolen, third}, 3);

    /* Whoever finds it can write from before that. */
    pleach *image = open_peer("image", NULL);
    OK(pleach_member_remove(image, "third"));
    pull(third, image);
    expect_members(third, "owner:writer stolen:admin third:admin");

    OK(pleach_member_set_role(third, "owner", PLEACH_ADMIN));
    settle((pleach *[]){owner, stolen, third}, 3);
    OK(pleach_member_remove(owner, "third"));
    OK(pleach_member_remove(third, "owner"));
    pull(stolen, owner);
    pull(stolen, third);
    expect_members(stolen, "stolen:admin third:admin");
}

static void a_demoted_senior_that_is_still_a_writer_has_the_same_deadline(void **state)
{
    (void)state;
    OK(pleach_member_set_role(stolen, "owner", PLEACH_WRITER));
    pull(third, stolen);
    play(owner, "add n 1");
    OK(pleach_flush(owner));
    pull(third, owner);
    OK(pleach_member_remove(owner, "stolen"));
    now += 15 * DAY;
    FAILS(pleach_pull(third, owner, NULL), PLEACH_EREFUSED, "time to dispute");
    expect_members(third, "owner:writer stolen:admin third:admin");
}

static bool note_state(const pleach_invitation *invitation, void *states)
{
    *(int *)states = *(int *)states * 10 + (int)invitation->state + 1;
    return true;
}

static void a_wrong_clock_neither_drops_a_ticket_nor_keeps_one_open(void **state)
{
    pleach *ana = found_group("ana");
    pl_invitation invitation;
    int states = 0;
    (void)state;
    OK(pl_invitation_new(&invitation, ana, 3600, PLEACH_ADMIN));
    now += DAY * 365 * 73;
    OK(pl_invitation_new(&invitation, ana, 3600, PLEACH_ADMIN));
    now -= DAY * 365 * 73;
    OK(pleach_invitations_each(ana, note_state, &states));
    assert_int_equal(states, (PLEACH_INVITATION_OPEN + 1) * 10 + PLEACH_INVITATION_EXPIRED + 1);
}

static void the_last_admin_stays(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    (void)clone_as(ana, "ben", PLEACH_WRITER);
    FAILS(pleach_member_set_role(ana, "ana", PLEACH_WRITER), PLEACH_EINVAL, "last admin");
    FAILS(pleach_member_remove(ana, "ana"), PLEACH_EINVAL, "last admin");
    FAILS(pleach_member_set_role(ana, "ben", 0), PLEACH_EINVAL, "role is unknown");
}

static void changes_of_members_beside_an_upgrade_stay_valid(void **state)
{
    pleach *ana = found_at_protocol_1("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    FAILS(pleach_member_set_role(ana, "ben", PLEACH_READER), PLEACH_EVERSION, "pleach upgrade");
    FAILS(pleach_upgrade(ana), PLEACH_EVERSION, ": ben");
    pull(ana, ben);
    pleach *cleo = clone_peer(ben, "cleo");
    OK(pleach_upgrade(ana));
    pleach *dan = clone_as(ana, "dan", PLEACH_WRITER);
    play(dan, "add n 1");

    /* Ben has heard neither of Dan nor of the upgrade. */
    pull(ben, dan);
    settle((pleach *[]){ben, ana, cleo, dan}, 4);
    expect_members(cleo, "ana:admin ben:admin cleo:admin dan:writer");
    EXPECT(cleo, "n", "1");
}

static void a_new_group_has_the_data_and_none_of_the_members(void **state)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    pleach_iter *entries;
    const pleach_item *entry;
    (void)state;
    play(third, "add n 5; append log hello");
    OK(pleach_text_set(third, "text", "abc", 3));
    OK(pleach_member_remove(third, "owner"));
    options.mode = PLEACH_OPEN_TO_JOIN;
    options.name = "third";
    pleach *fresh = open_peer("fresh", &options);
    OK(pleach_found_from(fresh, third, NULL));
    FAILS(pleach_found_from(fresh, third, NULL), PLEACH_EEXISTS, "already");
    expect_members(fresh, "third:admin");
    FAILS(pleach_pull(fresh, stolen, NULL), PLEACH_EREFUSED, "");

    pleach *ben = clone_peer(fresh, "ben");
    play(ben, "add n 1");
    OK(pleach_text_splice(ben, "text", PLEACH_CODE_POINTS, 0, 1, "x", 1));
    OK(pleach_text_splice(fresh, "text", PLEACH_CODE_POINTS, 3, 0, "y", 1));
    collect_everywhere((pleach *[]){fresh, ben}, 2);
    EXPECT(ben, "n", "6");
    EXPECT(ben, "text", "xbcy");
    OK(pleach_log_range(&entries, ben, "log", NULL));
    OK(pleach_iter_next(&entry, entries));
    assert_string_equal(entry->author, "third");
    pleach_iter_free(entries);
    OK(pleach_check(fresh));
    OK(pleach_check(ben));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_THREE(the_senior_stays_although_a_member_hears_the_junior_first),
        WITH_THREE(after_14_days_the_removal_is_final_but_for_a_new_invitation),
        WITH_THREE(the_senior_may_answer_a_removal_that_it_has_heard_of),
        WITH_THREE(the_history_waits_for_an_appeal),
        WITH_THREE(a_store_that_keeps_history_keeps_its_state_across_a_gap),
        STORY(a_wrong_clock_neither_drops_a_ticket_nor_keeps_one_open),
        WITH_THREE(the_junior_has_no_answer),
        WITH_THREE(whom_the_thief_admits_is_out_with_it),
        WITH_THREE(an_admin_that_steps_down_gives_up_its_seniority),
        WITH_THREE(a_demoted_senior_that_is_still_a_writer_has_the_same_deadline),
        STORY(the_last_admin_stays),
        STORY(changes_of_members_beside_an_upgrade_stay_valid),
        WITH_THREE(a_new_group_has_the_data_and_none_of_the_members),
    };
    now = pl_wall_clock();
    pl_wall_clock_replace(test_clock);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
