/* The steps that make commits. */
#include "tests/promises/clocks.h"
#include "tests/promises/objects.h"
#include "tests/promises/steps.h"

/* NULL if the device may not write, and is refused. */
static pleach *begin(store *one, int line)
{
    pleach *txn;
    bool may_write = role_in(&one->holds.refs[MAIN], one->device) >= PLEACH_WRITER;
    bool may_write_there = role_in(&one->holds.refs[line], one->device) >= PLEACH_WRITER;
    pleach_status rc = pleach_begin(&txn, handle_of(one, line));
    /* Where a branch and main differ about that, the API says nothing. */
    bool is_refused = may_write == may_write_there ? !may_write : rc == PLEACH_EREFUSED;
    expect_status(rc, is_refused ? PLEACH_EREFUSED : PLEACH_OK, "pleach_begin");
    return txn;
}

static void end(store *one, int line, pleach *txn, int index, bool has_changed)
{
    pleach_commit_id id = {0};
    MUST(pleach_commit(txn, &id));
    if (id.sequence && commit_find(&id) < 0) {
        commits[index].id = id;
        one->holds.refs[line] = commits[index].past;
        clocks_check_commit(one, line);
        trace("commit %d, %s", index, pleach_commit_name((char[PLEACH_COMMIT_NAME_SIZE]){0}, &id));
    } else if (has_changed) {
        broken("a write made no commit: on %s", one->name);
    }
}

static void commit_edits(store *one, int line, const step *edits, size_t count)
{
    pleach *txn = begin(one, line);
    bool has_changed = false;
    if (!txn) return;
    int index = commit_add(WRITE, one->device, &one->holds.refs[line]);
    for (size_t i = 0; i < count; i++)
        has_changed |= object_edit(txn, &edits[i], index);
    /* Later edits may have undone the earlier. */
    end(one, line, txn, index, has_changed && count == 1);
}

void write_edits(store *one, int line, const step *edits, size_t count)
{
    commit_edits(one, line, edits, count);
    observe(one, line, NULL, false);
}

/* Each key stands for one put. Tallies and cards are left out, as their edits depend on what is
 * there. */
void write_once(store *one, int line, int object, int key)
{
    static struct {
        commit_set runs;
        int first_token;
    } keys[OBJECTS][2];
    const commit_set *held = &one->holds.refs[line];
    commit_set *runs = &keys[object][key %= 2].runs;
    char name[32];
    pleach *txn = object % KINDS < TALLY ? begin(one, line) : NULL;
    if (!txn) return;
    pleach_rollback(txn);

    pleach_status owed = protocol_in(held) < 2   ? PLEACH_EVERSION
                         : set_meets(held, runs) ? PLEACH_EEXISTS
                                                 : PLEACH_OK;
    (void)snprintf(name, sizeof name, "%s-%d", object_path(object), key);
    expect_status(pleach_begin_once(&txn, handle_of(one, line), name), owed, "pleach_begin_once");
    if (!txn) return;
    int index = commit_add(WRITE, one->device, held);
    if (set_next(runs, 0) < 0)
        keys[object][key].first_token = token_next();
    else
        tokens_repeat(keys[object][key].first_token);
    set_put(runs, index);
    (void)object_edit(txn, &(step){PUT, {0, object, key, object % KINDS == FLAG ? 1 : 3}}, index);
    tokens_repeat(NO_TOKEN);
    end(one, line, txn, index, true);
    observe(one, line, NULL, false);
}

void write_in_openings(store *one, int count)
{
    static const step add = {PUT, {0, COUNTER, 0, 1}};
    for (int i = 0; i < count; i++) {
        store_close(one);
        time_pass(0);
        store_open(one, PLEACH_OPEN_EXISTING);
        commit_edits(one, MAIN, &add, 1);
    }
    observe(one, MAIN, NULL, false);
}

static bool may_be_gone(const store *one, const commit_set *held, const commit_set *reverted)
{
    EACH_COMMIT (index, reverted) {
        commit_set unseen = set_minus(*held, &commits[index].past);
        if (set_has(&one->holds.collected, index) ||
            !has_history_for(held, &one->holds.collected) ||
            set_meets(&unseen, &commits_of_kind[BY_LIBRARY]))
            return true;
    }
    return false;
}

static void end_revert(store *one, int line, pleach *txn, pleach_status rc,
                       const commit_set *reverted)
{
    if (rc == PLEACH_OK) {
        int index = commit_add(WRITE, one->device, &one->holds.refs[line]);
        EACH_COMMIT (each, reverted)
            tokens_revert(each, index);
        end(one, line, txn, index, false);
    } else {
        pleach_rollback(txn);
    }
    observe(one, line, NULL, false);
}

void write_revert(store *one, int line, int back)
{
    const commit_set *held = &one->holds.refs[line];
    commit_set reverted = {0};
    char name[PLEACH_COMMIT_NAME_SIZE];
    int index = commit_counted_back(held, &commits_of_kind[WRITE], back);
    pleach *txn = index < 0 ? NULL : begin(one, line);
    if (!txn) return;
    trace("that is commit %d", index);
    set_put(&reverted, index);
    pleach_status rc = pleach_revert(txn, pleach_commit_name(name, &commits[index].id));
    bool is_gone = rc == PLEACH_ECOLLECTED && may_be_gone(one, held, &reverted);
    expect_status(rc, is_gone ? rc : PLEACH_OK, "pleach_revert");
    end_revert(one, line, txn, rc, &reverted);
}

void write_undo(store *one, int line, int device, int since)
{
    const commit_set *held = &one->holds.refs[line];
    named_version version;
    pleach *txn = version_resolve(&version, one, since) ? begin(one, line) : NULL;
    if (!txn) return;
    commit_set later = set_minus(*held, &version.commits), reverted = {0};
    EACH_COMMIT (index, &later) {
        /* The graph does not know whose the library's commit is, or which edits it made anew. */
        if (commits[index].kind == BY_LIBRARY) reverted = set_union(reverted, &commits[index].past);
        if (commits[index].author == device) set_put(&reverted, index);
    }
    pleach_status rc = pleach_revert_author(txn, store_name(device * COPIES), version.name);
    bool is_gone =
        rc == PLEACH_ECOLLECTED && (version.may_be_gone || may_be_gone(one, held, &reverted));
    pleach_status owed = standing_in(held, device) == STRANGER ? PLEACH_ENOTFOUND : PLEACH_OK;
    expect_status(rc, is_gone ? rc : owed, "pleach_revert_author");
    end_revert(one, line, txn, rc, &reverted);
}
