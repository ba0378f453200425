/* PL_SUPERSEDE edits, which mark a resolution: a commit that settles what could not be merged
 * exactly. One names the events of its sequence that have no effect from then on. If the commit
 * inserts their text anew, it also gives the origin of each insertion, so that none is made
 * twice. Its `at` is a pl_departure. */
#ifndef PL_EGWALKER_SUPERSEDE_H
#define PL_EGWALKER_SUPERSEDE_H

#include "engine/commit/type.h"
#include "types/sequence/egwalker/splice.h"

/* Both append to a supersede edit's `parents`. An origin that is not known is {0}. */
void pl_supersede_put_events(pl_buf *out, const pl_pending_edit *edits, size_t count);
void pl_supersede_put_origin(pl_buf *out, pl_stamp origin);

/* The origin of the next insertion, from a reader of a supersede edit's `parents`. */
pl_stamp pl_supersede_next_origin(pl_reader *reader);

/* Whether `encoded` is a supersede edit that names the event. It comes after all that it names. */
bool pl_supersede_names(pl_bytes encoded, pl_stamp event);

/* Whether `encoded` is a supersede edit that names some of the edits, and no other. */
bool pl_supersedes_only(pl_bytes encoded, const pl_pending_edit *edits, size_t count);

/* Whether every supersede edit among the edits is reversible, and names only events that are among
 * them. */
bool pl_supersedes_are_reversible(const pl_pending_edit *edits, size_t count);

#endif
