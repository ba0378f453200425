/* The elements that several copies of one action insert. Copies that put an element between the
 * same two others share its item, so what is typed into either lands in both. Otherwise it has
 * several places, and shows in the one nearest the start. */
#ifndef PL_EGWALKER_COPIES_H
#define PL_EGWALKER_COPIES_H

#include "storage/tree/draft.h"
#include "types/sequence/egwalker/items.h"

/* Starts as {0}. */
typedef struct pl_copies {
    pl_draft stretches; /* By action and last number: the address of the first item. */
} pl_copies;

/* Notes elements that no earlier copy has inserted. */
pleach_status pl_copies_add(pl_copies *copies, pl_item *item);

/* The item that starts with element `number` of an action, cut to at most `*length`. If there is
 * none, `*out` is NULL, and `*length` is cut to the elements that have none. */
pleach_status pl_copies_find(pl_item **out, uint64_t *length, pl_copies *copies, pl_items *items,
                             uint64_t action, uint64_t number);

/* The place of `twin` that lies between the same two elements as `model`; NULL if there is none. */
pl_item *pl_copies_same_place(pl_item *twin, const pl_item *model);

/* Makes `added` another place of `twin`. */
void pl_copies_link(pl_item *twin, pl_item *added);

#endif
