#include "storage/base/arena.h"

#include <stdlib.h>

/* To AddressSanitizer a block is one allocation, so it is told of a gap after each part. */
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define HAS_ASAN
#endif
#endif
#if defined(__SANITIZE_ADDRESS__) || defined(HAS_ASAN)
#include <sanitizer/asan_interface.h>
#define GAP 32
#else
#define GAP 0
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#endif

#define SMALLEST_BLOCK PL_TUNED((size_t)8 << 10, (size_t)512)

/* Below the size at which malloc maps fresh pages. */
#define LARGEST_BLOCK PL_TUNED((size_t)96 << 10, (size_t)1024)

struct pl_arena_block {
    struct pl_arena_block *next;
    uint64_t memory[];
};

static void *add_block(pl_arena *arena, size_t size)
{
    struct pl_arena_block *block = malloc(sizeof *block + size);
    if (!block) return NULL;
    block->next = arena->blocks;
    arena->blocks = block;
    arena->footprint += size;
    return block->memory;
}

static void use_room(pl_arena *arena, uint8_t *room, size_t size)
{
    arena->room = room;
    arena->room_size = size;
    ASAN_POISON_MEMORY_REGION(room, size);
}

void *pl_arena_take(pl_arena *arena, size_t size)
{
    size_t taken = (size + GAP + 7) & ~(size_t)7;
    if (!arena->room || taken > arena->room_size) {
        size_t block_size = arena->footprint < LARGEST_BLOCK ? SMALLEST_BLOCK : LARGEST_BLOCK;
        if (taken > block_size / 2) return add_block(arena, size);
        uint8_t *room = add_block(arena, block_size);
        if (!room) return NULL;
        use_room(arena, room, block_size);
    }
    ASAN_UNPOISON_MEMORY_REGION(arena->room, size);
    arena->room += taken;
    arena->room_size -= taken;
    return arena->room - taken;
}

void *pl_arena_copy(pl_arena *arena, pl_bytes bytes)
{
    void *copy = pl_arena_take(arena, bytes.size);
    if (copy && bytes.size) memcpy(copy, bytes.data, bytes.size);
    return copy;
}

void pl_arena_reset(pl_arena *arena)
{
    if (arena->room && arena->footprint == SMALLEST_BLOCK)
        use_room(arena, (uint8_t *)arena->blocks->memory, SMALLEST_BLOCK);
    else
        pl_arena_dispose(arena);
}

void pl_arena_dispose(pl_arena *arena)
{
    while (arena->blocks) {
        struct pl_arena_block *next = arena->blocks->next;
        free(arena->blocks);
        arena->blocks = next;
    }
    *arena = (pl_arena){0};
}
