/* Children alone would be taken for a map. So where a resolution keeps something inside a list that
 * one side has removed, it keeps the list, as a write inside an element does. */
#ifndef PL_SEQUENCE_ENCLOSING_H
#define PL_SEQUENCE_ENCLOSING_H

#include "engine/reconcile/conflict.h"

/* `is_left` says whether the object of the conflict has any elements in the end. */
pleach_status pl_enclosing_lists_keep(const pl_conflict *conflict, bool is_left);

#endif
