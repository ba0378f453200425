/** The data types. <pleach.h> states the conventions, and docs/types.md the merge rules.
 *
 *  `db` is a store, a transaction or, for reading, a snapshot. A write makes its object and the
 *  maps above it on first use. An absent counter, flag, text or collection reads as an empty one.
 *  Using a path that holds another type fails with PLEACH_ETYPE. Writes on a store can fail as
 *  pleach_begin() and pleach_commit() do. */
#ifndef PLEACH_TYPES_H
#define PLEACH_TYPES_H

#include <pleach/engine.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum pleach_type {
    PLEACH_NONE = 0,
    PLEACH_MAP = 1,
    PLEACH_COUNTER = 2,
    PLEACH_FLAG = 3,
    PLEACH_REGISTER = 4,
    PLEACH_SET = 5,
    PLEACH_LOG = 6,
    PLEACH_QUEUE = 7,
    PLEACH_CUSTOM = 8, /**< See <pleach/custom.h>. */
    PLEACH_TEXT = 9,   /**< This and the next: see <pleach/sequences.h>. */
    PLEACH_LIST = 10,
    PLEACH_UNKNOWN = 63 /**< Any type of a later release. It syncs, and can be removed. */
} pleach_type;

/** "map", "counter" and so on; NULL for a number that is no type. A static string. */
PLEACH_API const char *pleach_type_name(pleach_type type);

/* ---- Values: what registers, sets, logs and queues hold ---- */

/** Sets sort in this order, with integers and reals together by size. */
typedef enum pleach_kind {
    PLEACH_NULL = 0,
    PLEACH_BOOL = 1,   /**< `integer` is 0 or 1. */
    PLEACH_INT = 2,    /**< `integer` */
    PLEACH_REAL = 3,   /**< `real`, which is finite. */
    PLEACH_STRING = 4, /**< `data` and `size`: UTF-8, which may hold NULs. */
    PLEACH_BYTES = 5,  /**< `data` and `size` */
    PLEACH_JSON = 6    /**< `data` and `size`: JSON text, which the library checks only as UTF-8. */
} pleach_kind;

/** In a value that the library returns, `data` is followed by a NUL that `size` leaves out. */
typedef struct pleach_value {
    pleach_kind kind;
    int64_t integer;
    double real;
    const char *data;
    size_t size;
} pleach_value;

/* These borrow their arguments, and need no release. */
PLEACH_API pleach_value pleach_null(void);
PLEACH_API pleach_value pleach_bool(bool truth);
PLEACH_API pleach_value pleach_int(int64_t integer);
PLEACH_API pleach_value pleach_real(double real);
PLEACH_API pleach_value pleach_string(const char *string);
PLEACH_API pleach_value pleach_string_n(const char *string, size_t size);
PLEACH_API pleach_value pleach_bytes(const void *data, size_t size);
PLEACH_API pleach_value pleach_json(const char *text, size_t size);

/** Release a value that a function here, or a text's or user-defined type's, has put in `*out`. */
PLEACH_API void pleach_value_dispose(pleach_value *value);

/* ---- Reading by range ---- */

typedef struct pleach_iter pleach_iter;

/** A part of a collection, by its items' keys. Reading it does not load the rest. */
typedef struct pleach_range {
    size_t size;
    const pleach_value *from; /**< The lowest key to include; NULL for the first. */
    const pleach_value *to;   /**< The lowest key to leave out; NULL for none. */
    bool reverse;             /**< Start at the high end. */
    uint64_t limit;           /**< At most this many items; 0 for all. */
} pleach_range;

#define PLEACH_RANGE_INIT                                                                          \
    {                                                                                              \
        sizeof(pleach_range), NULL, NULL, false, 0                                                 \
    }

