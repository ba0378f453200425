/* Going through histories, in search of one that a subject finds fault with. */
#ifndef PL_CHECKER_EXPLORER_H
#define PL_CHECKER_EXPLORER_H

#include "types/checker/scenario.h"

#define PL_MAX_EXPLORED_STEPS 16

/* Both add to `verdict`, which starts as {0}, unless it has a failure already. */

/* Every history of three replicas with up to `steps`, the shortest first. */
pleach_status pl_explore_all(pleach_verdict *verdict, const pl_subject *subject, unsigned steps);

/* Long ones. From one that fails, all steps are left out that it fails without. */
pleach_status pl_explore_at_random(pleach_verdict *verdict, const pl_subject *subject,
                                   unsigned histories, uint64_t seed);

#endif
