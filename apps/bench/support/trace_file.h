/* An editing trace, as read from the JSON of github.com/josephg/editing-traces. */
#ifndef BENCH_TRACE_FILE_H
#define BENCH_TRACE_FILE_H

#include <stddef.h>
#include <stdint.h>

typedef struct utf8 {
    char *data;
    size_t size;
} utf8;

typedef struct patch {
    uint64_t at, remove; /* In code points. */
    utf8 insert;
} patch;

/* In a sequential trace, each has the one before it as its parent. */
typedef struct transaction {
    size_t writer;
    size_t *parents, parent_count;
    size_t child_count;
    patch *patches;
    size_t patch_count;
} transaction;

typedef struct trace {
    utf8 start, end;
    size_t writer_count; /* Of the agents that have a transaction, and at least one. */
    transaction *transactions;
    size_t count;
} trace;

/* The file may be gzipped. Dies, saying why, unless it is well-formed. */
trace trace_read(const char *file);
void trace_dispose(trace *recorded);

#endif
