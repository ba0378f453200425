#include "tests/promises/members.h"

#include <string.h>

unsigned first_protocol = 2;

/* Of the changes that count in a version, those that stand and those that are void. */
typedef struct verdict {
    commit_set changes, standing, voided;
} verdict;

static commit_set last_asked;
static verdict last_verdict;

unsigned protocol_in(const commit_set *version)
{
    return set_meets(version, &commits_of_kind[UPGRADE]) ? 2 : first_protocol;
}

commit_set changes_in(const commit_set *version)
{
    commit_set all = set_union(commits_of_kind[ADMISSION], &commits_of_kind[REMOVAL]);
    all = set_union(all, &commits_of_kind[ROLE_CHANGE]);
    commit_set others = set_minus(all, version);
    return set_minus(all, &others);
}

commit_set revocations_in(const commit_set *version)
{
    commit_set changes = changes_in(version), found = {0};
    EACH_COMMIT (index, &changes)
        if (commits[index].role != PLEACH_ADMIN) set_put(&found, index);
    return found;
}

static bool is_senior(int a, int b)
{
    const commit *first = &commits[a], *second = &commits[b];
    if (first->is_signed != second->is_signed) return second->is_signed;
    if (first->timestamp != second->timestamp) return first->timestamp < second->timestamp;
    return first->id.writer < second->id.writer;
}

static bool revokes(int revocation, int grant)
{
    int basis = commits[revocation].kind == REMOVAL ? commits[grant].admission : grant;
    return commits[revocation].subject == commits[grant].subject &&
           commits[revocation].role != PLEACH_ADMIN &&
           !set_has(&commits[basis].follows, revocation);
}

static commit_set rivals_of(const verdict *v, int change)
{
    commit_set found = {0};
    EACH_COMMIT (index, &v->changes)
        if (index != change && commits[change].grant >= 0 &&
            (commits[index].is_signed || commits[change].is_signed) &&
            !set_has(&commits[index].follows, change) && revokes(index, commits[change].grant))
            set_put(&found, index);
    return found;
}

static commit_set grounds_of(int change)
{
    commit_set found = {0};
    if (commits[change].grant >= 0) set_put(&found, commits[change].grant);
    if (commits[change].kind == ROLE_CHANGE && commits[change].role == PLEACH_ADMIN)
        set_put(&found, commits[change].admission);
    return found;
}

static commit_set undecided_in(const verdict *v)
{
    return set_minus(set_minus(v->changes, &v->standing), &v->voided);
}

static bool decide_one(verdict *v)
{
    commit_set open = undecided_in(v);
    EACH_COMMIT (index, &open) {
        commit_set grounds = grounds_of(index), rivals = rivals_of(v, index);
        if (set_meets(&grounds, &v->voided) || set_meets(&rivals, &v->standing))
            set_put(&v->voided, index);
        else if (set_contains(&v->standing, &grounds) && set_contains(&v->voided, &rivals))
            set_put(&v->standing, index);
        else
            continue;
        return true;
    }
    return false;
}

/* The undecided changes on which this one depends, directly or not. */
static commit_set awaited_by(const verdict *v, int change)
{
    commit_set found = {0}, before, decided = set_union(v->standing, &v->voided);
    set_put(&found, change);
    do {
        before = found;
        EACH_COMMIT (index, &before) {
            commit_set grounds = grounds_of(index);
            commit_set direct = set_minus(set_union(rivals_of(v, index), &grounds), &decided);
            found = set_union(found, &direct);
        }
    } while (!set_contains(&before, &found));
    return found;
}

static bool awaits_only_its_cycle(const verdict *v, int change)
{
    commit_set awaited = awaited_by(v, change);
    EACH_COMMIT (index, &awaited) {
        commit_set back = awaited_by(v, index);
        if (!set_has(&back, change)) return false;
    }
    return true;
}

static bool let_senior_win(verdict *v)
{
    commit_set open = undecided_in(v);
    int best = -1;
    EACH_COMMIT (index, &open) {
        commit_set grounds = grounds_of(index);
        if (!set_contains(&v->standing, &grounds) || !awaits_only_its_cycle(v, index)) continue;
        if (best < 0 || (commits[index].grant == commits[best].grant
                             ? is_senior(index, best)
                             : is_senior(commits[index].grant, commits[best].grant)))
            best = index;
    }
    if (best < 0) return false;
    commit_set rivals = rivals_of(v, best);
    set_put(&v->standing, best);
    v->voided = set_union(v->voided, &rivals);
    return true;
}

