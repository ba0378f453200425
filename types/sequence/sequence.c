#include "types/sequence/sequence.h"

pl_sequence pl_sequence_in(const pl_state *state, pl_bytes object_key)
{
    return (pl_sequence){&state->rows.tree, &state->merge_history.tree, object_key,
                         pl_sequence_width(state->types, object_key)};
}

pleach_status pl_sequence_rope(pl_rope *out, const pl_sequence *sequence)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, sequence->rows);
    pleach_status rc = pl_rope_open(out, &cursor, sequence->object_key);
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_sequence_read(pl_buf *out, const pl_sequence *sequence)
{
    pl_rope rope;
    pl_buf_truncate(out, 0);
    PL_TRY(pl_sequence_rope(&rope, sequence));
    return pl_rope_read(out, &rope, 0, rope.length.in[PL_CODE_POINTS]);
}
