#include "types/sequence/egwalker/critical_version.h"

#include <stdlib.h>

/* A version that some event in the window starts from. Its events are taken into the window from
 * the latest down, so what is left of it is its front. */
typedef struct pending {
    pl_stamps stamps;
    size_t left;
} pending;

typedef PL_ARRAY(pending) pendings;

static bool is_whole(const pending *version)
{
    return version->left == version->stamps.count;
}

static pleach_status add_pending(pendings *all, pl_stamps stamps)
{
    for (size_t i = 0; i < all->count; i++)
        if (is_whole(&all->items[i]) && pl_stamps_equal(&all->items[i].stamps, &stamps))
            return PLEACH_OK;
    return PL_PUSH(all, ((pending){stamps, stamps.count}));
}

static bool is_bound(const pl_critical_search *search, const pendings *all)
{
    for (size_t i = 0; search->must_replay && i < all->count; i++)
        for (size_t at = 0; at < all->items[i].left; at++)
            if (search->must_replay(search->context, all->items[i].stamps.items[at])) return true;
    return false;
}

static pl_stamp latest_of(const pendings *all)
{
    pl_stamp latest = {0};
    for (size_t i = 0; i < all->count; i++) {
        const pending *version = &all->items[i];
        if (version->left && pl_stamp_compare(version->stamps.items[version->left - 1], latest) > 0)
            latest = version->stamps.items[version->left - 1];
    }
    return latest;
}

static void take(pendings *all, pl_stamp stamp)
{
    for (size_t i = all->count; i-- > 0;) {
        pending *version = &all->items[i];
        if (version->left &&
            pl_stamp_compare(version->stamps.items[version->left - 1], stamp) == 0 &&
            --version->left == 0)
            *version = all->items[--all->count];
    }
}

static pleach_status find_base(pl_critical_search *search, pendings *all)
{
    for (;;) {
        pl_stamp latest = latest_of(all);
        pl_event *event;
        bool bound = !search->unbound_from && is_bound(search, all);
        if (!bound && !search->unbound_from) search->unbound_from = latest.time;
        if (!bound && all->count == 1 && is_whole(all->items)) {
            search->base = all->items[0].stamps;
            return PLEACH_OK;
        }
        if (latest.time < search->give_up_before) return pl_history_is_gone();
        PL_TRY(pl_graph_load(&event, search->graph, latest));
        if (!event) return pl_history_is_gone();
        take(all, latest);
        PL_TRY(add_pending(all, event->parents));
    }
}

pleach_status pl_critical_version_find(pl_critical_search *search, const pl_stamps *starts,
                                       size_t count)
{
    pendings all = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < count && rc == PLEACH_OK; i++)
        rc = add_pending(&all, starts[i]);
    if (rc == PLEACH_OK) rc = find_base(search, &all);
    free(all.items);
    return rc;
}
