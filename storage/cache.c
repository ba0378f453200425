#include "storage/cache.h"

#include <stdlib.h>

#define BUDGET ((size_t)20 << 20)
#define BUCKETS 8192

struct pl_cache {
    pthread_mutex_t mutex;
    size_t footprint;
    pl_node *oldest, *newest;
    pl_node *buckets[BUCKETS];
};

pleach_status pl_cache_new(pl_cache **out)
{
    if (!(*out = calloc(1, sizeof **out))) return PL_NO_MEMORY();
    pthread_mutex_init(&(*out)->mutex, NULL);
    return PLEACH_OK;
}

static pl_node **find(pl_cache *cache, const pl_id *id)
{
    pl_node **link = &cache->buckets[pl_id_scatter(id) % BUCKETS];
    while (*link && !pl_id_equal(&(*link)->stored.id, id))
        link = &(*link)->next;
    return link;
}

static void enqueue(pl_cache *cache, pl_node *node)
{
    node->stored.used = false;
    node->stored.newer = NULL;
    node->stored.older = cache->newest;
    *(cache->newest ? &cache->newest->stored.newer : &cache->oldest) = node;
    cache->newest = node;
}

static void dequeue(pl_cache *cache, const pl_node *node)
{
    pl_node *older = node->stored.older, *newer = node->stored.newer;
    *(older ? &older->stored.newer : &cache->oldest) = newer;
    *(newer ? &newer->stored.older : &cache->newest) = older;
}

static void evict(pl_cache *cache, pl_node *node)
{
    *find(cache, &node->stored.id) = node->next;
    dequeue(cache, node);
    cache->footprint -= node->stored.footprint;
    pl_node_release(node);
}

void pl_cache_free(pl_cache *cache)
{
    if (!cache) return;
    while (cache->oldest)
        evict(cache, cache->oldest);
    pthread_mutex_destroy(&cache->mutex);
    free(cache);
}

void pl_cache_forget(pl_cache *cache, const pl_id *id)
{
    pthread_mutex_lock(&cache->mutex);
    pl_node *node = *find(cache, id);
    if (node) evict(cache, node);
    pthread_mutex_unlock(&cache->mutex);
}

/* A node that was used again gets a second round, so that a scan does not flush the branches. */
static void make_room(pl_cache *cache)
{
    while (cache->footprint > BUDGET && cache->oldest) {
        pl_node *node = cache->oldest;
        if (node->stored.used) {
            dequeue(cache, node);
            enqueue(cache, node);
        } else {
            evict(cache, node);
        }
    }
}

static void remember(pl_cache *cache, pl_node *node)
{
    pthread_mutex_lock(&cache->mutex);
    make_room(cache);
    pl_node **link = find(cache, &node->stored.id);
    if (!*link) {
        *link = node;
        atomic_fetch_add(&node->stored.references, 1);
        cache->footprint += node->stored.footprint;
        enqueue(cache, node);
    }
    pthread_mutex_unlock(&cache->mutex);
}

pleach_status pl_object_load(pl_bytes *out, pl_tx *tx, const pl_id *id)
{
    pl_id actual;
    PL_TRY(pl_tx_get(out, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!out->data) return pl_object_damaged(id, "is missing");
    pl_object_id(&actual, id->bytes[0], *out);
    return pl_id_equal(&actual, id) ? PLEACH_OK : pl_object_damaged(id, "does not match its hash");
}

pleach_status pl_node_load(pl_node **out, pl_tx *tx, const pl_id *id)
{
    pl_cache *cache = pl_kv_cache(tx->kv);
    pl_bytes body;
    pthread_mutex_lock(&cache->mutex);
    pl_node *node = *out = *find(cache, id);
    if (node) {
        node->stored.used = true;
        atomic_fetch_add(&node->stored.references, 1);
    }
    pthread_mutex_unlock(&cache->mutex);
    if (node) return PLEACH_OK;
    PL_TRY(pl_object_load(&body, tx, id));
    PL_TRY(pl_node_decode(out, id, body));
    remember(cache, *out);
    return PLEACH_OK;
}
