/* How much address space a store takes, and how it gets more. */
#ifndef PL_LMDB_KV_MAP_PRIVATE_H
#define PL_LMDB_KV_MAP_PRIVATE_H

#include "storage/lmdb/kv_private.h"

/* A `size` of 0 chooses. */
pleach_status pl_maps_open(pl_kv *kv, uint64_t file_size, size_t size);
void pl_maps_close(pl_kv *kv);

/* The map to begin a transaction in, which stays in place until it is left. */
pleach_status pl_map_enter(pl_map **out, pl_kv *kv);
void pl_map_leave(pl_map *map, pl_kv *kv);

/* Makes sure that later transactions get a map of more than `outgrown` bytes. */
pleach_status pl_maps_grow(pl_kv *kv, size_t outgrown);

#endif
