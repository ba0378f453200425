#include "engine/presence/presence.h"

#include "engine/commit/clock.h"

#include <stdlib.h>

/* How old the time of last sight may be after a crash. Each refresh dirties one page. */
#define REFRESH_MS 60000

pleach_status pl_presence_new(pl_presence **out, const char *directory,
                              const uint8_t key[PL_CURVE_KEY_SIZE], bool is_lasting)
{
    pl_presence *presence = calloc(1, sizeof *presence);
    *out = NULL;
    if (!presence) return PL_NO_MEMORY();
    presence->is_lasting = is_lasting;
    pleach_status rc = pl_last_seen_open(&presence->fd, directory);
    if (rc == PLEACH_OK) rc = pl_topology_init(&presence->topology, key);
    if (rc != PLEACH_OK) {
        pl_presence_free(presence);
        return rc;
    }
    pl_presence_update(*out = presence);
    return PLEACH_OK;
}

static void post(const pl_presence *presence, pl_contact *contact)
{
    if (!pl_last_seen_post(&contact->slot, presence->fd, &contact->last_seen, contact->has_skew))
        return;
    contact->posted = contact->last_seen;
    contact->has_skew = false;
}

void pl_presence_free(pl_presence *presence)
{
    if (!presence) return;
    for (size_t i = 0; i < presence->contacts.count; i++) {
        pl_contact *contact = &presence->contacts.items[i];
        if (!contact->last_seen.online) continue;
        contact->last_seen.online = contact->last_seen.connected = false;
        contact->last_seen.last_seen = pl_wall_clock();
        post(presence, contact);
    }
    pl_last_seen_close(presence->fd);
    pl_topology_dispose(&presence->topology);
    free(presence->contacts.items);
    free(presence);
}

pleach_status pl_presence_contact(size_t *out, pl_presence *presence,
                                  const uint8_t key[PL_CURVE_KEY_SIZE])
{
    pl_contact fresh = {0};
    for (*out = 0; *out < presence->contacts.count; ++*out)
        if (memcmp(presence->contacts.items[*out].last_seen.key, key, PL_CURVE_KEY_SIZE) == 0)
            return PLEACH_OK;
    memcpy(fresh.last_seen.key, key, PL_CURVE_KEY_SIZE);
    return PL_PUSH(&presence->contacts, fresh);
}

static void find_who_is_online(pl_presence *presence)
{
    uint64_t time = pl_wall_clock();
    for (size_t i = 0; i < presence->contacts.count; i++) {
        pl_contact *contact = &presence->contacts.items[i];
        /* One that was connected was last seen when it last spoke, which its session has noted. */
        if (contact->last_seen.online && !contact->last_seen.connected)
            contact->last_seen.last_seen = time;
        contact->last_seen.online = contact->last_seen.connected =
            presence->is_lasting && contact->sessions;
    }
    for (size_t i = 0, at; presence->is_lasting && i < presence->topology.instances.count; i++) {
        const pl_instance *instance = &presence->topology.instances.items[i];
        if (!instance->reachable || pl_presence_contact(&at, presence, instance->key) != PLEACH_OK)
            continue;
        pl_last_seen *last_seen = &presence->contacts.items[at].last_seen;
        last_seen->online = true;
        if (!last_seen->connected) last_seen->last_seen = time;
    }
}

void pl_presence_update(pl_presence *presence)
{
    bool refresh = presence->now >= presence->refresh_at;
    if (!refresh && !presence->has_changed && !presence->topology.is_stale) return;
    if (refresh) presence->refresh_at = presence->now + REFRESH_MS;
    presence->has_changed = false;
    pl_topology_settle(&presence->topology, presence->now);
    find_who_is_online(presence);
    for (size_t i = 0; i < presence->contacts.count; i++) {
        pl_contact *contact = &presence->contacts.items[i];
        const pl_last_seen *is = &contact->last_seen, *was = &contact->posted;
        if (is->connected != was->connected || is->online != was->online || contact->has_skew ||
            (is->last_seen != was->last_seen && (refresh || !is->online)))
            post(presence, contact);
    }
}
