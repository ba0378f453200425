#include "bench/support/trace_file.h"

#include "bench/support/measure.h"

#include <errno.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static size_t read_some(void *buffer, size_t size, void *file)
{
    int code, got = gzread(file, buffer, (unsigned)size);
    if (got > 0) return (size_t)got;
    gzerror(file, &code);
    if (code == Z_ERRNO) die("cannot read the trace: %s", strerror(errno));
    if (code != Z_OK) die("the trace's gzip data is cut short or damaged");
    return 0;
}

static void skip_byte_order_mark(gzFile file)
{
    int first = gzgetc(file);
    if (first == 0xef && gzgetc(file) == 0xbb && gzgetc(file) == 0xbf) return;
    if (first >= 0) gzungetc(first, file);
}

static json_t *read_json(const char *name)
{
    json_error_t error;
    gzFile file = gzopen(name, "rbe");
    if (!file) die("cannot read the trace %s: %s", name, strerror(errno));
    skip_byte_order_mark(file);
    json_t *root = json_load_callback(read_some, file, JSON_ALLOW_NUL, &error);
    gzclose(file);
    if (root) return root;
    /* The message quotes the file. */
    for (char *each = error.text; *each; each++)
        if (*each < ' ' || *each > '~') *each = '?';
    die("the trace is not JSON at line %d, column %d: %s", error.line, error.column, error.text);
}

static utf8 copy_string(const json_t *string)
{
    size_t size = json_string_length(string);
    utf8 copy = {allocate(size + 1, 1), size};
    if (size > 0) memcpy(copy.data, json_string_value(string), size);
    return copy;
}

static bool is_count(const json_t *json)
{
    return json_is_integer(json) && json_integer_value(json) >= 0;
}

static uint64_t count_of(const json_t *json)
{
    return (uint64_t)json_integer_value(json);
}

static void read_patches(transaction *out, const json_t *patches, size_t index)
{
    if (!json_is_array(patches)) die("transaction %zu has no array of \"patches\"", index);
    out->patch_count = json_array_size(patches);
    out->patches = allocate(out->patch_count + 1, sizeof *out->patches);
    for (size_t i = 0; i < out->patch_count; i++) {
        const json_t *fields = json_array_get(patches, i), *at = json_array_get(fields, 0),
                     *remove = json_array_get(fields, 1), *insert = json_array_get(fields, 2);
        if (!is_count(at) || !is_count(remove) || !json_is_string(insert))
            die("transaction %zu, patch %zu is not [position, deleteCount, \"inserted\"]", index,
                i);
        out->patches[i] = (patch){count_of(at), count_of(remove), copy_string(insert)};
    }
}

static void read_parents(transaction *out, const json_t *parents, size_t index)
{
    if (!json_is_array(parents)) die("transaction %zu has no array of \"parents\"", index);
    out->parent_count = json_array_size(parents);
    out->parents = allocate(out->parent_count + 1, sizeof *out->parents);
    for (size_t i = 0; i < out->parent_count; i++) {
        const json_t *parent = json_array_get(parents, i);
        if (!is_count(parent) || count_of(parent) >= index)
            die("transaction %zu has a parent that is not an earlier transaction", index);
        out->parents[i] = count_of(parent);
    }
}

static void follow_previous(transaction *out, size_t index)
{
    if (index == 0) return;
    out->parent_count = 1;
    out->parents = allocate(1, sizeof *out->parents);
    out->parents[0] = index - 1;
}

/* Writers are numbered as they appear, so that an agent who never writes needs no store. */
static size_t writer_of(json_t *agents_seen, json_t *agent, const json_t *agent_count, size_t index)
{
    if (!is_count(agent) || count_of(agent) >= count_of(agent_count))
        die("transaction %zu has no \"agent\" below \"numAgents\"", index);
    size_t writer = 0;
    while (writer < json_array_size(agents_seen) &&
           !json_equal(json_array_get(agents_seen, writer), agent))
        writer++;
    if (writer == json_array_size(agents_seen) && json_array_append(agents_seen, agent) != 0)
        die("out of memory");
    return writer;
}

static bool is_concurrent(const json_t *root)
{
    const json_t *kind = json_object_get(root, "kind");
    const char *name = json_is_string(kind) ? json_string_value(kind) : "";
    if (!kind || strcmp(name, "sequential") == 0) return false;
    if (strcmp(name, "concurrent") != 0) die("the trace's \"kind\" is not \"concurrent\"");
    if (!is_count(json_object_get(root, "numAgents"))) die("the trace has no \"numAgents\"");
    return true;
}

static void read_transactions(trace *out, const json_t *root)
{
    const json_t *all = json_object_get(root, "txns");
    if (!json_is_array(all)) die("the trace has no array of \"txns\"");
    bool concurrent = is_concurrent(root);
    json_t *agents_seen = json_array();
    out->count = json_array_size(all);
    out->transactions = allocate(out->count + 1, sizeof *out->transactions);
    for (size_t i = 0; i < out->count; i++) {
        const json_t *fields = json_array_get(all, i);
        transaction *each = &out->transactions[i];
        read_patches(each, json_object_get(fields, "patches"), i);
        if (concurrent) {
            read_parents(each, json_object_get(fields, "parents"), i);
            each->writer = writer_of(agents_seen, json_object_get(fields, "agent"),
                                     json_object_get(root, "numAgents"), i);
        } else if (json_object_get(fields, "parents")) {
            die("transaction %zu has \"parents\", but the trace's \"kind\" is not \"concurrent\"",
                i);
        } else {
            follow_previous(each, i);
        }
        for (size_t p = 0; p < each->parent_count; p++)
            out->transactions[each->parents[p]].child_count++;
    }
    out->writer_count = json_array_size(agents_seen) > 0 ? json_array_size(agents_seen) : 1;
    json_decref(agents_seen);
}

trace trace_read(const char *file)
{
    json_t *root = read_json(file);
    const json_t *start = json_object_get(root, "startContent");
    const json_t *end = json_object_get(root, "endContent");
    if (start && !json_is_string(start)) die("the trace's \"startContent\" is not a string");
    if (!json_is_string(end)) die("the trace has no \"endContent\"");
    trace recorded = {.start = copy_string(start), .end = copy_string(end)};
    read_transactions(&recorded, root);
    json_decref(root);
    return recorded;
}

void trace_dispose(trace *recorded)
{
    for (size_t i = 0; i < recorded->count; i++) {
        transaction *each = &recorded->transactions[i];
        for (size_t p = 0; p < each->patch_count; p++)
            free(each->patches[p].insert.data);
        free(each->patches);
        free(each->parents);
    }
    free(recorded->transactions);
    free(recorded->start.data);
    free(recorded->end.data);
}
