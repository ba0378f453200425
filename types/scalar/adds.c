#include "types/scalar/adds.h"

pl_adds pl_adds_extend(pl_adds cell, uint64_t sequence, uint32_t salt, uint64_t amount)
{
    if (!cell.are_any) cell.from = cell.to = (pl_point){2 * sequence - 1, 0, salt};
    cell.to = (pl_point){2 * sequence, cell.to.total + amount, salt};
    cell.are_any = true;
    return cell;
}

/* Where a removal has emptied ours meanwhile, only this add is left. */
pl_adds pl_adds_merge_add(pl_adds before, pl_adds ours, pl_adds after)
{
    if (ours.are_any)
        after.from = ours.from;
    else if (before.are_any)
        after.from = before.to;
    return after;
}

pl_adds pl_adds_merge_removal(pl_adds before, pl_adds ours, bool leads_to_start, bool leads_to_end)
{
    if (!ours.are_any || leads_to_start || !leads_to_end) return ours;
    ours.from = before.to;
    ours.are_any = ours.from.position != ours.to.position;
    return ours;
}
