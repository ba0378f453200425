/* What all types share: finding an object, keeping a path to one type, and making an object and the
 * maps above it exist. */
#ifndef PL_OBJECT_H
#define PL_OBJECT_H

#include "engine/store/handle.h"
#include "engine/store/rows.h"

#include <pleach/types.h>

/* One operation on one object. */
typedef struct pl_object {
    pleach *db; /* A snapshot or a transaction. */
    pl_write write;
    pleach_type type;
    size_t path_size;
    bool exists, has_presence;
    pl_cursor *cursor;
    pl_buf *key; /* The start of the keys of the object's data rows, to add a row key to. */
} pl_object;

/* After success, finish with pl_object_end(). The cursor is at the first data row, if any. */
pleach_status pl_object_read(pl_object *object, pleach *db, const char *path, pleach_type type);
pleach_status pl_object_write(pl_object *object, pleach *db, const char *path, pleach_type type);

/* Takes the operation's result, and commits if the transaction is the operation's own. */
pleach_status pl_object_end(pl_object *object, pleach_status status);

static inline pl_bytes pl_object_prefix(const pl_object *object)
{
    return pl_bytes_of(object->key->data, object->path_size + 2);
}

/* Makes the maps above the object, before its first write. */
pleach_status pl_object_make_parents(pl_object *object);

/* The same, and a presence row, which keeps the object while it has no data. */
pleach_status pl_object_make(pl_object *object);

/* One of those two, before a removal. Whether there is anything to remove depends on what a store
 * has seen, so these rows are no part of what a transaction with a key adds. */
pleach_status pl_object_keep(pl_object *object, pleach_status (*make)(pl_object *object));

/* Adds a data row that holds a checked value. */
pleach_status pl_object_add_value(pl_object *object, const pleach_value *value);
pleach_status pl_object_add_timed_value(pl_object *object, const pleach_value *value);

/* Moves the cursor to the last data row, if any. Call it before writing. */
pleach_status pl_object_seek_last(pl_object *object);

/* A copy of the value at the cursor, to release with pleach_value_dispose(). */
pleach_status pl_object_copy_value(pleach_value *out, pl_object *object);

/* The objects at one path. */
typedef struct pl_probe {
    uint64_t types; /* A bit for each. */
    uint64_t presences;
} pl_probe;

static inline bool pl_has_type(uint64_t types, pleach_type type)
{
    return types >> type & 1;
}

/* The lowest of `types`, or PLEACH_NONE. */
pleach_type pl_lowest_type(uint64_t types);

/* `path` is an encoded one, which is left as it was. */
pleach_status pl_probe_path(pl_probe *out, pl_cursor *cursor, pl_buf *path);

#endif
