#include "engine/group/admission.h"

#include "engine/dag/dag.h"
#include "engine/merge/member_rows.h"

static pleach_status unknown_sender(void)
{
    return PL_FAIL(
        PLEACH_EREFUSED,
        "the sender is not known here as a member: sync with a member that is, or read a "
        "bundle of theirs, first; if you trust the sender, join with its ticket");
}

static pleach_status is_member(bool *out, const pl_tree *state, const pl_device *device)
{
    pl_member member = {0};
    pleach_status rc = pl_member_by_device(&member, state, device);
    *out = pl_is_member(&member);
    return rc;
}

static pleach_status is_by_member(bool *out, pl_merger *merger, pl_bytes record)
{
    pl_run run;
    pl_device device;
    size_t body_size;
    pleach_status rc = pl_run_decode_header(&run, &body_size, record);
    memcpy(&device, run.previous.hash, sizeof device);
    if (rc == PLEACH_OK && run.previous.sequence)
        rc = pl_dag_device(&device, merger->tx, run.previous.writer);
    pl_run_dispose(&run);
    return rc == PLEACH_OK ? is_member(out, &merger->state.rows.tree, &device) : rc;
}

pleach_status pl_admit_run(pl_merger *merger, pl_source *source, pl_bytes record)
{
    uint64_t before = merger->target.commits;
    bool by_member = true;
    if (!source->is_trusted)
        PL_TRY(is_member(&source->is_trusted, &merger->state.rows.tree, &source->device));
    if (!source->is_trusted) PL_TRY(is_by_member(&by_member, merger, record));
    pleach_status rc = pl_merger_receive(merger, record);
    bool is_new = rc == PLEACH_OK ? merger->target.commits != before : rc == PLEACH_ECOLLECTED;
    return is_new && !by_member ? unknown_sender() : rc;
}

pleach_status pl_admit_source(pl_kv_txn *tx, const pl_source *source)
{
    pl_target main;
    bool admitted = source->is_trusted;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    admitted |= !main.commits;
    if (rc == PLEACH_OK && !admitted)
        rc = is_member(&admitted, &(pl_tree){tx, main.root, NULL}, &source->device);
    pl_target_dispose(&main);
    return rc != PLEACH_OK || admitted ? rc : unknown_sender();
}
