/* Whose commits a store takes from whom, by any route.
 *
 * A device can always write from an old version, in which it still had its role. So a writer may
 * pass on the commits of any device that has ever been a writer, since it has accepted them. A
 * reader may pass on only those of present writers, and what these build on. A device that is new
 * here may pass on only the former, until it has brought the commit that added it. */
#ifndef PL_GROUP_ADMISSION_H
#define PL_GROUP_ADMISSION_H

#include "engine/members/standing.h"
#include "engine/merge/merger.h"

typedef struct pl_source {
    pl_device device;
    pleach_role role; /* The highest that it has shown; 0 unless it is known to be a member. */
    bool is_inviter;  /* The user has given its ticket, and so trusts it. */
} pl_source;

/* For the runs of one write. Starts as {0}, and the caller sets the first two. */
typedef struct pl_admission {
    pl_merger *merger;
    pl_source *source;
    pl_roster roster;
    bool has_roster;
} pl_admission;

void pl_admission_dispose(pl_admission *admission);

/* Takes the next run off a stream; `out` is empty if none is there. */
typedef pleach_status (*pl_next_run_fn)(pl_bytes *out, pl_bytes *later);

/* As pl_merger_receive(), or PLEACH_EREFUSED. `next` reads the runs that follow from `later`. */
pleach_status pl_admit_run(pl_admission *admission, pl_bytes record, pl_next_run_fn next,
                           pl_bytes later);

/* PLEACH_EREFUSED unless it is a member, or the store has yet to learn who is. */
pleach_status pl_admit_source(pl_kv_txn *tx, const pl_source *source);

#endif
