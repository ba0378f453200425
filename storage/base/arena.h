/* Memory that is taken piece by piece and released all at once. Starts as {0}. */
#ifndef PL_BASE_ARENA_H
#define PL_BASE_ARENA_H

#include "storage/base/bytes.h"

typedef struct pl_arena {
    struct pl_arena_block *blocks;
    uint8_t *room;
    size_t room_size, footprint;
} pl_arena;

/* Aligned for pointers and 64-bit integers. NULL if there is no memory. */
void *pl_arena_take(pl_arena *arena, size_t size);
void *pl_arena_copy(pl_arena *arena, pl_bytes bytes);
void pl_arena_reset(pl_arena *arena); /* Keeps a small block for the next use. */
void pl_arena_dispose(pl_arena *arena);

#endif
