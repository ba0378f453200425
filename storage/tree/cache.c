#include "storage/tree/cache.h"

#include "storage/tree/overlay.h"

#include <stdlib.h>

#define BUDGET PL_TUNED((size_t)16 << 20, (size_t)4096)
#define FULL_BUDGETS 16 /* More caches than this share as much between them. */
#define FIRST_BUCKETS 64

static atomic_size_t cache_count;

struct pl_cache {
    pthread_mutex_t mutex;
    size_t footprint;
    pl_node *oldest, *newest;
    size_t count, bucket_count;
    pl_node **buckets;
};

pleach_status pl_cache_new(pl_cache **out)
{
    pl_node **buckets = calloc(FIRST_BUCKETS, sizeof(pl_node *));
    if (!(*out = buckets ? calloc(1, sizeof **out) : NULL)) {
        free(buckets);
        return PL_NO_MEMORY();
    }
    pthread_mutex_init(&(*out)->mutex, NULL);
    (*out)->buckets = buckets;
    (*out)->bucket_count = FIRST_BUCKETS;
    cache_count++;
    return PLEACH_OK;
}

static pl_node **find(pl_cache *cache, const pl_id *id)
{
    pl_node **link = &cache->buckets[pl_id_scatter(id) & (cache->bucket_count - 1)];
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

static pl_node *take_out(pl_cache *cache, pl_node *node)
{
    *find(cache, &node->stored.id) = node->next;
    dequeue(cache, node);
    cache->count--;
    cache->footprint -= node->stored.footprint;
    return node;
}

void pl_cache_free(pl_cache *cache)
{
    if (!cache) return;
    while (cache->oldest)
        pl_node_release(take_out(cache, cache->oldest));
    pthread_mutex_destroy(&cache->mutex);
    free(cache->buckets);
    free(cache);
    cache_count--;
}

pl_node *pl_cache_take(pl_cache *cache, const pl_id *id)
{
    pthread_mutex_lock(&cache->mutex);
    pl_node *node = *find(cache, id);
    if (node) take_out(cache, node);
    pthread_mutex_unlock(&cache->mutex);
    return node;
}

/* A node that was used again gets a second round, so that a scan does not flush the branches. */
static void make_room(pl_cache *cache)
{
    size_t count = cache_count;
    size_t budget = count > FULL_BUDGETS ? BUDGET * FULL_BUDGETS / count : BUDGET;
    while (cache->footprint > budget && cache->oldest) {
        pl_node *node = cache->oldest;
        if (node->stored.used) {
            dequeue(cache, node);
            enqueue(cache, node);
        } else {
            pl_node_release(take_out(cache, node));
        }
    }
}

/* Without memory for it, the chains only get longer. */
static void spread_out(pl_cache *cache)
{
    pl_node **buckets = calloc(4 * cache->bucket_count, sizeof(pl_node *));
    if (!buckets) return;
    free(cache->buckets);
    cache->buckets = buckets;
    cache->bucket_count *= 4;
    for (pl_node *node = cache->oldest; node; node = node->stored.newer) {
        node->next = NULL;
        *find(cache, &node->stored.id) = node;
    }
}

void pl_cache_put(pl_cache *cache, pl_node *node)
{
    pthread_mutex_lock(&cache->mutex);
    make_room(cache);
    if (2 * cache->count > cache->bucket_count) spread_out(cache);
    pl_node **link = find(cache, &node->stored.id);
    if (!*link) {
        *link = node;
        atomic_fetch_add(&node->stored.references, 1);
        cache->count++;
        cache->footprint += node->stored.footprint;
        enqueue(cache, node);
    }
    pthread_mutex_unlock(&cache->mutex);
}

static pleach_status load(pl_bytes *body, pl_node **node, pl_kv_txn *tx, const pl_id *id)
{
    bool matches;
    PL_TRY(pl_kv_get(body, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!body->data && tx->overlay) *body = pl_overlay_get(tx->overlay, id);
    if (!body->data) return pl_object_damaged(id, "is missing");
    PL_TRY(pl_object_verify(&matches, node, id, *body));
    return matches ? PLEACH_OK : pl_object_damaged(id, "does not match its hash");
}

pleach_status pl_object_load(pl_bytes *out, pl_kv_txn *tx, const pl_id *id)
{
    return load(out, NULL, tx, id);
}

pl_node *pl_cache_get(pl_cache *cache, const pl_id *id)
{
    pthread_mutex_lock(&cache->mutex);
    pl_node *node = *find(cache, id);
    if (node) {
        node->stored.used = true;
        atomic_fetch_add(&node->stored.references, 1);
    }
    pthread_mutex_unlock(&cache->mutex);
    return node;
}

pleach_status pl_node_load_once(pl_node **out, pl_kv_txn *tx, const pl_id *id)
{
    pl_bytes body;
    return (*out = pl_cache_get(pl_kv_cache(tx->kv), id)) ? PLEACH_OK : load(&body, out, tx, id);
}

pleach_status pl_node_load(pl_node **out, pl_kv_txn *tx, const pl_id *id)
{
    pl_bytes body;
    if ((*out = pl_cache_get(pl_kv_cache(tx->kv), id))) return PLEACH_OK;
    PL_TRY(load(&body, out, tx, id));
    pl_cache_put(pl_kv_cache(tx->kv), *out);
    return PLEACH_OK;
}
