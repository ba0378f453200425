/* Commits, and the runs that they are stored and sent in. A run is consecutive commits of one
 * writer, of which only the first has parents beside its predecessor. Their hashes are not kept
 * but recomputed, and one signature on the last covers them all. */
#ifndef PL_COMMIT_RUN_H
#define PL_COMMIT_RUN_H

#include "engine/commit/clock.h"
#include "engine/commit/device.h"
#include "engine/commit/key.h"

#define PL_MAX_RUN_COMMITS PL_TUNED(4096, 8)

/* A run of this size takes no more commits. */
#define PL_FULL_RUN_SIZE PL_TUNED((size_t)64 << 10, (size_t)800)

/* Up to this size, runs are joined, not compressed. */
#define PL_SMALL_RUN_SIZE PL_TUNED(1200, 300)

#define PL_MAX_RECORD_SIZE (PLEACH_MAX_COMMIT_SIZE + ((size_t)8 << 20))

typedef PL_ARRAY(pleach_commit_id) pl_commit_ids;

static inline bool pl_same_commit(const pleach_commit_id *a, const pleach_commit_id *b)
{
    return a->writer == b->writer && a->sequence == b->sequence &&
           memcmp(a->hash, b->hash, sizeof a->hash) == 0;
}

void pl_commit_id_write(pl_buf *out, const pleach_commit_id *id);
pleach_commit_id pl_commit_id_read(pl_reader *reader);

void pl_commit_ids_sort(pl_commit_ids *ids); /* By hash. */
bool pl_commit_ids_equal(const pl_commit_ids *a, const pl_commit_ids *b);
bool pl_commit_ids_have(const pl_commit_ids *sorted, const pleach_commit_id *id);

/* A count, then the ids. */
void pl_commit_ids_write(pl_buf *out, const pl_commit_ids *ids);
pleach_status pl_commit_ids_read(pl_commit_ids *out, pl_reader *reader);

/* PLEACH_ECOLLECTED, for a commit that cannot be merged exactly here. */
pleach_status pl_history_is_gone(void);

/* A writer is named after its device and its first commit, so no other can take the name. */
uint64_t pl_writer_id(const pl_device *device, uint64_t time, uint32_t salt);

typedef struct pl_commit {
    pleach_commit_id id;
    uint64_t time; /* Its timestamp, which orders it. */
    uint32_t salt;
    pl_bytes delta;
    int64_t
        offset; /* How far `time` is ahead of its writer's wall clock. A stored stub lacks it. */
} pl_commit;

/* The time that people are shown. */
uint64_t pl_wall_time(uint64_t timestamp, int64_t offset);
/* Whether its timestamp may follow that of its latest parent. */
bool pl_commit_may_follow(const pl_commit *commit, uint64_t parent);

static inline pl_row_id pl_first_row_id(const pl_commit *commit)
{
    return (pl_row_id){commit->time, commit->id.writer, commit->salt, 0};
}

/* All of a commit but its delta. One with sequence 0 takes a byte. */
void pl_stub_write(pl_buf *out, const pl_commit *stub);
pl_commit pl_stub_read(pl_reader *reader, uint64_t writer);

static inline pl_commit pl_commit_stub(const pl_commit *commit)
{
    return (pl_commit){commit->id, commit->time, commit->salt, {NULL, 0}, commit->offset};
}

typedef struct pl_run {
    /* The first commit's predecessor. Before a writer's first commit it has sequence 0, and the
     * device's key for a hash. */
    pleach_commit_id previous;
    pl_commit_ids parents; /* The first commit's others, sorted by hash. */
    uint32_t count;
    uint64_t first_time;
    uint8_t signature[PL_SIGNATURE_SIZE];
    pl_buf body;
    pl_commit last; /* Without its delta. Set by pl_run_append() and pl_run_replay(). */
} pl_run;

void pl_run_dispose(pl_run *run); /* Accepts {0}. */

/* Adds a commit, and gives it its id. */
pleach_status pl_run_append(pl_run *run, pl_commit *commit);

/* Adds the commits of `other` that come after `sequence`, and takes over its signature. A `run`
 * that is {0} starts there. */
pleach_status pl_run_extend(pl_run *run, const pl_run *other, uint64_t sequence);

/* Parts `run` after `sequence` into two that were {0}. `front` is left to be signed. */
pleach_status pl_run_split(pl_run *front, pl_run *rest, const pl_run *run, uint64_t sequence);

/* Appends the record to `out`. */
pleach_status pl_run_encode(pl_buf *out, const pl_run *run);

/* Both fail with PLEACH_EPROTOCOL. Dispose of `out` also then. */
pleach_status pl_run_decode(pl_run *out, pl_bytes record);
pleach_status pl_run_decode_header(pl_run *out, size_t *body_size, pl_bytes record);

/* Goes through a decoded run. */
typedef struct pl_run_reader {
    const pl_run *run;
    pl_reader body;
    bool hashes; /* Without, the ids lack theirs. */
    pl_commit commit;
} pl_run_reader;

pl_run_reader pl_run_read(const pl_run *run, bool hashes);
bool pl_run_next(pl_run_reader *reader);

/* Sets `last`. `commits`, unless NULL, has room for `count`. */
void pl_run_replay(pl_run *run, pl_commit *commits);

#endif
