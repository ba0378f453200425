#include "types/sequence/egwalker/walker.h"

#include "storage/tree/rope.h"

#include <stdlib.h>

/* Stands for the whole sequence at the base, however long that was. */
#define PLACEHOLDER_LENGTH ((uint64_t)1 << 62)

enum {
    IN_PREPARED = 1,
    IN_WANTED = 2,
    IN_BOTH = 3
};

typedef struct pl_removal {
    pl_item *item;
    uint64_t length;
    struct pl_removal *next;
} pl_removal;

void pl_walker_dispose(pl_walker *walker)
{
    pl_graph_dispose(&walker->graph);
    pl_draft_dispose(&walker->copies.stretches);
    free(walker->base.items);
    free(walker->heads.items);
    free(walker->prepared.items);
    free(walker->queue.items);
    *walker = (pl_walker){.graph = walker->graph};
}

static void show(pl_item *item, bool prepared, bool merged)
{
    item->shows_prepared = prepared;
    item->shows_merged = merged;
    pl_item_recount(item);
}

static bool is_inserted(const pl_item *first)
{
    for (const pl_item *place = first; place && !place->is_move; place = place->next_place)
        if (place->is_active) return true;
    return false;
}

/* A moved element shows in the place of its latest move, unless it was removed in any, or its
 * insertion is taken out. */
static void refresh(pl_item *item)
{
    const pl_item *prepared = NULL, *merged = NULL;
    bool is_removed = false, has_removals = false;
    if (!item->first_place) {
        show(item, item->is_active && !item->removals, !item->is_removed);
        return;
    }
    for (const pl_item *place = item->first_place; place; place = place->next_place) {
        if (place->is_active) prepared = place;
        merged = place;
        has_removals |= place->removals != 0;
        is_removed |= place->is_removed;
    }
    if (!is_inserted(item->first_place)) prepared = NULL;
    for (pl_item *place = item->first_place; place; place = place->next_place) {
        bool shows_prepared = place == prepared && !has_removals;
        bool shows_merged = place == merged && !is_removed;
        if (place == item || shows_prepared != place->shows_prepared ||
            shows_merged != place->shows_merged)
            show(place, shows_prepared, shows_merged);
    }
}

static const pl_item *merged_place_of(const pl_item *item)
{
    const pl_item *place = item->first_place ? item->first_place : item;
    while (place && !place->shows_merged)
        place = place->next_place;
    return place;
}

void pl_walker_toggle(const pl_op *op, bool active)
{
    uint64_t left = op->is_move ? 1 : op->inserted;
    for (pl_item *item = op->item; item && left; left -= item->length, item = item->next_piece) {
        item->is_active = active;
        refresh(item);
    }
    for (const pl_removal *share = op->shares; share; share = share->next) {
        left = share->length;
        for (pl_item *item = share->item; left; left -= item->length, item = item->next_piece) {
            item->copies = active ? item->copies + 1 : item->copies - 1;
            item->is_active = item->copies != 0;
            refresh(item);
        }
    }
    for (const pl_removal *target = op->removals; target; target = target->next) {
        left = target->length;
        for (pl_item *item = target->item; left; left -= item->length, item = item->next_piece) {
            item->removals = active ? item->removals + 1 : item->removals - 1;
            refresh(item);
        }
    }
}

/* The queue is sorted by index, the latest last. Events in the base are not in it. */
static pleach_status enqueue(pl_walker *walker, const pl_stamps *stamps, unsigned colours)
{
    pl_events *queue = &walker->queue;
    for (size_t i = 0; i < stamps->count; i++) {
        pl_event *event = pl_graph_known(&walker->graph, stamps->items[i]);
        if (!event || !event->index) continue;
        if (!event->colours) {
            PL_TRY(PL_PUSH(queue, event));
            size_t at = queue->count - 1;
            for (; at && queue->items[at - 1]->index > event->index; at--)
                queue->items[at] = queue->items[at - 1];
            queue->items[at] = event;
        }
        event->colours |= colours;
    }
    return PLEACH_OK;
}

static bool is_all_shared(const pl_events *queue)
{
    for (size_t i = 0; i < queue->count; i++)
        if (queue->items[i]->colours != IN_BOTH) return false;
    return true;
}

pleach_status pl_walker_prepare(pl_walker *walker, const pl_stamps *version)
{
    pl_events *queue = &walker->queue;
    if (pl_stamps_equal(&walker->prepared, version)) return PLEACH_OK;
    PL_TRY(enqueue(walker, &walker->prepared, IN_PREPARED));
    PL_TRY(enqueue(walker, version, IN_WANTED));
    while (!is_all_shared(queue)) {
        pl_event *event = queue->items[--queue->count];
        for (size_t i = 0; event->colours != IN_BOTH && i < event->op_count; i++)
            pl_walker_toggle(&event->ops[i], event->colours == IN_WANTED);
        PL_TRY(enqueue(walker, &event->parents, event->colours));
        event->colours = 0;
    }
    while (queue->count)
        queue->items[--queue->count]->colours = 0;
    return pl_stamps_copy(&walker->prepared, version);
}

