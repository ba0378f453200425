/* Random histories with branches and every type, played in two worlds at once: one collects
 * at every chance, and the other never. No read may tell them apart. */
#include "tests/support/support.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HISTORIES 12
#define STEPS 150
#define MAX_PEERS 5
#define MAIN 0
#define BRANCH 1

typedef struct world {
    char names[MAX_PEERS][32];
    pleach *lines[MAX_PEERS][2];
} world;

typedef struct dot {
    char commits[2][PLEACH_COMMIT_NAME_SIZE];
    char *shown;
    size_t peer;
} dot;

typedef struct twins {
    world worlds[2]; /* The first collects. */
    size_t count;
    uint64_t *random;
    dot past[STEPS];
    size_t past_count;
    uint64_t collected, old_reads;
} twins;

/* Neither commutative nor associative, so any other ancestor or order gives another value. */
static const char *merge_mix(pleach_merge_job *job)
{
    int64_t lca = job->lca ? job->lca->integer : 7;
    job->yield(job,
               pleach_int((lca * 31 + job->ours->integer * 1009 + job->theirs->integer) % 999983));
    return NULL;
}

static pleach *with_types(pleach *store)
{
    pleach_custom_type mix = {sizeof mix, "mix", merge_mix, NULL};
    OK(pleach_custom_register(store, &mix));
    return with_tally(store);
}

static void edit_sequence(pleach *db, uint64_t choice, uint64_t number)
{
    static const char *const verbs[] = {"type m/text", "type m/text", "splice m/list",
                                        "move m/list"};
    char script[64];
    uint64_t length, kind = choice % 4;
    OK(kind < 2 ? pleach_text_length(&length, db, "m/text", PLEACH_CODE_POINTS)
                : pleach_list_length(&length, db, "m/list"));
    uint64_t at = number % (length + 1), count = number / 7 % 4 % (length - at + 1);
    if (kind == 3 && length < 2) kind = 2;
    if (kind == 3) at %= length, count = number / 7 % length;
    (void)snprintf(script, sizeof script, "%s %d,%d,%.*s", verbs[kind], (int)at, (int)count,
                   (int)(number % 5 % 3), "abcdefghijklmnopqrstuvwxyz" + number % 23);
    play(db, script);
}

static void write_one(pleach *db, uint64_t choice, int64_t number)
{
    static const char *const scripts[] = {"add m/c %d",     "add m/c %d",     "set m/r %d",
                                          "include m/s %d", "exclude m/s %d", "append m/l %d",
                                          "enable m/f",     "disable m/f",    "tally m/t %d",
                                          "tally m/t %d",   "remove m/c",     "remove m"};
    const size_t count = sizeof scripts / sizeof *scripts;
    char script[64];
    if (choice >= 20) {
        edit_sequence(db, choice, (uint64_t)number);
        return;
    }
    if (choice >= count) {
        OK(pleach_custom_set(db, "mix", "mix", pleach_int(number)));
        return;
    }
    const char *form = scripts[choice], *slot = strchr(form, '%');
    (void)snprintf(script, sizeof script, "%.*s%d", (int)strcspn(form, "%"), form,
                   (int)(number % 3));
    play(db, slot ? script : form);
}

static char *expect_alike(const twins *t, size_t peer, size_t line)
{
    char *shown = show(t->worlds[1].lines[peer][line], "");
    EXPECT(t->worlds[0].lines[peer][line], "", shown);
    return shown;
}

static void write_in_both(twins *t, size_t peer, size_t line)
{
    uint64_t choice = random_below(t->random, 44),
             before = commit_count(t->worlds[1].lines[peer][line]);
    int64_t number = (int64_t)random_below(t->random, 1000);
    dot *now = &t->past[t->past_count];
    for (size_t w = 0; w < 2; w++) {
        write_one(t->worlds[w].lines[peer][line], choice, number);
        memcpy(now->commits[w], last_commit(t->worlds[w].lines[peer][line]),
               sizeof now->commits[w]);
    }
    if (line == BRANCH || commit_count(t->worlds[1].lines[peer][line]) == before) return;
    now->shown = expect_alike(t, peer, line);
    now->peer = peer;
    t->past_count++;
}

