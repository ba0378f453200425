#include "storage/tree/overlay.h"

#include "storage/base/arena.h"
#include "storage/base/process.h"

#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* Copies beyond this go to temporary files of this size, as the trees may exceed memory. */
#define HEAP_BUDGET PL_TUNED((size_t)16 << 20, (size_t)4096)

/* A move looks up each object at the edge of the overlay. It is put off until there has been a
 * write for every so many of them, or the file has grown by so many bytes for each. */
#define LOOKUPS_PER_WRITE 256
#define GROWTH_PER_LOOKUP 256

/* A small store would double in the few writes that a move may be late by. So once it is this many
 * ahead, all of its trees are copied. */
#define SMALL_STORE ((uint64_t)1 << 20)
#define FAR_AHEAD 16

typedef struct object {
    pl_id id;
    pl_bytes body; /* NULL `data` while only the store has it. */
} object;

typedef struct segment {
    uint8_t *start;
    size_t size, used;
} segment;

struct pl_overlay {
    void *index;             /* Of objects, for tsearch(). */
    PL_ARRAY(object *) edge; /* The roots and the children of copies that are not copied. */
    pl_arena arena;
    PL_ARRAY(segment) segments;
    uint64_t first_txn_id, extent_at_move;
    bool is_small;
};

static int by_id(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(pl_id));
}

pl_bytes pl_overlay_get(const pl_overlay *overlay, const pl_id *id)
{
    object *const *found = tfind(id, &overlay->index, by_id);
    return found ? (*found)->body : pl_bytes_of(NULL, 0);
}

static pleach_status add_to_edge(const pl_id *id, void *context)
{
    pl_overlay *overlay = context;
    if (pl_id_is_empty(id) || tfind(id, &overlay->index, by_id)) return PLEACH_OK;
    object *added = pl_arena_take(&overlay->arena, sizeof *added);
    if (!added) return PL_NO_MEMORY();
    *added = (object){.id = *id};
    PL_TRY(PL_PUSH(&overlay->edge, added));
    if (tsearch(added, &overlay->index, by_id)) return PLEACH_OK;
    overlay->edge.count--;
    return PL_NO_MEMORY();
}

pleach_status pl_overlay_new(pl_overlay **out, pl_kv_txn *tx, const pl_id *roots, size_t root_count)
{
    uint64_t used_bytes;
    *out = NULL;
    pl_overlay *overlay = calloc(1, sizeof *overlay);
    if (!overlay) return PL_NO_MEMORY();
    pleach_status rc = pl_kv_used_bytes(&used_bytes, tx);
    overlay->is_small = used_bytes <= SMALL_STORE;
    overlay->first_txn_id = pl_kv_txn_id(tx);
    for (size_t i = 0; i < root_count && rc == PLEACH_OK; i++)
        rc = add_to_edge(&roots[i], overlay);
    if (rc == PLEACH_OK)
        *out = overlay;
    else
        pl_overlay_free(overlay);
    return rc;
}

static void leave_to_arena(void *key)
{
    (void)key;
}

void pl_overlay_free(pl_overlay *overlay)
{
    if (!overlay) return;
    tdestroy(overlay->index, leave_to_arena);
    for (size_t i = 0; i < overlay->segments.count; i++)
        (void)munmap(overlay->segments.items[i].start, overlay->segments.items[i].size);
    free(overlay->segments.items);
    free(overlay->edge.items);
    pl_arena_dispose(&overlay->arena);
    free(overlay);
}

/* The file has no name, so it goes with the process. A hole in it could be SIGBUS on a full disk.
 */
static bool add_segment(pl_overlay *overlay, const char *directory, size_t size)
{
    void *start = MAP_FAILED;
    pl_reserve_standard_descriptors();
    int fd = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (fd < 0) return false;
    if (fallocate(fd, 0, 0, (off_t)size) == 0)
        start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    (void)close(fd);
    if (start == MAP_FAILED) return false;
    if (PL_PUSH(&overlay->segments, ((segment){start, size, 0})) == PLEACH_OK) return true;
    (void)munmap(start, size);
    return false;
}

/* NULL if no file will take it. */
static uint8_t *take_from_segment(pl_overlay *overlay, const char *directory, size_t size)
{
    size_t count = overlay->segments.count;
    if ((!count ||
         overlay->segments.items[count - 1].size - overlay->segments.items[count - 1].used <
             size) &&
        !add_segment(overlay, directory, size > HEAP_BUDGET ? size : HEAP_BUDGET))
        return NULL;
    segment *last = &overlay->segments.items[overlay->segments.count - 1];
    last->used += size;
    return last->start + last->used - size;
}

static pleach_status copy_object(pl_overlay *overlay, pl_kv_txn *tx, object *wanted)
{
    pl_bytes body;
    uint8_t *room = NULL;
    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(&wanted->id)));
    if (!body.data) return pl_object_damaged(&wanted->id, "is missing");
    PL_TRY(pl_object_each_reference(wanted->id.bytes[0], body, add_to_edge, overlay));
    if (overlay->arena.footprint + body.size > HEAP_BUDGET)
        room = take_from_segment(overlay, pl_kv_directory(tx->kv), body.size);
    if (!room && !(room = pl_arena_take(&overlay->arena, body.size))) return PL_NO_MEMORY();
    wanted->body = pl_bytes_of(memcpy(room, body.data, body.size), body.size);
    return PLEACH_OK;
}

/* An object that `next` has comes with all that it refers to. */
static pleach_status copy_missing(pl_overlay *overlay, pl_kv_txn *tx, pl_kv_txn *next)
{
    for (size_t i = 0; i < overlay->edge.count;) {
        object *wanted = overlay->edge.items[i];
        pl_bytes kept;
        PL_TRY(pl_kv_get(&kept, next, PL_OBJECTS, pl_id_bytes(&wanted->id)));
        if (kept.data) {
            i++;
        } else {
            PL_TRY(copy_object(overlay, tx, wanted));
            overlay->edge.items[i] = overlay->edge.items[--overlay->edge.count];
        }
    }
    return PLEACH_OK;
}

pleach_status pl_overlay_advance(pl_overlay *overlay, pl_kv_txn *tx, uint64_t txn_id)
{
    pl_kv_txn next = {0};
    uint64_t lookups = overlay->edge.count, extent = pl_kv_extent(tx->kv);
    if ((txn_id - pl_kv_txn_id(tx)) * LOOKUPS_PER_WRITE < lookups &&
        extent < overlay->extent_at_move + lookups * GROWTH_PER_LOOKUP)
        return PLEACH_OK;
    if (!overlay->is_small || txn_id < overlay->first_txn_id + FAR_AHEAD)
        PL_TRY(pl_kv_begin_read(&next, tx->kv));
    pleach_status rc = copy_missing(overlay, tx, &next);
    if (rc == PLEACH_OK) {
        overlay->extent_at_move = extent;
        if (overlay->edge.count)
            pl_kv_txn_swap(tx, &next);
        else
            pl_kv_txn_pause(tx);
    }
    pl_kv_txn_end(&next);
    return rc;
}
