#include "bench/support/inputs.h"

#include "bench/support/measure.h"

#include <stdio.h>
#include <stdlib.h>

static uint32_t draw(generator *random)
{
    random->state ^= random->state << 13;
    random->state ^= random->state >> 17;
    random->state ^= random->state << 5;
    return random->state;
}

uint32_t draw_below(generator *random, uint32_t bound)
{
    return draw(random) % bound;
}

void draw_hex(char *out, generator *random, size_t size)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < size; i++, bits <<= 4) {
        if (i % 8 == 0) bits = draw(random);
        out[i] = "0123456789abcdef"[bits >> 28];
    }
}

void entry_set_key(entry *out, uint32_t index)
{
    if (index > 9999999) die("a key has only seven digits");
    snprintf(out->path, sizeof out->path, MAP_PREFIX "k%07u", index);
}

entry draw_entry(generator *random, uint32_t index)
{
    entry drawn;
    entry_set_key(&drawn, index);
    draw_hex(drawn.value, random, VALUE_SIZE);
    return drawn;
}

entry *draw_shuffled_entries(generator *random, uint32_t count)
{
    uint32_t *order = allocate(count, sizeof *order);
    entry *entries = allocate(count, sizeof *entries);
    for (uint32_t i = 0; i < count; i++)
        order[i] = i;
    for (uint32_t left = count; left > 1; left--) {
        uint32_t other = draw_below(random, left), last = order[left - 1];
        order[left - 1] = order[other];
        order[other] = last;
    }
    for (uint32_t i = 0; i < count; i++)
        entries[i] = draw_entry(random, order[i]);
    free(order);
    return entries;
}
