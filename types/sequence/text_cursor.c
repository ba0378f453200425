/* A cursor is an offset in one version of a text, and the text around it in case that version's
 * history is gone when it is next asked for. */
#include "types/sequence/text.h"
#include "types/sequence/undo.h"

#include <stdlib.h>

#define CONTEXT 24 /* Code points on each side. */

struct pleach_cursor {
    char *path;
    pleach_side side;
    pl_frontier heads;
    uint64_t at, length;
    pl_buf context;
    size_t context_before; /* Bytes. */
};

static pleach_status open_text(pl_text *text, pleach *db, const char *path)
{
    if (db && db->kind == PL_STORE) PL_TRY(pleach_flush(db));
    if (db && db->kind == PL_TRANSACTION && !pl_texts_are_at_rest(db))
        return PL_FAIL(PLEACH_EINVAL, "a cursor cannot be placed after a transaction's first edit");
    return pl_text_read(text, db, path, PLEACH_TEXT);
}

static pleach_status put_at(pleach_cursor *cursor, const pl_text *text, uint64_t at)
{
    uint64_t before = at < CONTEXT ? at : CONTEXT;
    cursor->at = at;
    cursor->length = text->rope.length.in[PL_CODE_POINTS];
    pl_buf_truncate(&cursor->context, 0);
    PL_TRY(pl_frontier_load(&cursor->heads, text->object.db->merge_history,
                            pl_object_prefix(&text->object)));
    PL_TRY(pl_rope_read(&cursor->context, &text->rope, at - before, before));
    cursor->context_before = cursor->context.size;
    return pl_rope_read(&cursor->context, &text->rope, at, CONTEXT);
}

pleach_status pleach_cursor_new(pleach_cursor **out, pleach *db, const char *path, pleach_unit unit,
                                uint64_t at, pleach_side side)
{
    pl_text text;
    pl_span position;
    *out = NULL;
    PL_TRY(open_text(&text, db, path));
    pleach_cursor *cursor = calloc(1, sizeof *cursor);
    pleach_status rc = cursor && (cursor->path = strdup(path)) ? PLEACH_OK : PL_NO_MEMORY();
    if (rc == PLEACH_OK) rc = pl_text_locate(&position, &text.rope, unit, at);
    if (rc == PLEACH_OK) rc = put_at(cursor, &text, position.in[PL_CODE_POINTS]);
    if (rc == PLEACH_OK) {
        cursor->side = side;
        *out = cursor;
    } else {
        pleach_cursor_free(cursor);
    }
    return pl_object_end(&text.object, rc);
}

void pleach_cursor_free(pleach_cursor *cursor)
{
    if (!cursor) return;
    free(cursor->path);
    free(cursor->heads.stamps.items);
    pl_buf_dispose(&cursor->context);
    free(cursor);
}

static uint64_t follow(const pleach_cursor *cursor, const pl_differences *differences)
{
    uint64_t at = cursor->at;
    for (size_t i = 0; i < differences->count; i++) {
        const pl_difference *one = &differences->items[i];
        if (one->prepared_at > cursor->at) break;
        uint64_t before = cursor->at - one->prepared_at;
        if (one->is_prepared)
            at -= before < one->length ? before : one->length;
        else if (before || cursor->side == PLEACH_RIGHT)
            at += one->length;
    }
    return at;
}

/* How many bytes of the context the text has around `at`. The cursor's own side breaks a tie. */
static size_t likeness(const pleach_cursor *cursor, pl_bytes text, size_t at)
{
    pl_bytes context = pl_buf_bytes(&cursor->context);
    size_t middle = cursor->context_before, before = 0;
    if (!text.data || !context.data) return 0;
    size_t after = pl_bytes_shared(pl_bytes_after(text, at), pl_bytes_after(context, middle));
    while (before < at && before < middle &&
           text.data[at - before - 1] == context.data[middle - before - 1])
        before++;
    return 2 * (before + after) + ((cursor->side == PLEACH_RIGHT ? after : before) > 0);
}

static pleach_status search(uint64_t *out, const pleach_cursor *cursor, const pl_rope *rope)
{
    pl_buf text = {0};
    uint64_t length = rope->length.in[PL_CODE_POINTS], nearest = UINT64_MAX;
    uint64_t expected = cursor->at && cursor->at == cursor->length ? length : cursor->at;
    size_t best = 0, offset = 0;
    pleach_status rc = pl_rope_read(&text, rope, 0, length);
    for (uint64_t at = 0; at <= length && rc == PLEACH_OK; at++) {
        size_t score = likeness(cursor, pl_buf_bytes(&text), offset);
        uint64_t distance = at > expected ? at - expected : expected - at;
        if (score > best || (score == best && distance < nearest)) {
            best = score;
            nearest = distance;
            *out = at;
        }
        offset += pl_first_code_points(pl_bytes_after(pl_buf_bytes(&text), offset), 1).size;
    }
    pl_buf_dispose(&text);
    return rc;
}

pleach_status pleach_cursor_find(uint64_t *out, pleach_cursor *cursor, pleach *db, pleach_unit unit)
{
    pl_text text;
    pl_differences differences = {0};
    pl_span position;
    *out = 0;
    if (!cursor) return PL_FAIL(PLEACH_EINVAL, "the cursor is NULL");
    PL_TRY(pl_unit_check(unit));
    PL_TRY(open_text(&text, db, cursor->path));
    pl_sequence sequence = pl_sequence_of(text.object.db, pl_object_prefix(&text.object));
    /* An emptied text may be forgotten, and all that it has now is new in any case. */
    pleach_status rc =
        cursor->length
            ? pl_sequence_since(&differences, &sequence, &cursor->heads.stamps)
            : PL_PUSH(&differences, (pl_difference){.length = text.rope.length.in[PL_CODE_POINTS]});
    uint64_t at = follow(cursor, &differences);
    if (rc == PLEACH_ECOLLECTED) rc = search(&at, cursor, &text.rope);
    if (rc == PLEACH_OK) rc = pl_rope_locate(&position, &text.rope, PL_CODE_POINTS, at);
    if (rc == PLEACH_OK) rc = put_at(cursor, &text, at);
    if (rc == PLEACH_OK) *out = position.in[unit];
    free(differences.items);
    return pl_object_end(&text.object, rc);
}
