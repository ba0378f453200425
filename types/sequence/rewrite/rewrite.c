#include "types/sequence/rewrite/rewrite.h"

#include "storage/tree/rope.h"

/* Stays where it is if it is past that place. */
static void pass(pl_rewrite *rewrite, const uint8_t *place)
{
    pl_bytes stretch = pl_bytes_after(rewrite->base, rewrite->passed);
    stretch.size = place > stretch.data ? (size_t)(place - stretch.data) : 0;
    rewrite->passed += stretch.size;
    rewrite->at += pl_count_code_points(stretch);
}

pleach_status pl_rewrite_insert(pl_rewrite *rewrite, const uint8_t *place, pl_bytes text,
                                pl_stamp origin)
{
    if (!text.size) return PLEACH_OK;
    pass(rewrite, place);
    pl_supersede_put_origin(&rewrite->origins, origin);
    PL_TRY(PL_PUSH(&rewrite->splices, ((pl_splice){.at = rewrite->at, .inserted = text})));
    rewrite->at += pl_count_code_points(text);
    return PLEACH_OK;
}

pleach_status pl_rewrite_remove(pl_rewrite *rewrite, pl_bytes part)
{
    pass(rewrite, part.data);
    if (pl_bytes_after(rewrite->base, rewrite->passed).data != part.data) return PLEACH_OK;
    rewrite->passed += part.size;
    return PL_PUSH(&rewrite->splices, ((pl_splice){.at = rewrite->at, .removed = part}));
}
