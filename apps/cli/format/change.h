/* One object's change, as `watch` and `diff` both print it. */
#ifndef CLI_FORMAT_CHANGE_H
#define CLI_FORMAT_CHANGE_H

#include "cli/format/object_type.h"

typedef struct object_change {
    const char *path;
    object_type type;
    pleach_change_kind kind;
    pleach *before, *after;
} object_change;

typedef outcome (*object_change_fn)(const object_change *change, void *context);

/* The library reports all user-defined objects at a path as one change. This tells them apart. */
outcome object_changes_each(const pleach_change *change, object_change_fn visit, void *context);

/* Such as "updated counter visits". As JSON, the object is left open. */
outcome print_change_heading(const object_change *change, bool as_json);

#endif
