/* Between the command's paths, which are literal apart from `/` or are arrays of keys, and the
 * library's, which have backslash escapes. */
#ifndef CLI_FORMAT_PATH_H
#define CLI_FORMAT_PATH_H

#include "cli/format/json.h"

/* Release `*out` with free(). */
outcome path_from_json(char **out, const json_t *path);

/* A PATH on the command line; NULL is the root. Release `*out` with free(). */
outcome path_from_argument(char **out, const char *argument);

/* A library path as a JSON array of its keys. */
outcome print_path_keys(FILE *out, const char *path);

/* A library path as the PATH argument that names it. */
outcome print_path(FILE *out, const char *path);

/* The end of a library path whose last key has no escapes, such as an element's id. */
const char *path_last_key(const char *path);

/* One key as it is, or as a JSON string if it would be hard to read or to use in a PATH. */
void print_key(FILE *out, const char *key, size_t size);

#endif
