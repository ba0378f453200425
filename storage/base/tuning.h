/* A size at which something is split, cut, batched or forgotten. Tests of few rows never reach the
 * real ones, so tests/tools/miniature.sh builds the library with sizes that they do. The stores of
 * such a build are not in the store format. */
#ifndef PL_BASE_TUNING_H
#define PL_BASE_TUNING_H

#ifdef PL_MINIATURE
#define PL_TUNED(real, miniature) (miniature)
#else
#define PL_TUNED(real, miniature) (real)
#endif

#endif