typedef struct pleach_item {
    /** In a map, the key, a string. In a set, the element. In a log, a queue or a register, the
     *  entry's id: bytes that are the same on every peer and sort as the entries do. */
    pleach_value key;
    pleach_value value; /**< Null in a map. */
    pleach_type type;   /**< In a map or a list, the child's type. */
    const char *path;   /**< In a map or a list, the child's path. */
    uint64_t time;      /**< For an entry, its writer's clock, in microseconds since 1970. */
    const char *author; /**< For an entry, the name of the member that wrote it. */
    /** For an entry, the time that orders it: above that of all that its writer had seen. It is
     *  `time` unless some clock has been wrong. Compare this, and show that. */
    uint64_t timestamp;
} pleach_item;

/** The next item, or NULL in `*out` at the end. An iterator on a store reads a snapshot of its
 *  own. One on a transaction sees the writes made meanwhile, and fails once that has ended.
 *  Ownership: `*out` is borrowed until the next call on `iter`. */
PLEACH_API pleach_status pleach_iter_next(const pleach_item **out, pleach_iter *iter);

/** Release an iterator, which every function below that returns one leaves to the caller. */
PLEACH_API void pleach_iter_free(pleach_iter *iter);

/* ---- Map: holds objects of any type, by key ---- */

/** The type of the object at `path`, or PLEACH_NONE. Where peers concurrently made objects of
 *  several types at one path, all are kept, and this is the lowest. */
PLEACH_API pleach_status pleach_type_of(pleach_type *out, pleach *db, const char *path);

/** Whether `path` holds an object of `type`. */
PLEACH_API pleach_status pleach_exists(bool *out, pleach *db, const char *path, pleach_type type);

/** Make an empty object of a built-in type other than a register, unless it is there already. */
PLEACH_API pleach_status pleach_create(pleach *db, const char *path, pleach_type type);

/** Remove all that is at and under `path`. Concurrent writes there survive. Absence is no error. */
PLEACH_API pleach_status pleach_remove(pleach *db, const char *path);

/** The children in the byte order of their keys. A key with several types gives an item for each,
 *  the lowest type first. */
PLEACH_API pleach_status pleach_map_range(pleach_iter **out, pleach *db, const char *path,
                                          const pleach_range *range);

/* ---- Counter: concurrent changes sum, modulo 2^64 ---- */

PLEACH_API pleach_status pleach_counter_add(pleach *db, const char *path, int64_t amount);
/** Merges as the addition that it amounts to here. */
PLEACH_API pleach_status pleach_counter_mul(pleach *db, const char *path, int64_t factor);
PLEACH_API pleach_status pleach_counter_get(int64_t *out, pleach *db, const char *path);

/* ---- Flag: an enable wins over a concurrent disable ---- */

PLEACH_API pleach_status pleach_flag_enable(pleach *db, const char *path);
PLEACH_API pleach_status pleach_flag_disable(pleach *db, const char *path);
PLEACH_API pleach_status pleach_flag_get(bool *out, pleach *db, const char *path);

/* ---- Register: the latest of concurrent values is read, and the others are kept ---- */

PLEACH_API pleach_status pleach_register_set(pleach *db, const char *path, pleach_value value);

/** Ownership: release `*out` with pleach_value_dispose().
 *  Errors:    PLEACH_ENOTFOUND if there is no register. */
PLEACH_API pleach_status pleach_register_get(pleach_value *out, pleach *db, const char *path);

/** The values that no later write has replaced, the latest first. */
PLEACH_API pleach_status pleach_register_values(pleach_iter **out, pleach *db, const char *path);

/* ---- Set: an add wins over a concurrent remove ---- */

/** A real that equals an integer is the same element as that integer, and is read as it. */
PLEACH_API pleach_status pleach_set_add(pleach *db, const char *path, pleach_value element);
PLEACH_API pleach_status pleach_set_remove(pleach *db, const char *path, pleach_value element);
PLEACH_API pleach_status pleach_set_contains(bool *out, pleach *db, const char *path,
                                             pleach_value element);

