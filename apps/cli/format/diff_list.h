/* A list's change: the elements that were removed, added and moved, told apart by their ids. */
#ifndef CLI_FORMAT_DIFF_LIST_H
#define CLI_FORMAT_DIFF_LIST_H

#include "cli/format/change.h"

#include <jansson.h>

/* The path of each element that is shown whole, as removed or added, becomes a key of `shown`. */
outcome print_elements_changed(const object_change *change, bool as_json, json_t *shown);

#endif
