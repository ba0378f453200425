#include "types/checker/scenario.h"

#include "types/object/builtin.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

pleach_status pl_scenario_new(pl_scenario **out, const pl_subject *subject)
{
    pl_scenario *scenario = *out = calloc(1, sizeof *scenario);
    if (!scenario) return PL_NO_MEMORY();
    scenario->subject = subject;
    pleach_status rc = pl_sandbox_new(&scenario->sandbox, &pl_builtin_types);
    if (rc == PLEACH_OK && subject->type)
        rc = pleach_custom_register(scenario->sandbox, subject->type);
    if (rc == PLEACH_OK) return rc;
    pl_scenario_free(scenario);
    *out = NULL;
    return rc;
}

void pl_scenario_free(pl_scenario *scenario)
{
    if (!scenario) return;
    while (scenario->length)
        pl_scenario_take_back(scenario);
    for (size_t i = 0; i < PLEACH_MAX_EVENTS; i++)
        pl_buf_dispose(&scenario->deltas[i]);
    pl_sandbox_free(scenario->sandbox);
    free(scenario);
}

static pleach_status act(pleach *txn, void *context)
{
    const pl_scenario *scenario = context;
    return scenario->subject->act(txn, &scenario->past, scenario->subject->context);
}

static pleach_status judge(pleach *snapshot, void *context)
{
    const pl_scenario *scenario = context;
    uint64_t seen = scenario->replicas[scenario->moves[scenario->length - 1].replica].seen;
    return scenario->subject->judge(snapshot, &scenario->past, seen, scenario->subject->context);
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

static void add_event(pl_scenario *scenario, pl_move move)
{
    pl_events_so_far *past = &scenario->past;
    pleach_event event = {move.what, move.replica, 0, scenario->replicas[move.replica].seen};
    pl_commit commit = {.id = {.writer = move.replica + 1, .sequence = 1}};
    event.time =
        move.delay ? latest_time(past, event.saw) + move.delay : latest_time(past, UINT64_MAX) + 1;
    while (is_taken(past, event.time))
        event.time++;
    for (size_t i = 0; i < past->count; i++)
        commit.id.sequence += past->events[i].replica == move.replica;
    if (!past->count) scenario->era = scenario->clock;
    commit.time = move.delay ? scenario->era + event.time : scenario->clock + 1;
    if (commit.time > scenario->clock) scenario->clock = commit.time;
    past->events[past->count] = event;
    past->commits[past->count++] = commit;
}

/* The replica goes on from what its peers will make of the commit, which must be what it wrote. */
static pleach_status write_commit(uint64_t *digest, pl_scenario *scenario, const pl_view *before)
{
    size_t index = scenario->past.count - 1;
    pl_commit *commit = &scenario->past.commits[index];
    pl_view *view;
    PL_TRY(pl_sandbox_state_new(&view, scenario->sandbox, before));
    pleach_status rc =
        pl_sandbox_state_write(&scenario->deltas[index], view, commit, act, scenario);
    if (rc == PLEACH_OK) rc = pl_sandbox_state_digest(digest, view);
    commit->delta = pl_buf_bytes(&scenario->deltas[index]);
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
static pleach_status merge_afresh(uint64_t *digest, pl_scenario *scenario, uint64_t events)
{
    pl_view *view;
    PL_TRY(pl_sandbox_state_new(&view, scenario->sandbox, NULL));
    pleach_status rc = merge_events(view, &scenario->past, events);
    if (rc == PLEACH_OK) rc = pl_sandbox_state_digest(digest, view);
    pl_sandbox_state_free(view);
    return rc;
}

static pleach_status take_move(pl_scenario *scenario, pl_move move, pl_replica before)
{
    pl_replica *replica = &scenario->replicas[move.replica];
    uint64_t expected, digest;
    replica->seen |= move.is_pull ? scenario->replicas[move.what].seen
                                  : (uint64_t)1 << (scenario->past.count - 1);
    PL_TRY(move.is_pull ? merge_afresh(&expected, scenario, replica->seen)
                        : write_commit(&expected, scenario, before.view));
    PL_TRY(pl_sandbox_state_new(&replica->view, scenario->sandbox, before.view));
    PL_TRY(merge_events(replica->view, &scenario->past, replica->seen & ~before.seen));
    PL_TRY(pl_sandbox_state_digest(&digest, replica->view));
    if (digest != expected)
        return PL_FAIL(PLEACH_EDIVERGED, "its state differs from another with the same commits");
    return pl_sandbox_state_read(replica->view, judge, scenario);
}

pleach_status pl_scenario_advance(pl_scenario *scenario, pl_move move)
{
    pl_replica before = scenario->replicas[move.replica];
    if (scenario->length == PL_MAX_STEPS ||
        (move.is_pull ? !(scenario->replicas[move.what].seen & ~before.seen)
                      : scenario->past.count == PLEACH_MAX_EVENTS))
        return PLEACH_ECANCELLED;
    scenario->before[scenario->length] = before;
    scenario->moves[scenario->length++] = move;
    scenario->replicas[move.replica].view = NULL;
    if (!move.is_pull) add_event(scenario, move);
    pleach_status rc = take_move(scenario, move, before);
    if (rc == PLEACH_ECANCELLED) pl_scenario_take_back(scenario);
    return rc;
}

void pl_scenario_take_back(pl_scenario *scenario)
{
    pl_move move = scenario->moves[--scenario->length];
    pl_sandbox_state_free(scenario->replicas[move.replica].view);
    scenario->replicas[move.replica] = scenario->before[scenario->length];
    scenario->past.count -= !move.is_pull;
}

static void put_line(pl_buf *out, unsigned replica, const char *first, const char *second)
{
    pl_buf_put_byte(out, (uint8_t)('A' + replica));
    pl_buf_put(out, first, strlen(first));
    pl_buf_put(out, second, strlen(second));
    pl_buf_put_byte(out, '\n');
}

pleach_status pl_scenario_tell(char **out, const pl_scenario *scenario, const char *fault)
{
    pl_buf text = {0};
    const pleach_event *event = scenario->past.events;
    for (const pl_move *move = scenario->moves; move < scenario->moves + scenario->length; move++) {
        char dated[32];
        if (move->is_pull) {
            put_line(&text, move->replica, " pulls ", (char[]){(char)('A' + move->what), '\0'});
            continue;
        }
        (void)snprintf(dated, sizeof dated, " at %" PRIu64 ": ", event++->time);
        put_line(&text, move->replica, dated, scenario->subject->operations[move->what]);
    }
    put_line(&text, scenario->moves[scenario->length - 1].replica, " is wrong: ", fault);
    return pl_buf_into_string(out, &text);
}
