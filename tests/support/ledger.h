/* What the simulation's devices have written, and what each must therefore read.
 *
 * Every write is one commit that adds one to a counter and to a user-defined one, appends its
 * number to a log, types a character of its own, and either adds to a set or removes the map around
 * that. The log thus tells which writes a store holds, and all else follows from it. */
#ifndef TEST_LEDGER_H
#define TEST_LEDGER_H

#include "tests/support/support.h"

#define MOST_WRITES 1024

typedef struct writes {
    uint64_t bits[MOST_WRITES / 64];
} writes;

void writes_unite(writes *set, const writes *other);
void writes_intersect(writes *set, const writes *other);
bool writes_contain(const writes *set, const writes *part);

void ledger_begin(void);

/* From now on a store may come back from behind the horizon, with the limits of docs/history.md. */
void ledger_allow_comebacks(void);

/* Adds the write to `owed`, unless the transaction is given up before its commit. */
void ledger_write(writes *owed, pleach *store, bool gives_up);

/* Fails unless the store shows whole writes, each once, with all that each had seen, and every
 * object is what those writes make it. */
writes ledger_read(pleach *store);

#endif
