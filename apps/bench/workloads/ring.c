/* The editing experiment of "Mergeable Types" (Kaki et al.): edits at random places by peers on a
 * ring. In each round every peer makes one durable edit, and then pulls from its predecessor. The
 * peers take turns on one thread, so the throughput is that of the whole ring on one core.
 *
 * No character occurs twice, so the merged text can be checked without a second implementation. */
#include "bench/workloads/ring.h"

#include "bench/support/editors.h"
#include "bench/support/inputs.h"
#include "bench/support/measure.h"

#include <stdlib.h>

enum {
    SEED = 9,
    EDITS = 4000,
    INSERT_PERCENT = 85,
    START_LENGTH = 4000,
    MAX_CHARACTERS = START_LENGTH + EDITS,
    FIRST_CODE_POINT = 0x4e00,
    CHARACTER_SIZE = 3,
    NONE = -1
};

typedef struct character {
    int left, right; /* Its neighbours when it was typed. */
    bool deleted;
    int position; /* In the final text. */
} character;

typedef struct ledger {
    character characters[MAX_CHARACTERS];
    int count;
} ledger;

static void encode_new(char out[CHARACTER_SIZE], ledger *all, int left, int right)
{
    int code = FIRST_CODE_POINT + all->count;
    all->characters[all->count++] = (character){left, right, false, NONE};
    out[0] = (char)(0xe0 | code >> 12);
    out[1] = (char)(0x80 | (code >> 6 & 0x3f));
    out[2] = (char)(0x80 | (code & 0x3f));
}

static int decode(const ledger *all, const char *text)
{
    int code = (text[0] & 0x0f) << 12 | (text[1] & 0x3f) << 6 | (text[2] & 0x3f);
    if (code < FIRST_CODE_POINT || code >= FIRST_CODE_POINT + all->count)
        die("the text has a character that nobody typed");
    return code - FIRST_CODE_POINT;
}

static int character_at(const ledger *all, pleach *store, uint64_t at)
{
    pleach_value read;
    must(pleach_text_read(&read, store, TEXT_PATH, PLEACH_CODE_POINTS, at, 1));
    int found = read.size == CHARACTER_SIZE ? decode(all, read.data) : NONE;
    pleach_value_dispose(&read);
    return found;
}

/* Returns how long the edit itself took. */
static double edit_somewhere(ledger *all, pleach *store, generator *random)
{
    char typed[CHARACTER_SIZE] = {0};
    uint64_t length;
    must(pleach_text_length(&length, store, TEXT_PATH, PLEACH_CODE_POINTS));
    bool inserts = draw_below(random, 100) < INSERT_PERCENT;
    uint32_t at = draw_below(random, (uint32_t)length + inserts);
    int right = character_at(all, store, at);
    if (inserts)
        encode_new(typed, all, at > 0 ? character_at(all, store, at - 1) : NONE, right);
    else if (right != NONE)
        all->characters[right].deleted = true;
    double start = now_ms();
    must(pleach_text_splice(store, TEXT_PATH, PLEACH_CODE_POINTS, at, !inserts, typed,
                            inserts ? CHARACTER_SIZE : 0));
    return now_ms() - start;
}

static bool are_in_order(const ledger *all, int first, int second)
{
    if (first == NONE || second == NONE) return true;
    const character *a = &all->characters[first], *b = &all->characters[second];
    return a->deleted || b->deleted || a->position < b->position;
}

static void expect_every_edit(ledger *all, const pleach_value *text)
{
    for (size_t at = 0; at + CHARACTER_SIZE <= text->size; at += CHARACTER_SIZE) {
        character *found = &all->characters[decode(all, text->data + at)];
        if (found->position != NONE) die("a character occurs twice");
        found->position = (int)at;
    }
    for (int i = 0; i < all->count; i++) {
        const character *each = &all->characters[i];
        if (each->deleted != (each->position == NONE)) die("an edit was lost");
        if (!are_in_order(all, each->left, i) || !are_in_order(all, i, each->right))
            die("a character has left its place");
    }
}

static editors open_ring(ledger *all, uint32_t peers)
{
    char start[START_LENGTH * CHARACTER_SIZE];
    for (char *next = start; next < start + sizeof start; next += CHARACTER_SIZE)
        encode_new(next, all, all->count - 1, NONE);
    return editors_open("peer", peers, false, start, sizeof start);
}

void ring_editing(uint32_t peers)
{
    generator random = {SEED};
    double latencies[EDITS];
    ledger *all = allocate(1, sizeof *all);
    editors ring = open_ring(all, peers);

    double start = now_ms(), cpu_start = cpu_ms();
    for (size_t done = 0; done < EDITS;) {
        for (size_t peer = 0; peer < peers && done < EDITS; peer++)
            latencies[done++] = edit_somewhere(all, ring.stores[peer], &random);
        /* Against the direction of travel, so that an edit does not go all the way round at once.
         */
        for (size_t peer = peers; peers > 1 && peer > 0; peer--)
            must(pleach_pull(ring.stores[peer % peers], ring.stores[peer - 1], NULL));
    }
    editors_sync(&ring);
    report("edits_per_s", EDITS * 1e3 / (now_ms() - start));
    report("edits_per_cpu_s", EDITS * 1e3 / (cpu_ms() - cpu_start));
    report("latency_ms", median(latencies, EDITS));
    report("latency_p99_ms", latencies[EDITS * 99 / 100 - 1]);

    pleach_value text;
    must(pleach_text_get(&text, ring.stores[0], TEXT_PATH));
    expect_every_edit(all, &text);
    editors_expect(&ring, text.data, text.size);
    pleach_value_dispose(&text);
    editors_close(&ring);
    free(all);
}