/** The elements, sorted. Those that share their first 32 KiB come in an arbitrary, fixed order. */
PLEACH_API pleach_status pleach_set_range(pleach_iter **out, pleach *db, const char *path,
                                          const pleach_range *range);

/* ---- Log: entries in timestamp order, the same on every peer ---- */

PLEACH_API pleach_status pleach_log_append(pleach *db, const char *path, pleach_value value);

/** Drop all but the newest `keep` entries. Concurrent appends survive. */
PLEACH_API pleach_status pleach_log_trim(pleach *db, const char *path, uint64_t keep);
PLEACH_API pleach_status pleach_log_length(uint64_t *out, pleach *db, const char *path);

/** The entries, oldest first. */
PLEACH_API pleach_status pleach_log_range(pleach_iter **out, pleach *db, const char *path,
                                          const pleach_range *range);

/* ---- Queue: first in, first out, at least once ---- */

PLEACH_API pleach_status pleach_queue_push(pleach *db, const char *path, pleach_value value);

/** Take the front entry. Peers that pop it concurrently each get it. `out` may be NULL.
 *  Ownership: release `*out` with pleach_value_dispose().
 *  Errors:    PLEACH_ENOTFOUND if the queue is empty; a transaction stays usable. */
PLEACH_API pleach_status pleach_queue_pop(pleach_value *out, pleach *db, const char *path);
PLEACH_API pleach_status pleach_queue_length(uint64_t *out, pleach *db, const char *path);

/** The entries, front first. */
PLEACH_API pleach_status pleach_queue_range(pleach_iter **out, pleach *db, const char *path,
                                            const pleach_range *range);

/* ---- Comparing ---- */

/** The items of the set, log or queue at `path` that `after` has and `before` lacks, in order.
 *  Exchange the two for those that were lost. Both are snapshots, such as those of a watch's or a
 *  diff's change, and what they share is skipped unread. */
PLEACH_API pleach_status pleach_items_gained(pleach_iter **out, pleach *before, pleach *after,
                                             const char *path, pleach_type type);

/* ---- Counting once ---- */

/** Start a transaction that counts once in the whole group, for starter content or a migration.
 *  Devices that run the same `key` while apart, and add the same things, have made one change
 *  between them, and later edits of either's objects land on the same. Its values are defaults:
 *  a concurrent ordinary write of a register wins, and its entries come first in a log or a queue.
 *  Committing it records the key for good, also if it changed nothing, and always flushes.
 *  Ownership: as for pleach_begin().
 *  Errors:    PLEACH_EEXISTS if this store has seen the key, so that there is nothing to do;
 *             PLEACH_EVERSION in a group at protocol 1; those of pleach_begin(). */
PLEACH_API pleach_status pleach_begin_once(pleach **out, pleach *store, const char *key);

/* ---- Undoing ---- */

/** Write the opposite of what `commit`, a name as in <pleach/history.h>, did. Later work stays: a
 *  value that has been overwritten since is not brought back, and entries return to their places.
 *  The members are left as they are. From protocol 2 on, a commit is undone once however often and
 *  wherever it is reverted, and reverting the revert reinstates it. Changing nothing makes no
 * commit. Errors: PLEACH_ECOLLECTED; PLEACH_EMERGE; PLEACH_EINVAL unless `db` has that one commit.
 */
PLEACH_API pleach_status pleach_revert(pleach *db, const char *commit);

/** The same for all commits of `member`, removed or not, that `db` has and the version `since`
 *  lacks. The others' work stays, also where it came between two of them.
 *  Errors: PLEACH_ENOTFOUND; PLEACH_ECOLLECTED if any of them is collected; PLEACH_EMERGE;
 *          PLEACH_ELIMIT if what comes back is too much for one commit. */
PLEACH_API pleach_status pleach_revert_author(pleach *db, const char *member, const char *since);

#ifdef __cplusplus
}
#endif
#endif
