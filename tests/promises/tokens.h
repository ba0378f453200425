/* The ledger. Everything that is written is a unique token, which one commit bears and others
 * kill. What a version must read follows from which of those commits it contains. */
#ifndef PROMISES_TOKENS_H
#define PROMISES_TOKENS_H

#include "tests/promises/graph.h"

#define MOST_TOKENS 512
#define FIRST_CHARACTER 0x4E00 /* In a text, a token is one character of three bytes. */
#define CHARACTER_SIZE 3
#define NO_TOKEN (-1) /* A line's end, or a list's element that has no value. */

/* What an object reads. A flag and a counter have only `number`. */
typedef struct contents {
    uint64_t number;
    size_t count;
    int tokens[2 * MOST_TOKENS];
} contents;

/* A counter's token is a hexadecimal digit, which shows what was lost or doubled. */
uint64_t token_amount(int number);

/* Each of these records what the commit `by` does. */
int token_bear(int object, int by);
/* The next token to be borne. */
int token_next(void);
/* Has token_bear() give those from `first` on again, for another run of a key; NO_TOKEN ends that.
 */
void tokens_repeat(int first);
void token_kill(int number, int by);
void tokens_end_line(int object);
void token_move(int number, int by);
void tokens_revert(int reverted, int by);

/* For a flag, a counter or a tally, whose tokens cannot be picked singly. Returns whether any of
 * them is sure to have been there. */
bool tokens_kill_all(int object, int by);

/* Fails unless `object` may read as `found` in `version`. */
void tokens_expect(int object, const contents *found, const commit_set *version);

#endif