static uint64_t rank(const pl_item *item)
{
    return pl_item_offset(item, PL_ALL_ITEMS) + 1;
}

static uint64_t left_rank(const pl_item *item)
{
    return item->left_origin ? rank(item->left_origin->item) : 0;
}

/* For items with the same origins. No one event stands for an item that copies may share. */
static bool goes_first(const pl_item *a, const pl_item *b)
{
    if (a->action != b->action) return a->action > b->action;
    return a->action ? a->number < b->number
                     : pl_stamp_compare(a->event->stamp, b->event->stamp) < 0;
}

/* Between a new item's origins lie only concurrent ones. Gives the one that it goes before. */
static pl_item *find_place(const pl_item *added, pl_item *first)
{
    pl_item *place = first;
    bool undecided = false;
    if (first == added->right_origin) return first;
    uint64_t left = left_rank(added), right = rank(added->right_origin);
    for (pl_item *other = first; other != added->right_origin;) {
        uint64_t other_left = left_rank(other);
        if (other_left < left) break;
        if (other_left == left) {
            uint64_t other_right = rank(other->right_origin);
            if (other_right == right && goes_first(added, other)) break;
            undecided = other_right < right;
        }
        other = pl_item_next(other);
        if (!undecided) place = other;
    }
    return place;
}

/* Sets the origins of an item to be inserted at `at`. `*out` is the item after the left one. */
static pleach_status find_origins(pl_item **out, pl_item *model, pl_items *items, uint64_t at)
{
    uint64_t offset = at ? at - 1 : 0;
    pl_item *next = pl_item_at(items, at ? PL_PREPARED : PL_ALL_ITEMS, &offset);
    if (at) {
        PL_TRY(pl_item_split(items, next, offset + 1));
        if (!(model->left_origin = pl_item_end_of(items, next))) return PL_NO_MEMORY();
        next = pl_item_next(next);
    }
    offset = next->is_active ? 0 : pl_item_offset(next, PL_ACTIVE_ITEMS);
    model->right_origin = next->is_active ? next : pl_item_at(items, PL_ACTIVE_ITEMS, &offset);
    *out = next;
    return PLEACH_OK;
}

/* The new item does not show yet. */
static pleach_status insert(pl_item **out, pl_walker *walker, const pl_event *event, uint64_t at,
                            uint64_t length)
{
    pl_item model = {.event = event, .length = length, .is_active = true}, *next;
    PL_TRY(find_origins(&next, &model, &walker->items, at));
    return pl_item_add(out, &walker->items, &model, find_place(&model, next), false);
}

/* The item that starts at `at` of the prepared version, cut to at most `length`. */
static pleach_status isolate(pl_item **out, pl_walker *walker, uint64_t at, uint64_t length)
{
    pl_item *item = pl_item_at(&walker->items, PL_PREPARED, &at);
    if (at) PL_TRY(pl_item_split(&walker->items, item, at));
    *out = at ? item->next_piece : item;
    return pl_item_split(&walker->items, *out, length);
}

typedef struct replay {
    pl_walker *walker;
    pl_event *event;
    pl_effect_fn on_effect;
    void *context;
} replay;

static pleach_status report(const replay *r, const pl_op *op, const pl_item *item, bool removes)
{
    if (!item || !r->on_effect) return PLEACH_OK;
    return r->on_effect(r->context,
                        (pl_effect){(size_t)(op - r->event->ops), removes,
                                    pl_item_offset(item, PL_MERGED),
                                    op->action ? item->number - op->number : 0, item->length});
}

/* Inserts some of the op's elements after the first `done`, or takes a share in another copy's. */
static pleach_status insert_share(pl_item **out, const replay *r, const pl_op *op, uint64_t done)
{
    pl_walker *walker = r->walker;
    pl_item model = {.event = r->event,
                     .length = op->inserted - done,
                     .action = op->action,
                     .number = op->number + done};
    pl_item *twin, *next;
    PL_TRY(pl_copies_find(&twin, &model.length, &walker->copies, &walker->items, model.action,
                          model.number));
    PL_TRY(find_origins(&next, &model, &walker->items, op->at + done));
    const pl_item *before = twin ? merged_place_of(twin) : NULL;
    if (twin) model.length = twin->length;
    if (!twin || !(*out = pl_copies_same_place(twin, &model))) {
        PL_TRY(pl_item_add(out, &walker->items, &model, find_place(&model, next), false));
        if (twin)
            pl_copies_link(twin, *out);
        else
            PL_TRY(pl_copies_add(&walker->copies, *out));
    }
    bool takes_over = before && before != *out && !(*out)->next_place;
    if (takes_over) PL_TRY(report(r, op, before, true));
    (*out)->copies++;
    (*out)->is_active = true;
    refresh(*out);
    return takes_over || !twin ? report(r, op, *out, false) : PLEACH_OK;
}

