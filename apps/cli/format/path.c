#include "cli/format/path.h"

#include "cli/support/text.h"

#include <stdlib.h>
#include <string.h>

typedef struct path_builder {
    char *path; /* NULL at the root. */
    size_t depth;
} path_builder;

static outcome descend(path_builder *builder, const char *key, size_t size)
{
    char *child = NULL;
    if (++builder->depth > PLEACH_MAX_PATH_DEPTH)
        return fail("the path is deeper than the limit of %d keys", PLEACH_MAX_PATH_DEPTH);
    outcome result =
        checked(pleach_path_join(&child, builder->path ? builder->path : "", key, size));
    pleach_free(builder->path);
    builder->path = child;
    return result;
}

static outcome descend_by_text(path_builder *builder, const char *text, size_t size)
{
    outcome result = DONE;
    size_t at = size > 0 && text[0] == '/' ? 1 : 0;
    while (at < size && result == DONE) {
        const char *slash = memchr(text + at, '/', size - at);
        size_t key_size = slash ? (size_t)(slash - text) - at : size - at;
        /* More often an unset shell variable than a key that is meant to be empty. */
        if (key_size == 0)
            return fail("the path %s has an empty key; if that is meant, give the keys as an "
                        "array, such as [\"a\",\"\",\"b\"]",
                        text);
        result = descend(builder, text + at, key_size);
        at += key_size + 1;
    }
    return result;
}

static bool is_array_of_keys(const json_t *json)
{
    for (size_t i = 0; i < json_array_size(json); i++)
        if (!json_is_string(json_array_get(json, i))) return false;
    return json_is_array(json);
}

static outcome descend_by_keys(path_builder *builder, const json_t *keys)
{
    outcome result = DONE;
    for (size_t i = 0; i < json_array_size(keys) && result == DONE; i++) {
        const json_t *key = json_array_get(keys, i);
        result = descend(builder, json_string_value(key), json_string_length(key));
    }
    return result;
}

static outcome finish(char **out, path_builder *builder, outcome result)
{
    *out = result == DONE ? strdup(builder->path ? builder->path : "") : NULL;
    pleach_free(builder->path);
    return result == DONE && !*out ? fail_no_memory() : result;
}

outcome path_from_json(char **out, const json_t *path)
{
    path_builder builder = {0};
    outcome result;
    if (json_is_string(path))
        result = descend_by_text(&builder, json_string_value(path), json_string_length(path));
    else if (is_array_of_keys(path))
        result = descend_by_keys(&builder, path);
    else
        result = fail("\"path\" must be a string or an array of strings");
    return finish(out, &builder, result);
}

outcome path_from_argument(char **out, const char *argument)
{
    path_builder builder = {0};
    if (!argument) argument = "";
    json_t *keys = argument[0] == '[' ? parse_json(argument, strlen(argument), NULL) : NULL;
    outcome result = is_array_of_keys(keys) ? descend_by_keys(&builder, keys)
                                            : descend_by_text(&builder, argument, strlen(argument));
    json_decref(keys);
    return finish(out, &builder, result);
}

/* Undoes the escapes of the first key of `path` into `key`, and returns the rest of the path. */
static const char *take_key(char *key, size_t *size, const char *path)
{
    for (*size = 0; *path && *path != '/'; path++) {
        bool escaped = *path == '\\' && path[1];
        if (escaped) path++;
        if (escaped && *path == '0')
            key[(*size)++] = '\0';
        else if (!escaped || *path != 'e')
            key[(*size)++] = *path;
    }
    return *path ? path + 1 : path;
}

static json_t *keys_of(const char *path)
{
    json_t *keys = json_array();
    char *key = malloc(strlen(path) + 1);
    bool complete = keys && key;
    if (*path == '/') path++;
    while (complete && *path) {
        size_t size;
        path = take_key(key, &size, path);
        complete = json_array_append_new(keys, json_stringn_nocheck(key, size)) == 0;
    }
    free(key);
    if (complete) return keys;
    json_decref(keys);
    return NULL;
}

outcome print_path_keys(FILE *out, const char *path)
{
    json_t *keys = keys_of(path);
    outcome result = keys ? print_json(out, keys, AS_WRITTEN) : fail_no_memory();
    json_decref(keys);
    return result;
}

static bool is_plain_key(const char *key, size_t size)
{
    return size > 0 && key[0] != '[' && key[0] != '"' && !memchr(key, '/', size) &&
           text_is_printable(key, size);
}

outcome print_path(FILE *out, const char *path)
{
    outcome result = DONE;
    json_t *keys = keys_of(path);
    if (!keys) return fail_no_memory();
    size_t count = json_array_size(keys);
    bool plain = true;
    for (size_t i = 0; i < count; i++) {
        const json_t *key = json_array_get(keys, i);
        plain = plain && is_plain_key(json_string_value(key), json_string_length(key));
    }
    if (count == 0) fputc('/', out);
    if (!plain) result = print_json(out, keys, AS_WRITTEN);
    for (size_t i = 0; plain && i < count; i++)
        fprintf(out, "%s%s", i > 0 ? "/" : "", json_string_value(json_array_get(keys, i)));
    json_decref(keys);
    return result;
}

const char *path_last_key(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

void print_key(FILE *out, const char *key, size_t size)
{
    if (is_plain_key(key, size))
        fwrite(key, 1, size, out);
    else
        text_print_quoted(out, key, size);
}
