/* The workloads' inputs. Other engines are measured on the very same ones, so the order of the
 * draws is part of each workload. */
#ifndef BENCH_INPUTS_H
#define BENCH_INPUTS_H

#include <stddef.h>
#include <stdint.h>

/* xorshift32. Start it from a seed that is not zero. */
typedef struct generator {
    uint32_t state;
} generator;

uint32_t draw_below(generator *random, uint32_t bound);

/* `size` hex digits, with no NUL after them. */
void draw_hex(char *out, generator *random, size_t size);

#define MAP_PREFIX "map/"

enum {
    VALUE_SIZE = 32
};

/* A key of the document's map, and its value. */
typedef struct entry {
    char path[sizeof MAP_PREFIX "k0000000"];
    char value[VALUE_SIZE];
} entry;

void entry_set_key(entry *out, uint32_t index);

/* Key `index`, with a value drawn for it. */
entry draw_entry(generator *random, uint32_t index);

/* Keys 0 to `count` - 1 in a shuffled order. Release the result with free(). */
entry *draw_shuffled_entries(generator *random, uint32_t count);

#endif
