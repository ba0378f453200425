/* Positions and counts wrap around or are cut to fit, so that an edit is valid in any state. */
#include "tests/promises/objects.h"
#include "tests/promises/run.h"

#include <stdlib.h>
#include <string.h>

#define MOST_AT_ONCE 8

typedef struct target {
    pleach *txn;
    int object, by;
    const char *path;
    contents before;
} target;

static size_t at_most(size_t value, size_t bound)
{
    return value < bound ? value : bound;
}

static void type_tokens(const target *t, const char *path, size_t at, size_t count, bool ends_line)
{
    char text[MOST_AT_ONCE * CHARACTER_SIZE + 1], *end = text;
    for (size_t i = 0; i < count; i++) {
        int code = FIRST_CHARACTER + token_bear(t->object, t->by);
        *end++ = (char)(0xE0 | code >> 12);
        *end++ = (char)(0x80 | (code >> 6 & 0x3F));
        *end++ = (char)(0x80 | (code & 0x3F));
    }
    if (ends_line) *end++ = '\n';
    if (ends_line) tokens_end_line(t->object);
    MUST(pleach_text_splice(t->txn, path, PLEACH_CODE_POINTS, at, 0, text, (size_t)(end - text)));
}

static void add_to_tally(const target *t, int token)
{
    uint8_t counts[MOST_TOKENS] = {0};
    pleach_value tally;
    pleach_status rc = pleach_custom_get(&tally, t->txn, t->path, TALLY_TYPE);
    if (rc != PLEACH_ENOTFOUND) expect_status(rc, PLEACH_OK, "pleach_custom_get");
    if (tally.size) memcpy(counts, tally.data, tally.size);
    pleach_value_dispose(&tally);
    counts[token] = 1;
    size_t size = token % 3 ? (size_t)token + 1 : sizeof counts; /* Some are removed by name. */
    MUST(pleach_custom_set(t->txn, t->path, TALLY_TYPE, pleach_bytes(counts, size)));
}

/* Types in the card at `at`, which is made first if `is_new`. */
static void type_on_card(const target *t, size_t at, bool is_new)
{
    pleach_iter *cards;
    const pleach_item *card = NULL;
    if (is_new) MUST(pleach_list_insert(NULL, t->txn, t->path, at, PLEACH_TEXT));
    MUST(pleach_list_range(&cards, t->txn, t->path, NULL));
    for (size_t i = 0; i <= at; i++)
        MUST(pleach_iter_next(&card, cards));
    char *path = card ? strdup(card->path) : NULL;
    pleach_iter_free(cards);
    if (!path) broken("a list is shorter than it read: %s", t->path);
    type_tokens(t, path, 0, 1, false);
    free(path);
}

static void kill_range(const target *t, size_t at, size_t count)
{
    for (size_t i = at; i < at + count; i++)
        token_kill(t->before.tokens[i], t->by);
}

static void put_one(const target *t, size_t at)
{
    int token = token_bear(t->object, t->by);
    pleach_value value = t->object % KINDS == SET ? pleach_int(token) : token_value(token);
    switch (t->object % KINDS) {
    case REGISTER:
        kill_range(t, 0, t->before.count);
        MUST(pleach_register_set(t->txn, t->path, value));
        return;
    case SET:
        MUST(pleach_set_add(t->txn, t->path, value));
        return;
    case LOG:
        MUST(pleach_log_append(t->txn, t->path, value));
        return;
    case QUEUE:
        MUST(pleach_queue_push(t->txn, t->path, value));
        return;
    case LIST:
        MUST(pleach_list_splice(t->txn, t->path, at, 0, &value, 1));
        return;
    case FLAG:
        MUST(pleach_flag_enable(t->txn, t->path));
        return;
    case COUNTER:
        MUST(pleach_counter_add(t->txn, t->path, (int64_t)token_amount(token)));
        return;
    default:
        add_to_tally(t, token);
    }
}

static size_t length_of(const target *t)
{
    return t->object % KINDS == CARDS ? (size_t)t->before.number : t->before.count;
}

