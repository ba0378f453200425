/* Who can be reached, by link state. Each running network is an instance, which lists its
 * connections; the lists are passed on, and everyone works out its own reach. A connection counts
 * only while both of its ends list it, and its number is never used again. So what a vanished
 * instance once said cannot keep it alive, also in a ring. */
#ifndef PL_PRESENCE_TOPOLOGY_H
#define PL_PRESENCE_TOPOLOGY_H

#include "engine/commit/device.h"
#include "storage/base/bytes.h"

#define PL_MAX_INSTANCES 1024
#define PL_MAX_INSTANCE_LINKS 2048

typedef struct pl_instance {
    uint64_t id;     /* Random, since one device may run several. */
    uint64_t serial; /* Rises when its links change. */
    uint8_t key[PL_CURVE_KEY_SIZE];
    PL_ARRAY(uint64_t) links; /* Sorted. */

    bool reachable;
    uint64_t lost_at; /* When it was heard of or last reachable. */
    uint64_t news;    /* The topology's count when it last became worth telling. */
    uint64_t source;  /* The link that it came by, whose other end need not be told. */
} pl_instance;

typedef struct pl_topology {
    PL_ARRAY(pl_instance) instances; /* The first is this one. */
    uint64_t news;
    bool is_stale;
} pl_topology;

pleach_status pl_topology_init(pl_topology *topology, const uint8_t key[PL_CURVE_KEY_SIZE]);
void pl_topology_dispose(pl_topology *topology);

pleach_status pl_topology_add_link(pl_topology *topology, uint64_t link);
void pl_topology_remove_link(pl_topology *topology, uint64_t link);

/* Copies `heard` if it is newer than what is known. Its links may be in any order. */
pleach_status pl_topology_hear(pl_topology *topology, const pl_instance *heard);

/* Works out `reachable`, and forgets the instances that have long been out of reach. */
void pl_topology_settle(pl_topology *topology, uint64_t now);

/* The instance at the other end of one of this one's links; NULL until it has told of that. */
const pl_instance *pl_topology_across(const pl_topology *topology, uint64_t link);

/* Whether `instance` has a link to another that has this key. */
bool pl_topology_adjoins(const pl_topology *topology, const pl_instance *instance,
                         const uint8_t key[PL_CURVE_KEY_SIZE]);

/* The reachable instance with the earliest news after `told`; NULL if there is none. */
const pl_instance *pl_topology_next_news(const pl_topology *topology, uint64_t told);

#endif