/* A commit's version is what its writer saw right after it. */
static void read_the_past(twins *t)
{
    const dot *then = &t->past[t->past_count - 1 - random_below(t->random, t->past_count) / 2];
    pleach *snapshot;
    expect_at(t->worlds[1].lines[then->peer][MAIN], then->commits[1], then->shown);
    pleach_status rc =
        pleach_snapshot_at(&snapshot, t->worlds[0].lines[then->peer][MAIN], then->commits[0]);
    if (rc == PLEACH_ECOLLECTED) return;
    OK(rc);
    EXPECT(snapshot, "", then->shown);
    pleach_close(snapshot);
    t->old_reads++;
}

static void use_branch(world *w, size_t peer, uint64_t choice)
{
    pleach **lines = w->lines[peer];
    if (!lines[BRANCH]) {
        OK(pleach_branch_create(lines[MAIN], "side", NULL));
        lines[BRANCH] = with_types(open_branch(w->names[peer], "side"));
    } else if (choice == 0) {
        OK(pleach_merge(lines[BRANCH], "main"));
    } else {
        if (choice < 4) OK(pleach_merge(lines[MAIN], "side"));
        if (choice == 1) return;
        close_peer(lines[BRANCH]);
        lines[BRANCH] = NULL;
        OK(pleach_branch_delete(lines[MAIN], "side", choice == 4));
    }
}

static void take_step(twins *t)
{
    size_t peer = random_below(t->random, t->count), other = random_below(t->random, t->count);
    uint64_t choice = random_below(t->random, 100), collected;
    if (choice < 35) write_in_both(t, peer, t->worlds[0].lines[peer][BRANCH] && choice < 20);
    for (size_t w = 0; w < 2 && choice >= 35; w++) {
        if (choice < 45)
            use_branch(&t->worlds[w], peer, choice % 5);
        else if (peer != other)
            pull(t->worlds[w].lines[peer][MAIN], t->worlds[w].lines[other][MAIN]);
    }
    OK(pleach_gc(&collected, t->worlds[0].lines[peer][MAIN], NULL));
    t->collected += collected;
    for (size_t line = 0; line < 2 && t->worlds[0].lines[peer][line]; line++)
        free(expect_alike(t, peer, line));
    if (t->past_count) read_the_past(t);
}

static void finish_world(world *w, size_t count, bool collects)
{
    pleach *mains[MAX_PEERS];
    for (size_t i = 0; i < count; i++) {
        mains[i] = w->lines[i][MAIN];
        OK(pleach_check(mains[i]));
        if (w->lines[i][BRANCH]) use_branch(w, i, 2);
    }
    settle(mains, count);
    if (collects) collect_everywhere(mains, count);
}

static void play_history(twins *t, size_t number)
{
    for (size_t w = 0; w < 2; w++) {
        world *one = &t->worlds[w];
        for (size_t i = 0; i < t->count; i++) {
            (void)snprintf(one->names[i], sizeof one->names[i], "h%zu-%zu-%zu", number, w, i);
            one->lines[i][MAIN] = with_types(i ? clone_peer(one->lines[0][MAIN], one->names[i])
                                               : found_group(one->names[i]));
        }
    }
    for (size_t step = 0; step < STEPS; step++)
        take_step(t);
    finish_world(&t->worlds[0], t->count, true);
    finish_world(&t->worlds[1], t->count, false);
    for (size_t i = 0; i < t->count; i++) {
        free(expect_alike(t, i, MAIN));
        for (size_t w = 0; w < 2; w++) {
            OK(pleach_check(t->worlds[w].lines[i][MAIN]));
            close_peer(t->worlds[w].lines[i][MAIN]);
        }
    }
    while (t->past_count)
        free(t->past[--t->past_count].shown);
}

static void collecting_changes_no_read(void **state)
{
    uint64_t random = test_seed(), collected = 0, old_reads = 0;
    (void)state;
    for (size_t number = 0; number < HISTORIES; number++) {
        twins t = {.count = 2 + number % (MAX_PEERS - 1), .random = &random};
        play_history(&t, number);
        collected += t.collected;
        old_reads += t.old_reads;
    }
    print_message("%" PRIu64 " collected on the way, %" PRIu64 " old reads\n", collected,
                  old_reads);
    assert_true(collected > 10 * HISTORIES && old_reads > 10 * HISTORIES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {STORY(collecting_changes_no_read)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