static pleach_status insert_shares(const replay *r, pl_op *op)
{
    pl_removal **link = &op->shares;
    for (uint64_t done = 0; done < op->inserted; link = &(*link)->next) {
        pl_item *item;
        PL_TRY(insert_share(&item, r, op, done));
        if (!(*link = pl_arena_take(&r->walker->graph.arena, sizeof **link))) return PL_NO_MEMORY();
        **link = (pl_removal){item, item->length, NULL};
        done += item->length;
    }
    return PLEACH_OK;
}

static pleach_status replay_replacement(const replay *r, pl_op *op)
{
    pl_removal **link = &op->removals;
    for (uint64_t left = op->removed; left;) {
        pl_item *item;
        PL_TRY(isolate(&item, r->walker, op->at, left));
        if (!(*link = pl_arena_take(&r->walker->graph.arena, sizeof **link))) return PL_NO_MEMORY();
        **link = (pl_removal){item, item->length, NULL};
        link = &(*link)->next;
        PL_TRY(report(r, op, merged_place_of(item), true));
        item->removals++;
        item->is_removed = true;
        refresh(item);
        left -= item->length;
    }
    if (!op->inserted) return PLEACH_OK;
    if (op->action) return insert_shares(r, op);
    PL_TRY(insert(&op->item, r->walker, r->event, op->at, op->inserted));
    refresh(op->item);
    return report(r, op, op->item, false);
}

static pleach_status replay_move(const replay *r, pl_op *op)
{
    pl_item *source;
    PL_TRY(isolate(&source, r->walker, op->at, 1));
    PL_TRY(insert(&op->item, r->walker, r->event, op->inserted + (op->inserted > op->at), 1));
    const pl_item *before = merged_place_of(source);
    if (!source->first_place) source->first_place = source;
    pl_item **link = &source->next_place;
    while (*link &&
           (!(*link)->is_move || pl_stamp_compare((*link)->event->stamp, r->event->stamp) <= 0))
        link = &(*link)->next_place;
    bool wins = before && !*link;
    op->item->is_move = true;
    op->item->first_place = source->first_place;
    op->item->next_place = *link;
    *link = op->item;
    if (wins) PL_TRY(report(r, op, before, true));
    refresh(op->item);
    return wins ? report(r, op, op->item, false) : PLEACH_OK;
}

pleach_status pl_walker_replay(pl_walker *walker, pl_event *event, pl_effect_fn on_effect,
                               void *context)
{
    replay r = {walker, event, on_effect, context};
    PL_TRY(pl_walker_prepare(walker, &event->parents));
    for (pl_op *op = event->ops; op < event->ops + event->op_count; op++)
        PL_TRY(op->is_move ? replay_move(&r, op) : replay_replacement(&r, op));
    event->index = ++walker->replayed;
    walker->prepared.count = 0;
    PL_TRY(PL_PUSH(&walker->prepared, event->stamp));
    return pl_stamps_advance(&walker->heads, &event->parents, event->stamp);
}

/* The first event of `version` that is still to be replayed; NULL if there is none. */
static pleach_status find_unreplayed(pl_event **out, pl_walker *walker, const pl_stamps *stamps)
{
    const pl_stamps *base = &walker->base;
    uint64_t base_time = base->count ? base->items[base->count - 1].time : 0;
    size_t forgotten = 0;
    *out = NULL;
    if (pl_stamps_equal(stamps, base)) return PLEACH_OK;
    for (size_t i = 0; i < stamps->count && !*out; i++) {
        pl_event *event = NULL;
        if (stamps->items[i].time > base_time)
            PL_TRY(pl_graph_load(&event, &walker->graph, stamps->items[i]));
        forgotten += !event;
        if (event && !event->index) *out = event;
    }
    return stamps->count && !forgotten ? PLEACH_OK : pl_history_is_gone();
}

