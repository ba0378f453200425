/* Pulls, links, clones and bundles, and when each may or must be refused. */
#include "tests/promises/steps.h"

/* In rising order, so that the strictest of several reasons counts. */
typedef enum refusal {
    NEVER,
    MAYBE,
    ALWAYS
} refusal;

typedef struct offer {
    int device;
    commit_set held, collected;
} offer;

typedef struct bundle {
    char path[FOLDER_SIZE];
    int target;
    offer offer;
} bundle;

static bundle bundles[SLOTS];

static offer offer_of(const store *one)
{
    return (offer){one->device, one->holds.refs[MAIN], one->holds.collected};
}

static refusal strictest(refusal a, refusal b)
{
    return a > b ? a : b;
}

static bool has_any(commit_set set)
{
    return set_next(&set, 0) >= 0;
}

/* What comes of showing the signed changes of members. A change of protocol 1 cannot be shown, and
 * one that voids a revocation has a deadline. */
static refusal judge_proof(const commit_set *held, const offer *from)
{
    commit_set both = set_union(from->held, held), news = set_minus(from->held, held);
    commit_set changes = changes_in(&news);
    if (role_in(held, from->device)) return NEVER;
    if (protocol_in(&from->held) < 2) return ALWAYS;
    EACH_COMMIT (index, &changes)
        if (!commits[index].is_signed) return MAYBE;
    return !role_in(&both, from->device) ? ALWAYS : voids_revocation(held, &both) ? MAYBE : NEVER;
}

/* The receiver's members, those that they have admitted in the commits on offer, and those that
 * may have a proof. */
static void find_trusted(bool trusted[DEVICES], const commit_set *held, const offer *from)
{
    commit_set news = set_minus(from->held, held);
    for (int device = 0; device < DEVICES; device++)
        trusted[device] =
            judge_proof(held, &(offer){.device = device, .held = from->held}) != ALWAYS;
    EACH_COMMIT (index, &news)
        if (commits[index].kind == ADMISSION && trusted[commits[index].author])
            trusted[commits[index].subject] = true;
}

static bool has_been_reader(const commit_set *version, int device)
{
    commit_set changes = changes_in(version);
    EACH_COMMIT (index, &changes)
        if (commits[index].subject == device && commits[index].role == PLEACH_READER) return true;
    return false;
}

/* A reader passes on neither the commits of one that may not write, unless a writer's build on
 * them, nor a snapshot that no writer has signed. One that is no admin cannot appeal for ever. */
static refusal judge_role(const offer *own, const offer *from)
{
    const commit_set *held = &own->held;
    commit_set both = set_union(from->held, held), news = set_minus(from->held, held);
    commit_set built_on = {0};
    EACH_COMMIT (index, &news)
        if (role_in(held, commits[index].author) >= PLEACH_WRITER)
            built_on = set_union(built_on, &commits[index].past);
    bool members_change = has_any(changes_in(&news));
    if (role_in(held, from->device) == PLEACH_READER && !members_change && !has_any(ever_collected))
        EACH_COMMIT (index, &news)
            if (!set_has(&built_on, index)) return ALWAYS;
    if (has_been_reader(&both, from->device) &&
        (members_change || role_in(held, from->device) < PLEACH_WRITER)) {
        if (has_any(ever_collected)) return MAYBE;
        EACH_COMMIT (index, &news)
            if (members_change || role_in(held, commits[index].author) < PLEACH_WRITER)
                return MAYBE;
    }
    commit_set revocations = revocations_in(&both);
    return members_change && has_any(revocations) && protocol_in(&both) > 1 &&
                   (role_in(held, from->device) < PLEACH_ADMIN || has_any(revocations_in(&news))) &&
                   set_next(&revocations, set_next(&revocations, 0) + 1) >= 0
               ? MAYBE
               : NEVER;
}

/* A sender that the receiver does not know as a member, and that has no proof, must bring its
 * admission by one. A removal among the commits, or a snapshot in their place, may keep it from
 * that. */
