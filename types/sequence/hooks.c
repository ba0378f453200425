/* Text and lists, as the engine sees them. */
#include "types/object/builtin.h"
#include "types/sequence/edit.h"
#include "types/sequence/list.h"
#include "types/sequence/merge.h"
#include "types/sequence/prune.h"
#include "types/sequence/resolve.h"
#include "types/sequence/undo.h"

static bool is_valid(const pl_operations *self, pl_bytes operation)
{
    return pl_splice_is_valid(operation, ((const pl_sequence_class *)self)->width);
}

static bool read_marker(pl_departure *out, pl_bytes operation)
{
    pl_splice splice;
    if (!pl_splice_read_supersede(&splice, operation)) return false;
    *out = splice.at < PL_BY_STATE ? (pl_departure)splice.at : PL_BY_STATE;
    return true;
}

static void write_marker(pl_buf *out, pl_departure departure)
{
    pl_splice_write(out, &(pl_splice){.kind = PL_SUPERSEDE, .at = departure});
}

#define OPERATIONS                                                                                 \
    {                                                                                              \
        is_valid, pl_sequence_merge, pl_sequence_undo, pl_sequence_clear, read_marker,             \
            write_marker                                                                           \
    }

static const pl_sequence_class text = {OPERATIONS, 1}, list = {OPERATIONS, PL_LIST_ID_WIDTH};

const pl_type pl_text_type = {
    .operations = &text.operations, .prune = pl_sequence_prune, .resolve = pl_sequence_resolve};
const pl_type pl_list_type = {.unlink_child = pl_list_unlink,
                              .operations = &list.operations,
                              .prune = pl_sequence_prune,
                              .resolve = pl_sequence_resolve};
