/* The operations on texts and lists, which take several arguments. Each reads them from `request`,
 * whose names have been checked. */
#ifndef CLI_DATA_EDITS_H
#define CLI_DATA_EDITS_H

#include "cli/format/json.h"

typedef struct edit {
    const char *name; /* The operation's, for errors. */
    pleach *db;
    const char *path;
    json_t *request;
    char *made; /* The path of the element that it made. Release it with pleach_free(). */
} edit;

outcome edit_text_splice(edit *self);
outcome edit_text_set(edit *self);
outcome edit_list_splice(edit *self);
outcome edit_list_insert(edit *self);
outcome edit_list_move(edit *self);

#endif