static refusal judge_sender(const offer *own, const offer *from)
{
    const commit_set *held = &own->held;
    bool trusted[DEVICES];
    commit_set both = set_union(from->held, held);
    refusal by_proof = judge_proof(held, from);
    if (by_proof != ALWAYS) return strictest(by_proof, judge_role(own, from));
    find_trusted(trusted, held, from);
    if (!trusted[from->device]) return ALWAYS;
    return has_any(revocations_in(&both)) || !set_contains(held, &from->collected) ||
                   set_meets(&both, &commits_of_kind[BY_LIBRARY]) ||
                   !has_history_for(&both, &own->collected)
               ? MAYBE
               : NEVER;
}

/* A reader makes no resolution. */
static bool needs_writer(pleach_status rc, const store *into)
{
    return rc == PLEACH_ECOLLECTED && has_any(ever_collected) &&
           has_been_reader(&into->holds.refs[MAIN], into->device);
}

static void expect_refusal(pleach_status rc, refusal owed, const char *call)
{
    bool is_refused = owed == ALWAYS || (owed == MAYBE && rc == PLEACH_EREFUSED);
    expect_status(rc, is_refused ? PLEACH_EREFUSED : PLEACH_OK, call);
}

/* What arrives before a refusal is kept, but none of it may be an outsider's. */
static void receive(store *into, const offer *from, pleach_status rc)
{
    bool trusted[DEVICES];
    commit_set before = into->holds.refs[MAIN];
    find_trusted(trusted, &before, from);
    into->merges_by_state = !set_contains(&before, &from->collected) &&
                            !set_contains(&from->held, &into->holds.collected);
    observe(into, MAIN, &from->held, rc == PLEACH_OK);
    into->merges_by_state = false;
    commit_set gained = set_minus(into->holds.refs[MAIN], &before);
    if (trusted[from->device] || set_next(&before, 0) < 0) return;
    EACH_COMMIT (index, &gained)
        if (!trusted[commits[index].author] && commits[index].kind != BY_LIBRARY)
            broken("a commit came in through a removed device: %d, on %s", index, into->name);
}

void transfer_pull(store *into, store *from)
{
    offer own = offer_of(into), offered = offer_of(from);
    refusal owed = judge_sender(&own, &offered);
    if (standing_in(&offered.held, into->device) == REMOVED)
        owed = strictest(owed, judge_proof(&offered.held, &own));
    pleach_status rc = pleach_pull(handle_of(into, MAIN), from->lines[MAIN], NULL);
    if (!needs_writer(rc, into)) expect_refusal(rc, owed, "pleach_pull");
    receive(into, &offered, rc);
}

static bool has_changed_members(const commit_set *version, int device)
{
    commit_set changes = changes_in(version);
    EACH_COMMIT (index, &changes)
        if (commits[index].is_signed && commits[index].author == device) return true;
    return false;
}

/* A link is between devices that know each other or have a proof, and ends when one hears of a
 * removal, or of a revocation that may void its admission. */
static refusal judge_link_end(const offer *own, const offer *peer)
{
    commit_set news = set_minus(peer->held, &own->held), both = set_union(news, &own->held);
    commit_set revocations = revocations_in(role_in(&own->held, peer->device) ? &news : &both);
    refusal owed = judge_sender(own, peer);
    if (judge_proof(&own->held, peer) == ALWAYS) return strictest(MAYBE, owed);
    EACH_COMMIT (index, &revocations) {
        int subject = commits[index].subject;
        if ((commits[index].kind == REMOVAL &&
             (subject == own->device || subject == peer->device)) ||
            has_changed_members(&both, subject) || protocol_in(&both) > first_protocol)
            return strictest(MAYBE, owed);
    }
    return owed;
}

void transfer_sync(store *one, store *other)
{
    pleach_link *link;
    offer first = offer_of(one), second = offer_of(other);
    refusal owed = strictest(judge_link_end(&first, &second), judge_link_end(&second, &first));
    MUST(pleach_link_open(&link, handle_of(one, MAIN), other->lines[MAIN]));
    pleach_status rc = pleach_link_exchange(link, NULL);
    expect_refusal(rc, owed, "pleach_link_exchange");
    pleach_link_close(link);
    receive(one, &second, rc);
    first = offer_of(one);
    receive(other, &first, rc);
}

