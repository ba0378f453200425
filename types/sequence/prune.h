/* Forgetting the events that no merge can need any more. */
#ifndef PL_SEQUENCE_PRUNE_H
#define PL_SEQUENCE_PRUNE_H

#include "types/sequence/sequence.h"

/* For pl_type. */
pleach_status pl_sequence_prune(const pl_pruning *pruning);

#endif
