#include "engine/presence/topology.h"

#include <sodium.h>
#include <stdlib.h>

/* A station's list may arrive before the one that leads to it. */
#define KEEP_UNREACHABLE_MS 60000

pleach_status pl_topology_init(pl_topology *topology, const uint8_t key[PL_CURVE_KEY_SIZE])
{
    pl_station self = {.reachable = true};
    *topology = (pl_topology){0};
    randombytes_buf(&self.id, sizeof self.id);
    memcpy(self.key, key, sizeof self.key);
    return PL_PUSH(&topology->stations, self);
}

void pl_topology_dispose(pl_topology *topology)
{
    for (size_t i = 0; i < topology->stations.count; i++)
        free(topology->stations.items[i].links.items);
    free(topology->stations.items);
}

static int by_number(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static void note_change(pl_topology *topology, pl_station *station)
{
    if (station->links.count)
        qsort(station->links.items, station->links.count, sizeof(uint64_t), by_number);
    station->news = ++topology->news;
    topology->is_stale = true;
}

pleach_status pl_topology_add_link(pl_topology *topology, uint64_t link)
{
    pl_station *self = &topology->stations.items[0];
    if (self->links.count == PL_MAX_STATION_LINKS) return PLEACH_OK;
    PL_TRY(PL_PUSH(&self->links, link));
    self->serial++;
    note_change(topology, self);
    return PLEACH_OK;
}

void pl_topology_remove_link(pl_topology *topology, uint64_t link)
{
    pl_station *self = &topology->stations.items[0];
    for (size_t i = 0; i < self->links.count; i++) {
        if (self->links.items[i] != link) continue;
        self->links.items[i] = self->links.items[--self->links.count];
        self->serial++;
        note_change(topology, self);
        return;
    }
}

pleach_status pl_topology_hear(pl_topology *topology, const pl_station *heard)
{
    size_t at = 0, count = heard->links.count;
    if (count > PL_MAX_STATION_LINKS)
        return PL_FAIL(PLEACH_EPROTOCOL, "a peer lists more than %d connections",
                       PL_MAX_STATION_LINKS);
    while (at < topology->stations.count && topology->stations.items[at].id != heard->id)
        at++;
    if (at == 0 || at == PL_MAX_STATIONS) return PLEACH_OK;
    if (at == topology->stations.count)
        PL_TRY(PL_PUSH(&topology->stations, ((pl_station){.id = heard->id})));

    pl_station *known = &topology->stations.items[at];
    if (heard->serial <= known->serial) return PLEACH_OK;
    PL_TRY(pl_array_reserve(&known->links.items, &known->links.capacity, count, sizeof(uint64_t)));
    if (count) memcpy(known->links.items, heard->links.items, count * sizeof(uint64_t));
    memcpy(known->key, heard->key, sizeof known->key);
    known->links.count = count;
    known->serial = heard->serial;
    known->source = heard->source;
    known->lost_at = heard->lost_at;
    note_change(topology, known);
    return PLEACH_OK;
}

static bool share_a_link(const pl_station *a, const pl_station *b)
{
    for (size_t i = 0, j = 0; i < a->links.count && j < b->links.count;) {
        if (a->links.items[i] == b->links.items[j]) return true;
        if (a->links.items[i] < b->links.items[j])
            i++;
        else
            j++;
    }
    return false;
}

const pl_station *pl_topology_across(const pl_topology *topology, uint64_t link)
{
    for (size_t i = 1; i < topology->stations.count; i++)
        if (share_a_link(&topology->stations.items[i], &(pl_station){.links = {&link, 1, 1}}))
            return &topology->stations.items[i];
    return NULL;
}

bool pl_topology_adjoins(const pl_topology *topology, const pl_station *station,
                         const uint8_t key[PL_CURVE_KEY_SIZE])
{
    for (size_t i = 0; i < topology->stations.count; i++) {
        const pl_station *other = &topology->stations.items[i];
        if (other != station && memcmp(other->key, key, sizeof other->key) == 0 &&
            share_a_link(station, other))
            return true;
    }
    return false;
}

/* Moves the reachable stations to the front, and counts them. */
static size_t search(pl_station *stations, size_t count)
{
    size_t reached = 1;
    for (size_t from = 0; from < reached; from++)
        for (size_t to = reached; to < count; to++) {
            if (!share_a_link(&stations[from], &stations[to])) continue;
            pl_station found = stations[to];
            stations[to] = stations[reached];
            stations[reached++] = found;
        }
    return reached;
}

void pl_topology_settle(pl_topology *topology, uint64_t now)
{
    pl_station *stations = topology->stations.items;
    if (!topology->is_stale) return;
    topology->is_stale = false;
    size_t reached = search(stations, topology->stations.count);
    for (size_t i = topology->stations.count; i-- > 0;) {
        pl_station *station = &stations[i];
        if (i < reached && !station->reachable) station->news = ++topology->news;
        if (i >= reached && station->reachable) {
            station->lost_at = now;
            station->source = 0; /* Whoever told of it may have forgotten it when it returns. */
        }
        station->reachable = i < reached;
        if (station->reachable || now < station->lost_at + KEEP_UNREACHABLE_MS) continue;
        free(station->links.items);
        *station = stations[--topology->stations.count];
    }
}

const pl_station *pl_topology_next_news(const pl_topology *topology, uint64_t told)
{
    const pl_station *earliest = NULL;
    for (size_t i = 0; told < topology->news && i < topology->stations.count; i++) {
        const pl_station *station = &topology->stations.items[i];
        if (station->reachable && station->news > told &&
            (!earliest || station->news < earliest->news))
            earliest = station;
    }
    return earliest;
}
