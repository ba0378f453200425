#include "types/checker/scenario.h"

#include "types/object/builtin.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

pleach_status pl_story_new(pl_story **out, const pl_subject *subject)
{
    pl_story *story = *out = calloc(1, sizeof *story);
    if (!story) return PL_NO_MEMORY();
    story->subject = subject;
    pleach_status rc = pl_sandbox_new(&story->sandbox, &pl_builtin_types);
    if (rc == PLEACH_OK && subject->type)
        rc = pleach_custom_register(story->sandbox, subject->type);
    if (rc == PLEACH_OK) return rc;
    pl_story_free(story);
    *out = NULL;
    return rc;
}

void pl_story_free(pl_story *story)
{
    if (!story) return;
    while (story->length)
        pl_story_take_back(story);
    for (size_t i = 0; i < PLEACH_MAX_EVENTS; i++)
        pl_buf_dispose(&story->deltas[i]);
    pl_sandbox_free(story->sandbox);
    free(story);
}

static pleach_status act(pleach *txn, void *context)
{
    const pl_story *story = context;
    return story->subject->act(txn, &story->past, story->subject->context);
}

static pleach_status judge(pleach *snapshot, void *context)
{
    const pl_story *story = context;
    uint64_t seen = story->replicas[story->moves[story->length - 1].replica].seen;
    return story->subject->judge(snapshot, &story->past, seen, story->subject->context);
}

static uint64_t latest_time(const pl_events_so_far *past, uint64_t among)
{
    uint64_t latest = 0;
    for (size_t i = 0; i < past->count; i++)
        if (among >> i & 1 && past->events[i].time > latest) latest = past->events[i].time;
    return latest;
}

static bool is_taken(const pl_events_so_far *past, uint64_t time)
{
    for (size_t i = 0; i < past->count; i++)
        if (past->events[i].time == time) return true;
    return false;
}

static void add_event(pl_story *story, pl_move move)
{
    pl_events_so_far *past = &story->past;
    pleach_event event = {move.what, move.replica, 0, story->replicas[move.replica].seen};
    pl_commit commit = {.id = {.writer = move.replica + 1, .sequence = 1}};
    event.time =
        move.delay ? latest_time(past, event.saw) + move.delay : latest_time(past, UINT64_MAX) + 1;
    while (is_taken(past, event.time))
        event.time++;
    for (size_t i = 0; i < past->count; i++)
        commit.id.sequence += past->events[i].replica == move.replica;
    if (!past->count) story->era = story->clock;
    commit.time = move.delay ? story->era + event.time : story->clock + 1;
    if (commit.time > story->clock) story->clock = commit.time;
    past->events[past->count] = event;
    past->commits[past->count++] = commit;
}

/* The replica goes on from what its peers will make of the commit, which must be what it wrote. */
static pleach_status write_commit(uint64_t *digest, pl_story *story, const pl_view *before)
{
    size_t index = story->past.count - 1;
    pl_commit *commit = &story->past.commits[index];
    pl_view *view;
    PL_TRY(pl_sandbox_state_new(&view, story->sandbox, before));
    pleach_status rc = pl_sandbox_state_write(&story->deltas[index], view, commit, act, story);
    if (rc == PLEACH_OK) rc = pl_sandbox_state_digest(digest, view);
    commit->delta = pl_buf_bytes(&story->deltas[index]);
    pl_sandbox_state_free(view);
    return rc;
}

static pleach_status merge_events(pl_view *view, const pl_events_so_far *past, uint64_t events)
{
    for (size_t i = 0; i < past->count; i++)
        if (events >> i & 1) PL_TRY(pl_sandbox_state_merge(view, &past->commits[i]));
    return PLEACH_OK;
}

/* Every replica is held against this one order, so all that have the same events are equal. */
static pleach_status merge_afresh(uint64_t *digest, pl_story *story, uint64_t events)
{
    pl_view *view;
    PL_TRY(pl_sandbox_state_new(&view, story->sandbox, NULL));
    pleach_status rc = merge_events(view, &story->past, events);
    if (rc == PLEACH_OK) rc = pl_sandbox_state_digest(digest, view);
    pl_sandbox_state_free(view);
    return rc;
}

static pleach_status take_move(pl_story *story, pl_move move, pl_replica before)
{
    pl_replica *replica = &story->replicas[move.replica];
    uint64_t expected, digest;
    replica->seen |=
        move.is_pull ? story->replicas[move.what].seen : (uint64_t)1 << (story->past.count - 1);
    PL_TRY(move.is_pull ? merge_afresh(&expected, story, replica->seen)
                        : write_commit(&expected, story, before.view));
    PL_TRY(pl_sandbox_state_new(&replica->view, story->sandbox, before.view));
    PL_TRY(merge_events(replica->view, &story->past, replica->seen & ~before.seen));
    PL_TRY(pl_sandbox_state_digest(&digest, replica->view));
    if (digest != expected)
        return PL_FAIL(PLEACH_EDIVERGED, "its state differs from another with the same commits");
    return pl_sandbox_state_read(replica->view, judge, story);
}

pleach_status pl_story_advance(pl_story *story, pl_move move)
{
    pl_replica before = story->replicas[move.replica];
    if (story->length == PL_MAX_STEPS ||
        (move.is_pull ? !(story->replicas[move.what].seen & ~before.seen)
                      : story->past.count == PLEACH_MAX_EVENTS))
        return PLEACH_ECANCELLED;
    story->before[story->length] = before;
    story->moves[story->length++] = move;
    story->replicas[move.replica].view = NULL;
    if (!move.is_pull) add_event(story, move);
    pleach_status rc = take_move(story, move, before);
    if (rc == PLEACH_ECANCELLED) pl_story_take_back(story);
    return rc;
}

void pl_story_take_back(pl_story *story)
{
    pl_move move = story->moves[--story->length];
    pl_sandbox_state_free(story->replicas[move.replica].view);
    story->replicas[move.replica] = story->before[story->length];
    story->past.count -= !move.is_pull;
}

static void put_line(pl_buf *out, unsigned replica, const char *first, const char *second)
{
    pl_buf_put_byte(out, (uint8_t)('A' + replica));
    pl_buf_put(out, first, strlen(first));
    pl_buf_put(out, second, strlen(second));
    pl_buf_put_byte(out, '\n');
}

pleach_status pl_story_tell(char **out, const pl_story *story, const char *fault)
{
    pl_buf text = {0};
    const pleach_event *event = story->past.events;
    for (const pl_move *move = story->moves; move < story->moves + story->length; move++) {
        char dated[32];
        if (move->is_pull) {
            put_line(&text, move->replica, " pulls ", (char[]){(char)('A' + move->what), '\0'});
            continue;
        }
        (void)snprintf(dated, sizeof dated, " at %" PRIu64 ": ", event++->time);
        put_line(&text, move->replica, dated, story->subject->operations[move->what]);
    }
    put_line(&text, story->moves[story->length - 1].replica, " is wrong: ", fault);
    return pl_buf_into_string(out, &text);
}
