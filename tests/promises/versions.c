/* Tags, branches, merges and old versions. */
#include "tests/promises/steps.h"

/* An old version is rebuilt from main, so both need their history. */
static bool may_be_gone(const store *one, const commit_set *version)
{
    return !has_history_for(version, &one->holds.collected) ||
           !has_history_for(&one->holds.refs[MAIN], &one->holds.collected) ||
           is_overruled(version, &one->holds.refs[MAIN]);
}

bool version_resolve(named_version *out, const store *one, int version)
{
    *out = (named_version){0};
    if (version < REFS) {
        (void)snprintf(out->name, sizeof out->name, "%s", ref_name(version));
        out->commits = one->holds.refs[version];
        return has_ref(one, version);
    }
    commit_set eligible = set_minus(one->holds.refs[MAIN], &commits_of_kind[BY_LIBRARY]);
    int index = commit_counted_back(&eligible, &eligible, version - FIRST_COMMIT);
    trace("@%d is commit %d", version - FIRST_COMMIT, index);
    (void)pleach_commit_name(out->name, &commits[index].id);
    out->commits = commits[index].past;
    out->may_be_gone = may_be_gone(one, &out->commits);
    return true;
}

static bool succeeds(pleach_status rc, bool may_fail, const char *call)
{
    expect_status(rc, rc == PLEACH_ECOLLECTED && may_fail ? rc : PLEACH_OK, call);
    return rc == PLEACH_OK;
}

void ref_create(store *one, int ref, int version)
{
    named_version start;
    if (has_ref(one, ref) || !version_resolve(&start, one, version)) return;
    pleach_status rc = (ref < FIRST_TAG ? pleach_branch_create : pleach_tag_create)(
        handle_of(one, MAIN), ref_name(ref), start.name);
    if (!succeeds(rc, start.may_be_gone, "making a tag or a branch")) return;
    one->holds.refs[ref] = start.commits;
    observe_version(one, ref_name(ref), &start.commits, false);
}

static void delete_branch(store *one, int ref)
{
    commit_set elsewhere = {0};
    for (int line = 0; line < LINES; line++)
        if (line != ref) elsewhere = set_union(elsewhere, &one->holds.refs[line]);
    bool is_merged = set_contains(&elsewhere, &one->holds.refs[ref]);
    pleach_close(one->lines[ref]);
    one->lines[ref] = NULL;
    expect_status(pleach_branch_delete(handle_of(one, MAIN), ref_name(ref), false),
                  is_merged ? PLEACH_OK : PLEACH_EBUSY, "pleach_branch_delete");
    if (!is_merged) MUST(pleach_branch_delete(handle_of(one, MAIN), ref_name(ref), true));
}

void ref_delete(store *one, int ref)
{
    if (!has_ref(one, ref)) return;
    observe_version(one, ref_name(ref), &one->holds.refs[ref], false);
    if (ref < FIRST_TAG)
        delete_branch(one, ref);
    else
        MUST(pleach_tag_delete(handle_of(one, MAIN), ref_name(ref)));
    one->holds.refs[ref] = (commit_set){0};
}

/* A tag or a branch merges with main, either way, whatever is collected. Two that are both behind
 * main may have a merge whose history is gone. */
void version_merge(store *one, int line, int version)
{
    named_version other;
    if (!version_resolve(&other, one, version)) return;
    commit_set merged = set_union(other.commits, &one->holds.refs[line]);
    bool may_fail =
        other.may_be_gone || (line != MAIN && version != MAIN && may_be_gone(one, &merged));
    bool is_refused = line == MAIN && !set_contains(&one->holds.refs[MAIN], &merged) &&
                      role_in(&one->holds.refs[MAIN], one->device) == PLEACH_READER;
    pleach_status rc = pleach_merge(handle_of(one, line), other.name);
    if (is_refused && !(may_fail && rc == PLEACH_ECOLLECTED))
        expect_status(rc, PLEACH_EREFUSED, "pleach_merge");
    bool is_merged = !is_refused && succeeds(rc, may_fail, "pleach_merge");
    observe(one, line, is_merged ? &other.commits : NULL, is_merged);
}

void version_look(store *one, int first, int second)
{
    named_version a, b;
    char name[2 * PLEACH_COMMIT_NAME_SIZE];
    if (!version_resolve(&a, one, first)) return;
    if (first == second || !version_resolve(&b, one, second)) {
        observe_version(one, a.name, &a.commits, a.may_be_gone);
        return;
    }
    commit_set merged = set_union(a.commits, &b.commits);
    (void)snprintf(name, sizeof name, "%s+%s", a.name, b.name);
    observe_version(one, name, &merged,
                    a.may_be_gone || b.may_be_gone || may_be_gone(one, &merged));
}
