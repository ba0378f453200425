/* Settling a sequence whose two sides cannot be merged by their history. The base's history goes
 * on, the other side's events are superseded, and a new event has their effect. */
#ifndef PL_SEQUENCE_RESOLVE_H
#define PL_SEQUENCE_RESOLVE_H

#include "types/sequence/sequence.h"

/* For pl_type. */
pleach_status pl_sequence_resolve(const pl_conflict *conflict);

#endif
