#include "engine/merge/protocol.h"

#define PREFIX_SIZE 2

static const uint8_t keys[][PREFIX_SIZE + 1] = {{PL_AFTER_ALL, 'u', PL_FOUNDED},
                                                {PL_AFTER_ALL, 'u', PL_UPGRADED}};

bool pl_is_protocol_row(pl_bytes key)
{
    return pl_bytes_start_with(key, pl_bytes_of(keys[0], PREFIX_SIZE));
}

pleach_status pl_protocol_origin_of(pl_protocol_origin *out, const pl_tree *rows)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, rows);
    pleach_status rc = pl_cursor_seek(&cursor, pl_bytes_of(keys[0], PREFIX_SIZE));
    *out = PL_NOT_UPGRADED;
    for (unsigned origin = 0; origin < PL_COUNT(keys) && rc == PLEACH_OK; origin++)
        if (pl_cursor_within(&cursor, pl_bytes_of(keys[origin], sizeof *keys))) *out = origin;
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_protocol_of(unsigned *out, const pl_tree *rows)
{
    pl_protocol_origin origin;
    pleach_status rc = pl_protocol_origin_of(&origin, rows);
    *out = origin == PL_NOT_UPGRADED ? 1 : 2;
    return rc;
}

pl_edit pl_protocol_edit(pl_protocol_origin origin)
{
    static const uint8_t protocol = PL_NEWEST_PROTOCOL;
    return (pl_edit){.kind = PL_CREATE,
                     .key = pl_bytes_of(keys[origin == PL_UPGRADED], sizeof *keys),
                     .after = pl_bytes_of(&protocol, 1)};
}

bool pl_is_protocol_edit(const pl_edit *edit)
{
    for (unsigned origin = 0; origin < PL_COUNT(keys); origin++) {
        pl_edit expected = pl_protocol_edit(origin);
        if (edit->kind == expected.kind && pl_bytes_equal(edit->key, expected.key) &&
            pl_bytes_equal(edit->after, expected.after))
            return true;
    }
    return false;
}
