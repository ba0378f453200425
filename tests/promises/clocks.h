/* What holds of time, however the clocks are set. */
#ifndef PROMISES_CLOCKS_H
#define PROMISES_CLOCKS_H

#include "tests/promises/steps.h"

/* The commit that the line has just made shows the store's clock. */
void clocks_check_commit(store *one, int line);

/* Sets all clocks right. Once they have synced, the stores must be ordered by real time. The graph
 * does not learn of these writes, so this comes last. */
void clocks_expect_recovery(store *const *group, size_t count);

#endif