/* At protocol 1, an admission takes away the removals that it has seen. */
static verdict judge(const commit_set *version)
{
    commit_set changes = changes_in(version), gone = {0};
    if (memcmp(&changes, &last_asked, sizeof changes) == 0) return last_verdict;
    EACH_COMMIT (admission, &changes)
        EACH_COMMIT (removal, &changes)
            if (commits[admission].kind == ADMISSION && !commits[admission].is_signed &&
                commits[removal].kind == REMOVAL && set_has(&commits[admission].past, removal) &&
                commits[removal].subject == commits[admission].subject)
                set_put(&gone, removal);
    verdict v = {.changes = set_minus(changes, &gone)};
    while (decide_one(&v) || let_senior_win(&v))
        continue;
    last_asked = changes;
    return last_verdict = v;
}

static commit_set revocations_of(const verdict *v, int grant, bool removals_only)
{
    commit_set found = {0};
    EACH_COMMIT (index, &v->standing)
        if (revokes(index, grant) && (!removals_only || commits[index].kind == REMOVAL))
            set_put(&found, index);
    return found;
}

/* The latest that is in force, or -1. */
static int admission_of(const verdict *v, int device)
{
    int latest = -1;
    EACH_COMMIT (index, &v->standing) {
        if (commits[index].kind != ADMISSION || commits[index].subject != device) continue;
        commit_set removals = revocations_of(v, index, true);
        if (set_next(&removals, 0) < 0 && (latest < 0 || is_senior(latest, index))) latest = index;
    }
    return latest;
}

/* The most senior that is in force or, with a `rival`, that this junior has revoked; or -1. */
static int choose_grant(const verdict *v, int device, int rival)
{
    int best = -1;
    EACH_COMMIT (grant, &v->standing) {
        if (commits[grant].subject != device || commits[grant].role != PLEACH_ADMIN) continue;
        commit_set against = revocations_of(v, grant, false);
        bool will_do = rival < 0 && set_next(&against, 0) < 0;
        EACH_COMMIT (index, &against)
            will_do |= commits[index].author == rival && is_senior(grant, commits[index].grant);
        if (will_do && (best < 0 || is_senior(grant, best))) best = grant;
    }
    return best;
}

pleach_role role_in(const commit_set *version, int device)
{
    verdict v = judge(version);
    commit_set superseded = {0};
    pleach_role lowest = choose_grant(&v, device, -1) < 0 ? PLEACH_WRITER : PLEACH_ADMIN;
    if (admission_of(&v, device) < 0) return 0;
    EACH_COMMIT (index, &v.standing)
        if (commits[index].subject == device)
            superseded = set_union(superseded, &commits[index].follows);
    commit_set latest = set_minus(v.standing, &superseded);
    EACH_COMMIT (index, &latest)
        if (commits[index].subject == device && commits[index].role < lowest)
            lowest = commits[index].role;
    return lowest;
}

standing standing_in(const commit_set *version, int device)
{
    commit_set changes = changes_in(version);
    if (role_in(version, device)) return MEMBER;
    EACH_COMMIT (index, &changes)
        if (commits[index].subject == device) return REMOVED;
    return STRANGER;
}

bool voids_revocation(const commit_set *version, const commit_set *later)
{
    commit_set before = judge(version).standing, after = judge(later).voided;
    commit_set revocations = revocations_in(&before);
    return set_meets(&revocations, &after);
}

bool may_appeal(const commit_set *version, int device, int rival)
{
    verdict v = judge(version);
    return protocol_in(version) > 1 && rival != device && choose_grant(&v, device, rival) >= 0;
}

void change_complete(int index)
{
    commit *made = &commits[index];
    commit_set self = {0};
    set_put(&self, index);
    commit_set past = set_minus(made->past, &self);
    bool is_admin = role_in(&past, made->author) == PLEACH_ADMIN;
    verdict v = judge(&past);
    made->is_signed = index && protocol_in(&past) > 1;
    made->admission = made->kind == ADMISSION ? index : admission_of(&v, made->subject);
    made->grant = made->is_signed ? choose_grant(&v, made->author, is_admin ? -1 : made->subject)
                                  : admission_of(&v, made->author);
    if (!made->is_signed) return;

    /* An appeal follows none of the revocations that it answers. */
    commit_set answered = revocations_of(&v, made->grant, false);
    EACH_COMMIT (earlier, &v.changes) {
        if (set_has(&answered, earlier) || set_meets(&answered, &commits[earlier].follows))
            continue;
        set_put(&made->follows, earlier);
    }
}
