/* Reading and editing the objects that histories write to. */
#ifndef PROMISES_OBJECTS_H
#define PROMISES_OBJECTS_H

#include "tests/promises/script.h"
#include "tests/promises/tokens.h"

#define TALLY_TYPE "tally"

/* The user-defined type counts, in a byte for each token, how often that was added. */
void tally_register(pleach *store);

/* A token as a register, a log or a queue holds it. Some are so large that a commit which removes
 * one or two does so by name. It is borrowed until the next call. */
pleach_value token_value(int token);

void object_read(contents *out, pleach *db, int object);

/* Holds every object against the ledger, and returns them all as text. Release it with free(). */
char *objects_check(const char *reader, pleach *db, const commit_set *version);

/* Makes the edit, as a part of the commit `by`. Returns whether that must change something. */
bool object_edit(pleach *txn, const step *edit, int by);

#endif
