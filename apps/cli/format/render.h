/* Objects as JSON on standard output. It is streamed, so memory follows the largest value. */
#ifndef CLI_FORMAT_RENDER_H
#define CLI_FORMAT_RENDER_H

#include "cli/format/object_type.h"
#include "cli/support/arguments.h"

typedef struct renderer {
    pleach *snapshot;
    bool entries; /* Show the id, time and author of each entry of a log, queue or register. */
} renderer;

outcome render_object(const renderer *self, const char *path, pleach_type type);

outcome render_custom(const renderer *self, const char *path, const char *type_name);

/* pleach_custom_get(), with the path in the error if it cannot merge. */
outcome read_custom(pleach_value *out, pleach *snapshot, const char *path, const char *type_name);

/* An item of pleach_list_range(). */
outcome render_element(const renderer *self, const pleach_item *element);

/* The part of a text that the options choose; all of it if `args` is NULL. */
outcome render_text(const renderer *self, const char *path, const arguments *args);

/* The items of a collection of `type`, or a register's values. */
outcome render_items(const renderer *self, pleach_iter *items, pleach_type type);

/* Say on standard error that `path` also holds an object that is not shown. */
outcome warn_of_hidden_type(pleach *snapshot, const char *path, pleach_type hidden);

#endif
