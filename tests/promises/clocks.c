#include "tests/promises/clocks.h"

#include "engine/commit/clock.h"

#include <inttypes.h>
#include <stdlib.h>

#define SECOND 1000000
#define PATH "latest"

static void expect_shown(uint64_t time, uint64_t clock, const char *name)
{
    if (llabs((int64_t)time - (int64_t)clock) > SECOND)
        broken("a write does not show its writer's clock: %" PRIu64 " for %" PRIu64 ", on %s", time,
               clock, name);
}

static bool has_offsets(store *one)
{
    pleach_info *info;
    MUST(pleach_info_get(&info, handle_of(one, MAIN)));
    unsigned protocol = info->protocol;
    pleach_info_free(info);
    return protocol >= 2;
}

void clocks_check_commit(store *one, int line)
{
    pleach_history *history;
    const pleach_commit_info *made;
    MUST(pleach_history_open(&history, handle_of(one, line), "HEAD"));
    MUST(pleach_history_next(&made, history));
    /* Protocol 1 has only the timestamp to show. */
    if (made && (made->time != made->timestamp || (line == MAIN && has_offsets(one))))
        expect_shown(made->time, pl_wall_clock(), one->name);
    pleach_history_free(history);
}

static bool is_allowed(pleach_status rc)
{
    if (rc != PLEACH_EREFUSED) MUST(rc);
    return rc == PLEACH_OK;
}

static bool pulls(store *into, store *from)
{
    return into == from || is_allowed(pleach_pull(handle_of(into, MAIN), from->lines[MAIN], NULL));
}

static bool is_heeded_by_all(const store *one, store *const *group, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (role_in(&group[i]->holds.refs[MAIN], one->device) == PLEACH_READER) return false;
    return true;
}

void clocks_expect_recovery(store *const *group, size_t count)
{
    store *writers[STORES + 1];
    uint64_t written_at[STORES + 1];
    size_t written = 0;
    pleach_iter *values;
    const pleach_item *value;
    bool is_synced[STORES + 1];
    store *hub = group[0]; /* Nobody goes by a reader's time. */
    for (size_t i = count; i-- > 0;)
        if (is_heeded_by_all(group[i], group, count)) hub = group[i];
    if (!has_offsets(hub) || !is_heeded_by_all(hub, group, count)) return;
    for (size_t i = 0; i < count; i++)
        group[i]->minutes_ahead = 0;
    for (size_t i = 0; i < count; i++)
        is_synced[i] = pulls(hub, group[i]);
    for (size_t i = count; i-- > 0;) {
        if (!is_synced[i] || !pulls(group[i], hub)) continue;
        writers[written++] = group[i];
    }
    for (size_t i = 0; i < written; i++) {
        time_pass(1);
        pleach *db = handle_of(writers[i], MAIN);
        written_at[i] =
            is_allowed(pleach_register_set(db, PATH, pleach_int((int64_t)i))) ? pl_wall_clock() : 0;
    }
    for (size_t i = 0; i < written; i++)
        if (!pulls(hub, writers[i])) written_at[i] = 0;

    MUST(pleach_register_values(&values, handle_of(hub, MAIN), PATH));
    for (size_t i = written; i-- > 0;) {
        if (!written_at[i]) continue;
        MUST(pleach_iter_next(&value, values));
        if (!value || value->value.integer != (int64_t)i)
            broken("right clocks are not ordered by real time: %s", writers[i]->name);
        expect_shown(value->time, written_at[i], writers[i]->name);
    }
    pleach_iter_free(values);
}
