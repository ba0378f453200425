#include "engine/merge/protocol.h"

static const uint8_t prefix[] = {PL_AFTER_ALL, 'u'};

pleach_status pl_protocol_of(unsigned *out, const pl_tree *rows)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, rows);
    pleach_status rc = pl_cursor_seek(&cursor, pl_bytes_of(prefix, sizeof prefix));
    *out = rc == PLEACH_OK && pl_cursor_within(&cursor, pl_bytes_of(prefix, sizeof prefix)) ? 2 : 1;
    pl_cursor_dispose(&cursor);
    return rc;
}

pl_edit pl_protocol_edit(void)
{
    static const uint8_t protocol = PL_NEWEST_PROTOCOL;
    return (pl_edit){.kind = PL_CREATE,
                     .key = pl_bytes_of(prefix, sizeof prefix),
                     .after = pl_bytes_of(&protocol, 1)};
}

bool pl_is_protocol_edit(const pl_edit *edit)
{
    pl_edit expected = pl_protocol_edit();
    return edit->kind == expected.kind && pl_bytes_equal(edit->key, expected.key) &&
           pl_bytes_equal(edit->after, expected.after);
}
