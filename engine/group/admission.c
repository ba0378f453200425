#include "engine/group/admission.h"

#include "engine/dag/dag.h"
#include "engine/members/appeal.h"
#include "engine/merge/member_rows.h"

static pleach_status unknown_sender(void)
{
    return PL_FAIL(
        PLEACH_EREFUSED,
        "the sender is not known here as a member: sync with a member that is, or read a "
        "bundle of theirs, first; if you trust the sender, join with its ticket");
}

void pl_admission_dispose(pl_admission *admission)
{
    pl_roster_dispose(&admission->roster);
}

static pl_member member_of(const pl_admission *admission, const pl_device *device)
{
    return pl_roster_member(&admission->roster, pl_roster_first_of(&admission->roster, device));
}

/* {0} for one that is not known, which the merger refuses. */
static pleach_status find_author(pl_member *out, const pl_admission *admission, pl_bytes record)
{
    pl_run run;
    pl_device device;
    size_t body_size;
    pleach_status rc = pl_run_decode_header(&run, &body_size, record);
    memcpy(&device, run.previous.hash, sizeof device);
    if (rc == PLEACH_OK && run.previous.sequence)
        rc = pl_dag_device(&device, admission->merger->tx, run.previous.writer);
    pl_run_dispose(&run);
    *out = rc == PLEACH_OK ? member_of(admission, &device) : (pl_member){0};
    return rc == PLEACH_ENOTFOUND ? PLEACH_OK : rc;
}

static pleach_status judge_author(const pl_member *author, const pl_source *source)
{
    if (author->role >= PLEACH_WRITER) return PLEACH_OK;
    if (author->top_role == PLEACH_READER)
        return PL_FAIL(PLEACH_EREFUSED, "a commit is by '%s', which may only read", author->name);
    if (source->role >= PLEACH_WRITER) return PLEACH_OK;
    if (!source->role) return unknown_sender();
    return PL_FAIL(PLEACH_EREFUSED,
                   "'%s' may no longer write, so its commits are taken only from a writer that "
                   "has accepted them, or once it is a writer again",
                   author->name);
}

static pleach_status follow_members(pl_admission *admission)
{
    pl_roster before = admission->roster;
    const pl_tree *rows = &admission->merger->state.rows.tree;
    pleach_status rc = pl_roster_load(&admission->roster, rows);
    if (rc == PLEACH_OK && admission->has_roster && !admission->source->is_inviter)
        rc = pl_appeal_check(rows->tx, &before, &admission->roster, &admission->source->device);
    pl_roster_dispose(&before);
    PL_TRY(rc);
    pleach_role role = member_of(admission, &admission->source->device).role;
    if (role > admission->source->role) admission->source->role = role;
    admission->has_roster = true;
    admission->merger->has_changed_members = false;
    return PLEACH_OK;
}

pleach_status pl_admit_run(pl_admission *admission, pl_bytes record)
{
    pl_merger *merger = admission->merger;
    uint64_t before = merger->target.commits;
    pl_member author;
    if (!admission->has_roster) PL_TRY(follow_members(admission));
    PL_TRY(find_author(&author, admission, record));

    pleach_status rc = pl_merger_receive(merger, record);
    bool is_new = rc == PLEACH_OK ? merger->target.commits != before
                                  : rc == PLEACH_ECOLLECTED || rc == PLEACH_EDIVERGED;
    if (is_new) PL_TRY(judge_author(&author, admission->source));
    return rc == PLEACH_OK && merger->has_changed_members ? follow_members(admission) : rc;
}

pleach_status pl_admit_source(pl_kv_txn *tx, const pl_source *source)
{
    pl_target main;
    pl_member sender = {.role = source->role};
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK && !sender.role)
        rc = pl_member_by_device(&sender, &(pl_tree){tx, main.root, NULL}, &source->device);
    bool is_admitted = sender.role || !main.commits;
    pl_target_dispose(&main);
    return rc != PLEACH_OK || is_admitted ? rc : unknown_sender();
}