/* Depth first, so that a branch is replayed in one go, not in turns with those beside it. */
pleach_status pl_walker_catch_up(pl_walker *walker, const pl_stamps *version)
{
    pl_events stack = {0};
    pleach_status rc;
    for (;;) {
        pl_event *top = stack.count ? stack.items[stack.count - 1] : NULL, *first;
        rc = find_unreplayed(&first, walker, top ? &top->parents : version);
        if (rc != PLEACH_OK || (!first && !top)) break;
        stack.count -= !first;
        rc = first ? PL_PUSH(&stack, first) : pl_walker_replay(walker, top, NULL, NULL);
        if (rc != PLEACH_OK) break;
    }
    free(stack.items);
    return rc;
}

pleach_status pl_walker_start(pl_walker *walker, pl_critical_search *search,
                              const pl_stamps *starts, size_t count)
{
    pl_item *placeholder;
    search->graph = &walker->graph;
    PL_TRY(pl_critical_version_find(search, starts, count));
    PL_TRY(pl_stamps_copy(&walker->base, &search->base));
    PL_TRY(pl_stamps_copy(&walker->heads, &walker->base));
    walker->items.arena = &walker->graph.arena;
    PL_TRY(pl_item_add(&placeholder, &walker->items,
                       &(pl_item){.length = PLACEHOLDER_LENGTH, .is_active = true}, NULL, false));
    refresh(placeholder);
    return pl_walker_catch_up(walker, starts);
}

typedef struct pl_lent_labels {
    pl_label inserted, removed;
} pl_lent_labels;

typedef struct loan {
    pl_walker *walker;
    unsigned width;
    const pl_stamp *origin;
    pl_label label;
    pl_bytes text;
} loan;

static pleach_status lend_label(loan *l, pl_item *first, bool removes)
{
    if (!l->label.action) return PLEACH_OK;
    if (!first->labels) {
        if (!(first->labels = pl_arena_take(&l->walker->graph.arena, sizeof *first->labels)))
            return PL_NO_MEMORY();
        *first->labels = (pl_lent_labels){0};
    }
    if (removes)
        first->labels->removed = l->label;
    else
        first->labels->inserted = l->label;
    return PLEACH_OK;
}

static pleach_status lend_stretch(loan *l, pl_item *item, uint64_t left, bool removes)
{
    for (; item && left; left -= item->length, item = item->next_piece) {
        pl_item *first = pl_first_place(item);
        /* What was inserted may come back too, in the place that another copy gave it. */
        if (removes || item->action)
            first->text = pl_take_code_points(&l->text, item->length * l->width);
        if (!removes) item->origin = l->origin;
        PL_TRY(lend_label(l, first, removes));
        l->label.number += item->length;
    }
    return PLEACH_OK;
}

pleach_status pl_walker_lend(pl_walker *walker, const pl_op *op, const pl_splice *splice,
                             unsigned width, const pl_stamp *origin, pl_label label)
{
    loan l = {walker, width, origin, label, splice->removed};
    if (op->is_move && op->item) {
        pl_item *first = op->item->first_place;
        first->text = splice->inserted;
        PL_TRY(lend_label(&l, first, true));
        /* An element whose insertion is taken out goes for that reason, wherever it is. */
        return is_inserted(first) ? lend_label(&l, first, false) : PLEACH_OK;
    }
    for (const pl_removal *target = op->removals; target; target = target->next)
        PL_TRY(lend_stretch(&l, target->item, target->length, true));
    l.text = splice->inserted;
    for (const pl_removal *share = op->shares; share; share = share->next)
        PL_TRY(lend_stretch(&l, share->item, share->length, false));
    return lend_stretch(&l, op->item, op->inserted, false);
}

static bool continues(const pl_difference *last, const pl_difference *next)
{
    return !last->is_prepared && !next->is_prepared && last->prepared_at == next->prepared_at &&
           last->origin == next->origin && last->label.action == next->label.action &&
           (!last->label.action || last->label.number + last->length == next->label.number);
}

pleach_status pl_walker_compare(pl_differences *out, const pl_walker *walker)
{
    uint64_t prepared_at = 0, merged_at = 0, start = 0;
    for (const pl_item *item = pl_item_at(&walker->items, PL_ALL_ITEMS, &start); item;
         item = pl_item_next(item)) {
        const pl_item *first = item->first_place ? item->first_place : item;
        pl_difference found = {prepared_at, merged_at,    item->length, item->shows_prepared,
                               first->text, item->origin, {0}};
        if (first->labels)
            found.label = item->shows_prepared ? first->labels->removed : first->labels->inserted;
        pl_difference *last = out->count ? &out->items[out->count - 1] : NULL;
        prepared_at += item->shows_prepared ? item->length : 0;
        merged_at += item->shows_merged ? item->length : 0;
        if (item->shows_prepared == item->shows_merged) continue;
        if (out->count && continues(last, &found))
            last->length += found.length;
        else
            PL_TRY(PL_PUSH(out, found));
    }
    return PLEACH_OK;
}
