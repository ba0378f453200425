/* A commit's stamp: the part of its identity that rows and operations carry, and are ordered by. */
#ifndef PL_COMMIT_STAMP_H
#define PL_COMMIT_STAMP_H

#include "engine/commit/run.h"

/* Parents sort before their children. */
typedef struct pl_stamp {
    uint64_t time, writer;
    uint32_t salt;
} pl_stamp;

typedef PL_ARRAY(pl_stamp) pl_stamps;

static inline pl_stamp pl_stamp_of(const pl_commit *commit)
{
    return (pl_stamp){commit->time, commit->id.writer, commit->salt};
}

static inline bool pl_same_opening(pl_stamp a, pl_stamp b)
{
    return a.writer == b.writer && a.salt == b.salt;
}

int pl_stamp_compare(pl_stamp a, pl_stamp b);

#endif