static bool has_new_head(store *one)
{
    pleach_info *info;
    MUST(pleach_info_get(&info, one->lines[MAIN]));
    bool is_new = commit_find(info->heads) < 0;
    pleach_info_free(info);
    return is_new;
}

void transfer_clone(store *into, store *from)
{
    offer own = offer_of(into), offered = offer_of(from);
    bool is_new = !into->lines[MAIN];
    if (is_new && set_next(&ever_held[into->device], 0) >= 0) return;
    if (is_new) folder_choose(into->folder);
    if (is_new) store_open(into, PLEACH_OPEN_TO_JOIN);
    bool may_invite = role_in(&offered.held, from->device) >=
                      (role_in(&offered.held, into->device) ? PLEACH_READER : PLEACH_ADMIN);
    refusal owed = !may_invite ? ALWAYS : is_new ? NEVER : judge_sender(&own, &offered);
    pleach_status rc = pleach_clone(handle_of(into, MAIN), from->lines[MAIN], NULL);
    if (!needs_writer(rc, into)) expect_refusal(rc, owed, "pleach_clone");
    /* The source may have added the device before the device refused the source. */
    if (may_invite && standing_in(&offered.held, into->device) != MEMBER &&
        (rc == PLEACH_OK || has_new_head(from)))
        observe_member_change(from, ADMISSION, into->device, PLEACH_ADMIN);
    offered = offer_of(from);
    if (is_new && rc != PLEACH_OK)
        store_close(into);
    else
        receive(into, &offered, rc);
}

void bundle_write(store *one, int slot, int target)
{
    pleach_bundle_options options = PLEACH_BUNDLE_OPTIONS_INIT;
    bundle made = {.target = target, .offer = offer_of(one)};
    options.full = target == FOR_FULL;
    options.member = target < DEVICES ? store_name(target * COPIES) : NULL;
    pleach_status owed = standing_in(&made.offer.held, one->device) != MEMBER ? PLEACH_EREFUSED
                         : options.member && standing_in(&made.offer.held, target) != MEMBER
                             ? PLEACH_ENOTFOUND
                         : target == one->device ? PLEACH_EINVAL
                                                 : PLEACH_OK;
    folder_choose(made.path);
    expect_status(pleach_bundle_write(NULL, handle_of(one, MAIN), made.path, &options), owed,
                  "pleach_bundle_write");
    if (owed == PLEACH_OK) bundles[slot] = made;
}

/* A bundle that is not full leaves out what its addressees have acknowledged, from whichever of
 * their copies, and has no snapshot to stand in for history. */
static bool may_lack_basis(const store *reader, const bundle *file)
{
    const commit_set *held = &reader->holds.refs[MAIN];
    commit_set news = set_minus(file->offer.held, held), both = set_union(news, held);
    bool is_addressee = file->target == FOR_ANY ? reader->device != file->offer.device
                                                : reader->device == file->target;
    if (file->target == FOR_FULL || set_next(&news, 0) < 0) return false;
    return !is_addressee || set_meets(&news, &ever_held[reader->device]) ||
           set_meets(&news, &file->offer.collected) ||
           set_meets(&both, &commits_of_kind[BY_LIBRARY]) ||
           !has_history_for(&both, &reader->holds.collected);
}

void bundle_read(store *one, int slot)
{
    const bundle *file = &bundles[slot];
    offer own = offer_of(one);
    if (!file->path[0]) return;
    refusal owed = standing_in(&file->offer.held, one->device) != MEMBER
                       ? ALWAYS
                       : judge_sender(&own, &file->offer);
    pleach_status rc = pleach_bundle_read(NULL, handle_of(one, MAIN), file->path, NULL);
    if ((rc == PLEACH_ECOLLECTED && may_lack_basis(one, file)) || needs_writer(rc, one))
        trace("%s, as it may", pleach_message(rc));
    else
        expect_refusal(rc, owed,
                       file->target == FOR_FULL ? "reading a full bundle" : "reading a bundle");
    receive(one, &file->offer, rc);
}
