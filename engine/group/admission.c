#include "engine/group/admission.h"

#include "engine/dag/dag.h"
#include "engine/members/appeal.h"
#include "engine/merge/member_rows.h"

#include <stdlib.h>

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
static pleach_status find_author(pl_member *out, const pl_admission *admission, const pl_run *run)
{
    pl_device device;
    memcpy(&device, run->previous.hash, sizeof device);
    pleach_status rc = run->previous.sequence
                           ? pl_dag_device(&device, admission->merger->tx, run->previous.writer)
                           : PLEACH_OK;
    *out = rc == PLEACH_OK ? member_of(admission, &device) : (pl_member){0};
    return rc == PLEACH_ENOTFOUND ? PLEACH_OK : rc;
}

static bool follows_any(const pl_run *run, const pl_commit_ids *ids)
{
    for (size_t i = ids->count; i-- > 0;)
        if (pl_same_commit(&run->previous, &ids->items[i]) ||
            pl_commit_ids_have(&run->parents, &ids->items[i]))
            return true;
    return false;
}

/* `descendants` has the last commits of a run and of those that are known to build on it. */
static pleach_status look_ahead(bool *is_by_writer, pl_commit_ids *descendants,
                                const pl_admission *admission, pl_bytes record)
{
    pl_run run;
    pl_member author = {0};
    pleach_status rc = pl_run_decode(&run, record);
    if (rc == PLEACH_OK && (!descendants->count || follows_any(&run, descendants))) {
        pl_run_replay(&run, NULL);
        rc = PL_PUSH(descendants, run.last.id);
        if (rc == PLEACH_OK) rc = find_author(&author, admission, &run);
    }
    *is_by_writer = author.role >= PLEACH_WRITER &&
                    pl_is_signed(run.signature, &author.device, PL_SIGNS_COMMIT, run.last.id.hash);
    pl_run_dispose(&run);
    return rc;
}

/* A writer that has built on a run has accepted it, and the hashes prove that. */
static pleach_status is_built_on(bool *out, const pl_admission *admission, pl_bytes record,
                                 pl_next_run_fn next, pl_bytes later)
{
    pl_commit_ids descendants = {0};
    pleach_status rc = PLEACH_OK;
    for (*out = false; rc == PLEACH_OK && record.size && !*out;)
        if ((rc = look_ahead(out, &descendants, admission, record)) == PLEACH_OK)
            rc = next(&record, &later);
    free(descendants.items);
    return rc;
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
                   "has them, or with one that builds on them, or once it is a writer again",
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

pleach_status pl_admit_run(pl_admission *admission, pl_bytes record, pl_next_run_fn next,
                           pl_bytes later)
{
    pl_merger *merger = admission->merger;
    uint64_t before = merger->target.commits;
    pl_member author = {0};
    pl_run header;
    size_t body_size;
    if (!admission->has_roster) PL_TRY(follow_members(admission));
    pleach_status rc = pl_run_decode_header(&header, &body_size, record);
    if (rc == PLEACH_OK) rc = find_author(&author, admission, &header);
    pl_run_dispose(&header);
    PL_TRY(rc);

    bool is_accepted = false;
    if (admission->source->role == PLEACH_READER && author.role < PLEACH_WRITER &&
        author.top_role >= PLEACH_WRITER)
        PL_TRY(is_built_on(&is_accepted, admission, record, next, later));
    rc = pl_merger_receive(merger, record);
    bool is_new = rc == PLEACH_OK ? merger->target.commits != before
                                  : rc == PLEACH_ECOLLECTED || rc == PLEACH_EDIVERGED;
    if (is_new && !is_accepted) PL_TRY(judge_author(&author, admission->source));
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