static bool put(const target *t, size_t at, size_t count, bool is_line)
{
    int kind = t->object % KINDS;
    size_t length = length_of(t);
    if (kind == MAP || !count) return false;
    if (kind == TEXT)
        type_tokens(t, t->path, at % (length + 1), count, is_line);
    else if (kind == CARDS && is_line && length)
        type_on_card(t, at % length, false);
    else if (kind == CARDS)
        type_on_card(t, at % (length + 1), true);
    else
        for (size_t i = 0; i < (kind == REGISTER ? 1 : count); i++)
            put_one(t, at % (length + 1) + i);
    return true;
}

/* Records a removal of the object, and of all that is under a map. */
static bool kill_all(pleach *txn, int object, int by)
{
    static contents found;
    int kind = object % KINDS;
    bool has_any = false;
    if (kind == FLAG || kind == COUNTER || kind == TALLY) return tokens_kill_all(object, by);
    if (kind == MAP) {
        for (int child = object + 1; child <= object + KINDS && child < OBJECTS; child++)
            has_any |= kill_all(txn, child, by);
        return has_any;
    }
    object_read(&found, txn, object);
    for (size_t i = 0; i < found.count; i++)
        token_kill(found.tokens[i], by);
    return found.count > 0;
}

static bool remove_object(const target *t)
{
    bool has_any = kill_all(t->txn, t->object, t->by);
    MUST(pleach_remove(t->txn, t->path));
    return has_any;
}

static bool cut(const target *t, size_t at, size_t count)
{
    int kind = t->object % KINDS;
    size_t length = length_of(t);
    if (kind == FLAG) {
        MUST(pleach_flag_disable(t->txn, t->path));
        return tokens_kill_all(t->object, t->by);
    }
    if (kind == REGISTER || kind == COUNTER || kind == TALLY || kind == MAP)
        return remove_object(t);
    if (!length || !count) return false;
    at = kind == LOG || kind == QUEUE ? 0 : at % length;
    count = at_most(count, length - at);
    if (kind != CARDS) kill_range(t, at, count);
    if (kind == TEXT)
        MUST(pleach_text_splice(t->txn, t->path, PLEACH_CODE_POINTS, at, count, "", 0));
    if (kind == LIST || kind == CARDS)
        MUST(pleach_list_splice(t->txn, t->path, at, count, NULL, 0));
    if (kind == LOG) MUST(pleach_log_trim(t->txn, t->path, length - count));
    for (size_t i = at; i < at + count; i++) {
        if (kind == QUEUE) MUST(pleach_queue_pop(NULL, t->txn, t->path));
        if (kind == SET) MUST(pleach_set_remove(t->txn, t->path, pleach_int(t->before.tokens[i])));
    }
    return true;
}

static bool move(const target *t, size_t from, size_t to)
{
    int kind = t->object % KINDS;
    size_t length = length_of(t);
    if ((kind != LIST && kind != CARDS) || !length) return false;
    if (kind == LIST) token_move(t->before.tokens[from % length], t->by);
    MUST(pleach_list_move(t->txn, t->path, from % length, to % length));
    return from % length != to % length;
}

static bool create(const target *t)
{
    static const pleach_type types[KINDS] = {
        [SET] = PLEACH_SET,    [LOG] = PLEACH_LOG,         [QUEUE] = PLEACH_QUEUE,
        [TEXT] = PLEACH_TEXT,  [LIST] = PLEACH_LIST,       [FLAG] = PLEACH_FLAG,
        [CARDS] = PLEACH_LIST, [COUNTER] = PLEACH_COUNTER, [MAP] = PLEACH_MAP};
    if (types[t->object % KINDS]) MUST(pleach_create(t->txn, t->path, types[t->object % KINDS]));
    return false;
}

bool object_edit(pleach *txn, const step *edit, int by)
{
    static target t;
    size_t at = (size_t)edit->args[2], other = (size_t)edit->args[3];
    t.txn = txn;
    t.object = edit->args[1];
    t.by = by;
    t.path = object_path(t.object);
    object_read(&t.before, txn, t.object);
    switch (edit->verb) {
    case PUT:
        return put(&t, at, at_most(other, MOST_AT_ONCE), false);
    case PUT_LINE:
        return put(&t, at, 1, true);
    case CUT:
        return cut(&t, at, other);
    case MOVE:
        return move(&t, at, other);
    case EMPTY:
        return cut(&t, 0, SIZE_MAX);
    case CREATE:
        return create(&t);
    default:
        return remove_object(&t);
    }
}
