#include "engine/presence/topology.h"

#include <sodium.h>
#include <stdlib.h>

/* An instance's list may arrive before the one that leads to it. */
#define KEEP_UNREACHABLE_MS 60000

pleach_status pl_topology_init(pl_topology *topology, const uint8_t key[PL_CURVE_KEY_SIZE])
{
    pl_instance self = {.reachable = true};
    *topology = (pl_topology){0};
    randombytes_buf(&self.id, sizeof self.id);
    memcpy(self.key, key, sizeof self.key);
    return PL_PUSH(&topology->instances, self);
}

void pl_topology_dispose(pl_topology *topology)
{
    for (size_t i = 0; i < topology->instances.count; i++)
        free(topology->instances.items[i].links.items);
    free(topology->instances.items);
}

static int by_number(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static void note_change(pl_topology *topology, pl_instance *instance)
{
    if (instance->links.count)
        qsort(instance->links.items, instance->links.count, sizeof(uint64_t), by_number);
    instance->news = ++topology->news;
    topology->is_stale = true;
}

pleach_status pl_topology_add_link(pl_topology *topology, uint64_t link)
{
    pl_instance *self = &topology->instances.items[0];
    if (self->links.count == PL_MAX_INSTANCE_LINKS) return PLEACH_OK;
    PL_TRY(PL_PUSH(&self->links, link));
    self->serial++;
    note_change(topology, self);
    return PLEACH_OK;
}

void pl_topology_remove_link(pl_topology *topology, uint64_t link)
{
    pl_instance *self = &topology->instances.items[0];
    for (size_t i = 0; i < self->links.count; i++) {
        if (self->links.items[i] != link) continue;
        self->links.items[i] = self->links.items[--self->links.count];
        self->serial++;
        note_change(topology, self);
        return;
    }
}

pleach_status pl_topology_hear(pl_topology *topology, const pl_instance *heard)
{
    size_t at = 0, count = heard->links.count;
    if (count > PL_MAX_INSTANCE_LINKS)
        return PL_FAIL(PLEACH_EPROTOCOL, "a peer lists more than %d connections",
                       PL_MAX_INSTANCE_LINKS);
    while (at < topology->instances.count && topology->instances.items[at].id != heard->id)
        at++;
    if (at == 0 || at == PL_MAX_INSTANCES) return PLEACH_OK;
    if (at == topology->instances.count)
        PL_TRY(PL_PUSH(&topology->instances, ((pl_instance){.id = heard->id})));

    pl_instance *known = &topology->instances.items[at];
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

static bool share_a_link(const pl_instance *a, const pl_instance *b)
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

const pl_instance *pl_topology_across(const pl_topology *topology, uint64_t link)
{
    for (size_t i = 1; i < topology->instances.count; i++)
        if (share_a_link(&topology->instances.items[i], &(pl_instance){.links = {&link, 1, 1}}))
            return &topology->instances.items[i];
    return NULL;
}

bool pl_topology_adjoins(const pl_topology *topology, const pl_instance *instance,
                         const uint8_t key[PL_CURVE_KEY_SIZE])
{
    for (size_t i = 0; i < topology->instances.count; i++) {
        const pl_instance *other = &topology->instances.items[i];
        if (other != instance && memcmp(other->key, key, sizeof other->key) == 0 &&
            share_a_link(instance, other))
            return true;
    }
    return false;
}

/* Moves the reachable instances to the front, and counts them. */
static size_t search(pl_instance *instances, size_t count)
{
    size_t reached = 1;
    for (size_t from = 0; from < reached; from++)
        for (size_t to = reached; to < count; to++) {
            if (!share_a_link(&instances[from], &instances[to])) continue;
            pl_instance found = instances[to];
            instances[to] = instances[reached];
            instances[reached++] = found;
        }
    return reached;
}

void pl_topology_settle(pl_topology *topology, uint64_t now)
{
    pl_instance *instances = topology->instances.items;
    if (!topology->is_stale) return;
    topology->is_stale = false;
    size_t reached = search(instances, topology->instances.count);
    for (size_t i = topology->instances.count; i-- > 0;) {
        pl_instance *instance = &instances[i];
        if (i < reached && !instance->reachable) instance->news = ++topology->news;
        if (i >= reached && instance->reachable) {
            instance->lost_at = now;
            instance->source = 0; /* Whoever told of it may have forgotten it when it returns. */
        }
        instance->reachable = i < reached;
        if (instance->reachable || now < instance->lost_at + KEEP_UNREACHABLE_MS) continue;
        free(instance->links.items);
        *instance = instances[--topology->instances.count];
    }
}

const pl_instance *pl_topology_next_news(const pl_topology *topology, uint64_t told)
{
    const pl_instance *earliest = NULL;
    for (size_t i = 0; told < topology->news && i < topology->instances.count; i++) {
        const pl_instance *instance = &topology->instances.items[i];
        if (instance->reachable && instance->news > told &&
            (!earliest || instance->news < earliest->news))
            earliest = instance;
    }
    return earliest;
}
