/* Versions as vectors. A store files the commits of each writer in chains, which are unbroken
 * lines: one, or more if the writer's store was rolled back and wrote again. A set of commits that
 * is closed under parents is then a length for each chain. Fork numbers are local to a store. */
#ifndef PL_COMMIT_VERSION_H
#define PL_COMMIT_VERSION_H

#include "storage/base/bytes.h"

typedef struct pl_place {
    uint64_t writer;
    uint32_t fork;
    uint64_t sequence;
} pl_place;

/* Sorted by writer and fork. Starts as {0}. */
typedef PL_ARRAY(pl_place) pl_version;

/* How far `version` reaches on the chain of `place`; 0 if not at all. */
uint64_t pl_version_reach(const pl_version *version, pl_place place);

static inline bool pl_version_has(const pl_version *version, pl_place place)
{
    return pl_version_reach(version, place) >= place.sequence;
}

pleach_status pl_version_raise(pl_version *version, pl_place place);
pleach_status pl_version_copy(pl_version *out, const pl_version *version);
bool pl_version_contains(const pl_version *version, const pl_version *part);
pleach_status pl_version_unite(pl_version *version, const pl_version *other);
void pl_version_intersect(pl_version *version, const pl_version *other);

void pl_version_write(pl_buf *out, const pl_version *version);
pleach_status pl_version_read(pl_version *out, pl_reader *reader);

void pl_version_dispose(pl_version *version);

#endif
