#include "tests/promises/objects.h"
#include "tests/promises/run.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static int count_at(const pleach_value *tally, size_t token)
{
    return tally && token < tally->size ? (uint8_t)tally->data[token] : 0;
}

static const char *merge_tallies(pleach_merge_job *job)
{
    uint8_t merged[MOST_TOKENS];
    size_t size = job->ours->size > job->theirs->size ? job->ours->size : job->theirs->size;
    for (size_t i = 0; i < size; i++)
        merged[i] =
            (uint8_t)(count_at(job->ours, i) + count_at(job->theirs, i) - count_at(job->lca, i));
    job->yield(job, pleach_bytes(merged, size));
    return NULL;
}

void tally_register(pleach *store)
{
    pleach_custom_type type = PLEACH_CUSTOM_TYPE_INIT;
    type.name = TALLY_TYPE;
    type.merge = merge_tallies;
    MUST(pleach_custom_register(store, &type));
}

static void add_found(contents *out, int token)
{
    if (out->count == sizeof out->tokens / sizeof *out->tokens) broken("an object is too long");
    out->tokens[out->count++] = token;
}

static const pleach_item *next_item(pleach_iter *items)
{
    const pleach_item *item;
    MUST(pleach_iter_next(&item, items));
    if (!item) pleach_iter_free(items);
    return item;
}

pleach_value token_value(int token)
{
    static const size_t sizes[] = {0, 400, 1100, 0, 700};
    static uint8_t bytes[1100];
    size_t size = sizes[token % 5];
    if (!size) return pleach_int(token);

    memset(bytes, token, size);
    memcpy(bytes, &token, sizeof token);
    return pleach_bytes(bytes, size);
}

static int token_in(const pleach_value *value)
{
    int token;
    if (value->kind == PLEACH_INT) return (int)value->integer;
    if (value->kind != PLEACH_BYTES) return NO_TOKEN;

    memcpy(&token, value->data, sizeof token);
    pleach_value written = token_value(token);
    if (value->size != written.size || memcmp(value->data, written.data, written.size) != 0)
        broken("a large value is not as it was written: token %d", token);
    return token;
}

static void read_items(contents *out, pleach *db, int object)
{
    static pleach_status (*const ranges[])(pleach_iter **, pleach *, const char *,
                                           const pleach_range *) = {[SET] = pleach_set_range,
                                                                    [LOG] = pleach_log_range,
                                                                    [QUEUE] = pleach_queue_range,
                                                                    [LIST] = pleach_list_range};
    pleach_iter *items;
    if (object % KINDS == REGISTER)
        MUST(pleach_register_values(&items, db, object_path(object)));
    else
        expect_status(ranges[object % KINDS](&items, db, object_path(object), NULL), PLEACH_OK,
                      "a range");
    for (const pleach_item *item; (item = next_item(items));)
        add_found(out, token_in(&item->value));
}

static void read_text(contents *out, pleach *db, const char *path)
{
    pleach_value text;
    MUST(pleach_text_get(&text, db, path));
    for (const char *at = text.data; at < text.data + text.size;
         at += *at == '\n' ? 1 : CHARACTER_SIZE)
        add_found(out, *at == '\n' ? NO_TOKEN
                                   : ((at[0] & 0x0F) << 12 | (at[1] & 0x3F) << 6 | (at[2] & 0x3F)) -
                                         FIRST_CHARACTER);
    pleach_value_dispose(&text);
}

/* A count above one, or below none, shows as the token twice. */
static void read_tally(contents *out, pleach *db, const char *path)
{
    pleach_value tally;
    pleach_status rc = pleach_custom_get(&tally, db, path, TALLY_TYPE);
    if (rc != PLEACH_ENOTFOUND) expect_status(rc, PLEACH_OK, "pleach_custom_get");
    for (size_t token = 0; token < tally.size; token++) {
        for (int i = 0; i < count_at(&tally, token) && i < 2; i++)
            add_found(out, (int)token);
        if (count_at(&tally, token) > 1)
            out->number = out->number * 257 + (uint64_t)count_at(&tally, token);
    }
    pleach_value_dispose(&tally);
}

/* Cards are a list of texts. Its strays follow its elements. */
static void read_cards(contents *out, pleach *db, const char *path)
{
    pleach_iter *cards;
    MUST(pleach_list_range(&cards, db, path, NULL));
    for (const pleach_item *card; (card = next_item(cards)); out->number++) {
        if (card->type == PLEACH_TEXT) read_text(out, db, card->path);
        add_found(out, NO_TOKEN);
    }
    MUST(pleach_list_strays(&cards, db, path));
    for (const pleach_item *card; (card = next_item(cards));)
        if (card->type == PLEACH_TEXT) read_text(out, db, card->path);
}

void object_read(contents *out, pleach *db, int object)
{
    const char *path = object_path(object);
    int64_t sum = 0;
    bool is_on = false;
    out->number = out->count = 0;
    switch (object % KINDS) {
    case FLAG:
        MUST(pleach_flag_get(&is_on, db, path));
        out->number = is_on;
        return;
    case COUNTER:
        MUST(pleach_counter_get(&sum, db, path));
        out->number = (uint64_t)sum;
        return;
    case TEXT:
        read_text(out, db, path);
        return;
    case TALLY:
        read_tally(out, db, path);
        return;
    case CARDS:
        read_cards(out, db, path);
        return;
    case MAP:
        return;
    default:
        read_items(out, db, object);
    }
}

static void find_objects(bool present[OBJECTS], pleach *db, const char *map)
{
    pleach_iter *children;
    MUST(pleach_map_range(&children, db, map, NULL));
    for (const pleach_item *child; (child = next_item(children));) {
        int object = 0;
        while (object < OBJECTS && strcmp(object_path(object), child->path) != 0)
            object++;
        if (object == OBJECTS || present[object])
            broken("a map has a child too many: %s", child->path);
        present[object] = true;
        if (object % KINDS == MAP) find_objects(present, db, child->path);
    }
}

static void print_contents(FILE *out, int object, const contents *found)
{
    (void)fprintf(out, " %s=", object_path(object));
    if (found->number) (void)fprintf(out, "%" PRIx64, found->number);
    (void)fputc('[', out);
    for (size_t i = 0; i < found->count; i++) {
        if (i) (void)fputc(' ', out);
        if (found->tokens[i] == NO_TOKEN)
            (void)fputc('_', out);
        else
            (void)fprintf(out, "%d", found->tokens[i]);
    }
    (void)fputc(']', out);
}

char *objects_check(const char *reader, pleach *db, const commit_set *version)
{
    static contents found[OBJECTS], nothing;
    bool present[OBJECTS] = {0};
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out) broken("the test is out of memory");
    find_objects(present, db, "");
    for (int object = 0; object < OBJECTS; object++) {
        if (!present[object]) continue;
        object_read(&found[object], db, object);
        print_contents(out, object, &found[object]);
    }
    (void)fclose(out);
    trace("%s reads%s", reader, text);
    for (int object = 0; object < OBJECTS; object++)
        tokens_expect(object, present[object] ? &found[object] : &nothing, version);
    return text;
}
