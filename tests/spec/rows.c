/* The specifications of the row types. */
#include "tests/spec/spec.h"

bool path_covers(const char *outer, const char *inner)
{
    size_t size = strlen(outer);
    return strncmp(outer, inner, size) == 0 && (!inner[size] || inner[size] == '/');
}

event_set seen_by(const history *all, event_set observers)
{
    event_set seen = 0;
    EACH (e, observers)
        seen |= all->past->events[e].saw;
    return seen;
}

event_set with_verb(const history *all, event_set among, verb wanted)
{
    event_set found = 0;
    EACH (e, among)
        if (all->deeds[e].verb == wanted) found |= ONLY(e);
    return found;
}

event_set removals_over(const history *all, event_set among, const char *path)
{
    event_set found = 0;
    EACH (e, with_verb(all, among, REMOVE))
        if (path_covers(all->deeds[e].path, path)) found |= ONLY(e);
    return found;
}

object object_at(const history *all, event_set seen, const char *path, pleach_type type)
{
    object found = {all, path, type, seen, 0, 0};
    EACH (e, seen)
        if (all->deeds[e].type == type && strcmp(all->deeds[e].path, path) == 0)
            found.own |= ONLY(e);
    found.live = found.own & ~seen_by(all, removals_over(all, seen, path));
    return found;
}

event_list by_time(const history *all, event_set events)
{
    const pleach_event *past = all->past->events;
    event_list sorted = {0};
    EACH (e, events) {
        size_t at = sorted.count++;
        for (; at && past[sorted.items[at - 1]].time > past[e].time; at--)
            sorted.items[at] = sorted.items[at - 1];
        sorted.items[at] = (int)e;
    }
    return sorted;
}

int64_t spec_sum(const history *all, event_set events)
{
    uint64_t sum = 0;
    EACH (e, events)
        sum += (uint64_t)all->deeds[e].number;
    return (int64_t)sum;
}

bool spec_flag(const object *flag)
{
    event_set disables = with_verb(flag->all, flag->own, DISABLE);
    return with_verb(flag->all, flag->live, ENABLE) & ~seen_by(flag->all, disables);
}

static event_set about(const object *set, int64_t element)
{
    event_set found = 0;
    EACH (e, set->own)
        if (set->all->deeds[e].number == element) found |= ONLY(e);
    return found;
}

bool spec_set_has(const object *set, int64_t element)
{
    event_set own = about(set, element), removes = with_verb(set->all, own, EXCLUDE);
    return with_verb(set->all, own & set->live, INCLUDE) & ~seen_by(set->all, removes);
}

event_set spec_entries(const object *log_or_queue)
{
    const history *all = log_or_queue->all;
    event_set entries =
        with_verb(all, log_or_queue->live, APPEND) | with_verb(all, log_or_queue->live, PUSH);
    EACH (e, log_or_queue->own)
        entries &= ~all->deeds[e].taken;
    return entries;
}

event_set spec_standing(const object *target)
{
    const history *all = target->all;
    event_set standing = 0;
    if (target->type == PLEACH_LOG || target->type == PLEACH_QUEUE) return spec_entries(target);
    EACH (e, target->live) {
        const deed *one = &all->deeds[e];
        event_set rivals = target->type == PLEACH_SET ? about(target, one->number) : target->own;
        if (one->verb != DISABLE && one->verb != EXCLUDE)
            standing |= ONLY(e) & ~seen_by(all, rivals);
    }
    return standing;
}
