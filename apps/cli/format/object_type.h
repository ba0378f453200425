/* An object's type as the command names it: "counter", or "custom:canvas" for a user-defined one.
 */
#ifndef CLI_FORMAT_OBJECT_TYPE_H
#define CLI_FORMAT_OBJECT_TYPE_H

#include "cli/support/report.h"

#include <stdio.h>

typedef struct object_type {
    pleach_type type;
    const char *name; /* Of a user-defined type; otherwise NULL. */
} object_type;

#define TYPE_NAMES "map, counter, flag, register, set, log, queue, custom, text or list"

/* The type that pleach_type_name() calls so, or PLEACH_NONE. */
pleach_type type_named(const char *name);

typedef outcome (*object_type_fn)(const object_type *type, void *context);

/* Visit each object of `type` that `path` is known to hold. That is one, unless peers concurrently
 * made objects of several user-defined types there. */
outcome object_types_each(pleach *snapshot, const char *path, pleach_type type,
                          object_type_fn visit, void *context);

outcome holds_custom_type(bool *out, pleach *snapshot, const char *path, const char *name);

/* The object at `path` that --type `text` chooses; PLEACH_NONE if there is none. */
outcome object_type_find(object_type *out, pleach *snapshot, const char *path, const char *text);

/* As opposed to a collection. */
bool type_is_one_value(pleach_type type);

/* Returns the columns that it took. */
int print_type(FILE *out, const object_type *type);

/* "type", and "type_name" if it is user-defined, as fields of a JSON object. */
void print_type_fields(const object_type *type);

#endif
