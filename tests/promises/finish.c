/* The member that keeps all history, and the final sync. */
#include "tests/promises/clocks.h"
#include "tests/promises/steps.h"

#define MOST_ROUNDS 20

static store *const keeper = &stores[KEEPER];

/* As a copy of the founder that nobody pulls from before the end, it holds no collection back and
 * passes no commit on. */
void keeper_start(void)
{
    *keeper = (store){.name = "keeper", .device = stores->device, .holds = stores->holds};
    folder_choose(keeper->folder);
    MUST(pleach_backup(handle_of(stores, MAIN), keeper->folder));
    store_open(keeper, PLEACH_OPEN_EXISTING);
    MUST(pleach_keep_history(handle_of(keeper, MAIN), true));
}

static bool lacks_some_of(const store *one, const store *other)
{
    return !set_contains(&one->holds.refs[MAIN], &other->holds.refs[MAIN]);
}

void keeper_follow(store *one)
{
    if (!lacks_some_of(keeper, one)) return;
    trace("pull keeper %s", one->name);
    transfer_pull(keeper, one);
}

/* Pulls. If that is refused, it asks to be invited again, and then invites a source that is no
 * member to it, or promotes one. Returns whether either store changed. */
static bool catch_up(store *into, store *from)
{
    commit_set had = into->holds.refs[MAIN], offered = from->holds.refs[MAIN];
    if (!lacks_some_of(into, from)) return false;
    trace("pull %s %s", into->name, from->name);
    transfer_pull(into, from);
    if (lacks_some_of(into, from)) {
        trace("clone %s %s", into->name, from->name);
        transfer_clone(into, from);
    }
    if (lacks_some_of(into, from) && standing_in(&had, from->device) != MEMBER) {
        trace("clone %s %s", from->name, into->name);
        transfer_clone(from, into);
    }
    pleach_role role = role_in(&into->holds.refs[MAIN], from->device);
    if (lacks_some_of(into, from) && role && role < PLEACH_ADMIN) {
        trace("role %s %s 3", into->name, store_name(from->device * COPIES));
        member_change(into, from->device, PLEACH_ADMIN);
    }
    return !set_contains(&had, &into->holds.refs[MAIN]) ||
           !set_contains(&offered, &from->holds.refs[MAIN]);
}

static void converge(store *const *group, size_t count)
{
    bool has_changed = true;
    for (int round = 0; has_changed; round++) {
        if (round == MOST_ROUNDS) broken("the stores do not fall quiet: each round makes commits");
        has_changed = false;
        for (size_t into = 0; into < count; into++)
            for (size_t from = 0; from < count; from++)
                has_changed |= catch_up(group[into], group[from]);
    }
}

static bool is_admin(const store *one)
{
    return role_in(&one->holds.refs[MAIN], one->device) == PLEACH_ADMIN;
}

/* Others depend on an admin to let their commits in, and are held to what each pull owes them. */
static void expect_agreement(store *const *group, size_t count)
{
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++)
            if (is_admin(group[i]) && is_admin(group[j]) && lacks_some_of(group[i], group[j]))
                broken("two stores cannot be brought together: %s and %s", group[i]->name,
                       group[j]->name);
}

static void expect_quiet(store *const *group, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        store *into = group[i], *from = group[(i + 1) % count];
        commit_set had = set_union(into->holds.refs[MAIN], &from->holds.refs[MAIN]);
        trace("pull %s %s", into->name, from->name);
        transfer_pull(into, from);
        if (!set_contains(&had, &into->holds.refs[MAIN]))
            broken("the stores do not fall quiet: another pull makes a commit on %s", into->name);
    }
}

static void read_refs(store *one)
{
    for (int ref = FIRST_BRANCH; ref < REFS; ref++)
        if (has_ref(one, ref)) observe_version(one, ref_name(ref), &one->holds.refs[ref], false);
}

void history_finish(void)
{
    store *group[STORES + 1];
    size_t count = 0;
    for (store *one = stores; one < keeper; one++) {
        if (!one->lines[MAIN]) continue;
        group[count++] = one;
        for (int line = FIRST_BRANCH; line < LINES; line++) {
            if (!has_ref(one, line)) continue;
            trace("merge %s %s", one->name, ref_name(line));
            version_merge(one, MAIN, line);
        }
    }
    /* First without the keeper, whose history would spare the others the hard merges. */
    converge(group, count);
    group[count++] = keeper;
    converge(group, count);
    expect_agreement(group, count);
    expect_quiet(group, count);
    for (size_t i = 0; i < count; i++) {
        trace("check %s", group[i]->name);
        MUST(pleach_check(handle_of(group[i], MAIN)));
        read_refs(group[i]);
        observe_again(group[i]);
    }
    clocks_expect_recovery(group, count);
    for (size_t i = 0; i < count; i++)
        store_close(group[i]);
}
