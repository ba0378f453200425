/* Text.
 *
 *   concurrent                 outcome
 *   insert, insert             both; at one place, each run stays whole
 *   insert, delete around it   the inserted text survives
 *   delete, delete             what either deleted is gone
 *   insert, remove the path    the inserted text survives */
#include "types/sequence/text.h"

#include "types/object/builtin.h"
#include "types/object/value.h"
#include "types/sequence/diff/myers.h"
#include "types/sequence/keystrokes.h"

#include <stdlib.h>

static pleach_status open_rope(pl_text *text)
{
    pleach_status rc =
        pl_rope_open(&text->rope, text->object.cursor, pl_object_prefix(&text->object));
    return rc == PLEACH_OK ? rc : pl_object_end(&text->object, rc);
}

pleach_status pl_text_read(pl_text *text, pleach *db, const char *path, pleach_type type)
{
    PL_TRY(pl_object_read(&text->object, db, path, type));
    return open_rope(text);
}

pleach_status pl_text_write(pl_text *text, pleach *db, const char *path, pleach_type type)
{
    PL_TRY(pl_object_write(&text->object, db, path, type));
    return open_rope(text);
}

pleach_status pl_unit_check(pleach_unit unit)
{
    return unit <= PLEACH_UTF16 ? PLEACH_OK : PL_FAIL(PLEACH_EINVAL, "the unit is unknown");
}

pleach_status pl_text_locate(pl_span *out, const pl_rope *rope, pleach_unit unit, uint64_t offset)
{
    _Static_assert((int)PLEACH_UTF8 == PL_BYTES && (int)PLEACH_UTF16 == PL_UTF16, "units agree");
    PL_TRY(pl_unit_check(unit));
    return pl_rope_locate(out, rope, (pl_unit)unit, offset);
}

static pleach_status check_text(const char *text, size_t size)
{
    pleach_value value = pleach_string_n(text, size);
    return pl_value_check(&value);
}

static pleach_status splice(pl_text *text, pleach_unit unit, uint64_t at, uint64_t remove,
                            pl_bytes inserted)
{
    pl_span start, end;
    PL_TRY(pl_text_locate(&start, &text->rope, unit, at));
    PL_TRY(pl_text_locate(&end, &text->rope, unit,
                          remove > UINT64_MAX - at ? UINT64_MAX : at + remove));
    PL_TRY(pl_object_make(&text->object));
    return pl_sequence_replace(text->object.db, pl_object_prefix(&text->object), &text->rope,
                               start.in[PL_CODE_POINTS],
                               end.in[PL_CODE_POINTS] - start.in[PL_CODE_POINTS], inserted);
}

pleach_status pleach_text_splice(pleach *db, const char *path, pleach_unit unit, uint64_t at,
                                 uint64_t remove, const char *text, size_t size)
{
    pl_keystroke edit = {unit == PLEACH_CODE_POINTS, at, remove, pl_bytes_of(text, size)};
    pl_text opened;
    bool taken;
    PL_TRY(check_text(text, size));
    PL_TRY(pl_unit_check(unit));
    PL_TRY(pl_keystrokes_take(&taken, db, path, &edit));
    if (taken) return PLEACH_OK;
    PL_TRY(pl_text_write(&opened, db, path, PLEACH_TEXT));
    pleach_status rc = splice(&opened, unit, at, remove, edit.inserted);
    if (rc == PLEACH_OK)
        pl_keystrokes_open(opened.object.db, path, pl_object_prefix(&opened.object), &opened.rope);
    return pl_object_end(&opened.object, rc);
}

static pleach_status make_merged(pl_text *text, const pl_differences *differences, pl_bytes wanted)
{
    uint64_t passed = 0;
    for (size_t i = 0; i < differences->count; i++) {
        const pl_difference *one = &differences->items[i];
        wanted = pl_bytes_after(wanted, pl_first_code_points(wanted, one->merged_at - passed).size);
        passed = one->merged_at;
        PL_TRY(
            pl_sequence_replace(text->object.db, pl_object_prefix(&text->object), &text->rope,
                                one->merged_at, one->is_prepared ? one->length : 0,
                                pl_first_code_points(wanted, one->is_prepared ? 0 : one->length)));
    }
    return PLEACH_OK;
}

pleach_status pleach_text_set(pleach *db, const char *path, const char *text, size_t size)
{
    pl_text opened;
    pl_buf old = {0};
    pl_differences differences = {0};
    PL_TRY(check_text(text, size));
    PL_TRY(pl_text_write(&opened, db, path, PLEACH_TEXT));
    pleach_status rc = pl_rope_read(&old, &opened.rope, 0, opened.rope.length.in[PL_CODE_POINTS]);
    if (rc == PLEACH_OK)
        rc = pl_myers_diff_texts(&differences, pl_buf_bytes(&old), pl_bytes_of(text, size));
    if (rc == PLEACH_OK) rc = pl_object_make(&opened.object);
    if (rc == PLEACH_OK) rc = make_merged(&opened, &differences, pl_bytes_of(text, size));
    pl_buf_dispose(&old);
    free(differences.items);
    return pl_object_end(&opened.object, rc);
}

pleach_status pleach_text_length(uint64_t *out, pleach *db, const char *path, pleach_unit unit)
{
    pl_text text;
    *out = 0;
    PL_TRY(pl_unit_check(unit));
    PL_TRY(pl_text_read(&text, db, path, PLEACH_TEXT));
    *out = text.rope.length.in[unit];
    return pl_object_end(&text.object, PLEACH_OK);
}

static pleach_status read_range(pl_buf *out, const pl_rope *rope, pleach_unit unit, uint64_t at,
                                uint64_t count)
{
    pl_span start, end;
    PL_TRY(pl_text_locate(&start, rope, unit, at));
    uint64_t left = rope->length.in[unit] - at;
    PL_TRY(pl_text_locate(&end, rope, unit, at + (count < left ? count : left)));
    if (!pl_buf_reserve(out, (size_t)(end.in[PL_BYTES] - start.in[PL_BYTES]) + 1))
        return PL_NO_MEMORY();
    return pl_rope_read(out, rope, start.in[PL_CODE_POINTS],
                        end.in[PL_CODE_POINTS] - start.in[PL_CODE_POINTS]);
}

pleach_status pleach_text_read(pleach_value *out, pleach *db, const char *path, pleach_unit unit,
                               uint64_t at, uint64_t count)
{
    pl_text text;
    pl_buf copy = {0};
    *out = pleach_null();
    PL_TRY(pl_text_read(&text, db, path, PLEACH_TEXT));
    pleach_status rc = read_range(&copy, &text.rope, unit, at, count);
    pl_buf_put_byte(&copy, '\0');
    if (rc == PLEACH_OK)
        *out = pleach_string_n((const char *)copy.data, copy.size - 1);
    else
        pl_buf_dispose(&copy);
    return pl_object_end(&text.object, rc);
}

pleach_status pleach_text_get(pleach_value *out, pleach *db, const char *path)
{
    return pleach_text_read(out, db, path, PLEACH_UTF8, 0, UINT64_MAX);
}

pleach_status pleach_text_convert(uint64_t *out, pleach *db, const char *path, pleach_unit from,
                                  uint64_t offset, pleach_unit to)
{
    pl_text text;
    pl_span position;
    *out = 0;
    PL_TRY(pl_unit_check(to));
    PL_TRY(pl_text_read(&text, db, path, PLEACH_TEXT));
    pleach_status rc = pl_text_locate(&position, &text.rope, from, offset);
    if (rc == PLEACH_OK) *out = position.in[to];
    return pl_object_end(&text.object, rc);
}
