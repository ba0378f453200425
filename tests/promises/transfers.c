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

/* The receiver's members, and those that they have admitted in the commits on offer. */
static void find_trusted(bool trusted[DEVICES], const commit_set *held, const offer *from)
{
    commit_set news = set_minus(from->held, held);
    for (int device = 0; device < DEVICES; device++)
        trusted[device] = standing_in(held, device) == MEMBER;
    EACH_COMMIT (index, &news)
        if (commits[index].kind == ADMISSION && trusted[commits[index].author])
            trusted[commits[index].subject] = true;
}

/* A sender that the receiver does not know as a member must show its admission by one. A removal
 * among the commits, or a snapshot in their place, may keep it from that. */
static refusal judge_sender(const offer *own, const offer *from)
{
    const commit_set *held = &own->held;
    bool trusted[DEVICES];
    commit_set both = set_union(from->held, held);
    if (standing_in(held, from->device) == MEMBER) return NEVER;
    find_trusted(trusted, held, from);
    if (!trusted[from->device]) return ALWAYS;
    return set_meets(&both, &commits_of_kind[REMOVAL]) || !set_contains(held, &from->collected) ||
                   set_meets(&both, &commits_of_kind[BY_LIBRARY]) ||
                   !has_history_for(&both, &own->collected)
               ? MAYBE
               : NEVER;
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
    refusal owed =
        standing_in(&offered.held, into->device) == REMOVED ? ALWAYS : judge_sender(&own, &offered);
    pleach_status rc = pleach_pull(handle_of(into, MAIN), from->lines[MAIN], NULL);
    expect_refusal(rc, owed, "pleach_pull");
    receive(into, &offered, rc);
}

/* A link is between devices that know each other, and ends when one hears of a removal. */
static refusal judge_link_end(const offer *own, const offer *peer)
{
    commit_set news = set_minus(peer->held, &own->held);
    if (standing_in(&own->held, peer->device) != MEMBER)
        return strictest(MAYBE, judge_sender(own, peer));
    EACH_COMMIT (index, &news)
        if (commits[index].kind == REMOVAL &&
            (commits[index].subject == own->device || commits[index].subject == peer->device))
            return MAYBE;
    return NEVER;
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
    bool may_invite = standing_in(&offered.held, from->device) == MEMBER;
    refusal owed = !may_invite ? ALWAYS : is_new ? NEVER : judge_sender(&own, &offered);
    pleach_status rc = pleach_clone(handle_of(into, MAIN), from->lines[MAIN], NULL);
    expect_refusal(rc, owed, "pleach_clone");
    /* The source may have added the device before the device refused the source. */
    if (may_invite && standing_in(&offered.held, into->device) != MEMBER &&
        (rc == PLEACH_OK || has_new_head(from)))
        observe_member_change(from, ADMISSION, into->device);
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
    if (rc == PLEACH_ECOLLECTED && may_lack_basis(one, file))
        trace("%s, as it may", pleach_message(rc));
    else
        expect_refusal(rc, owed,
                       file->target == FOR_FULL ? "reading a full bundle" : "reading a bundle");
    receive(one, &file->offer, rc);
}
