/* The elements that a splice removes by name: keeping them as old values, and putting them back
 * into the splice for whatever reads history backwards. */
#ifndef PL_SEQUENCE_REMOVED_H
#define PL_SEQUENCE_REMOVED_H

#include "types/sequence/sequence.h"

/* The code points that the edits remove by name. */
uint64_t pl_removed_by_name(const pl_pending_edit *edits, size_t count);

/* Call with an event's edits before they are applied. `place` is their commit's, or NULL if that
 * saw the sequence as it is. Keeps nothing where the history does not tell what it saw. */
pleach_status pl_removed_keep(pl_state *state, const pl_pending_edit *edits, size_t count,
                              const pl_place *place);

/* If any of the edits removes by name, points `*edits` at copies in `room` that do not.
 * PLEACH_ECOLLECTED if an old value has been given up. */
pleach_status pl_removed_recall(const pl_pending_edit **edits, pl_pending_edits *room, size_t count,
                                const pl_tree *merge_history);

#endif
