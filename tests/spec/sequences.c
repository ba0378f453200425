/* The specification of text and lists: the tree of FugueMax (Weidner and Kleppmann, 2023), in which
 * removed places stay for good. The library has no such tree. Every replica's order is read off
 * this one, so the order of two elements never differs between any two moments or replicas. */
#include "tests/spec/spec.h"

#define ROOT NO_EVENT

static event_set places_of(const object *sequence)
{
    const history *all = sequence->all;
    return with_verb(all, sequence->own, TYPE) | with_verb(all, sequence->own, INSERT) |
           with_verb(all, sequence->own, MOVE);
}

static size_t index_in(const event_list *list, int wanted)
{
    size_t at = 0;
    while (at < list->count && list->items[at] != wanted)
        at++;
    return at;
}

static event_set children_of(const history *all, event_set places, int parent, bool left)
{
    event_set found = 0;
    EACH (e, places)
        if (all->deeds[e].parent == parent && all->deeds[e].is_left_child == left) found |= ONLY(e);
    return found;
}

static event_set with_descendants(const history *all, event_set places, event_set tops)
{
    EACH (e, places) /* A child is later than its parent. */
        if (all->deeds[e].parent != ROOT && tops & ONLY(all->deeds[e].parent)) tops |= ONLY(e);
    return tops;
}

/* Left children go by time. Right children go by their right origins, the furthest first, and then
 * by time. `order` has those origins, which are older than they are. */
static bool precedes(const history *all, const event_list *order, int first, int second)
{
    const deed *a = &all->deeds[first], *b = &all->deeds[second];
    if (!a->is_left_child && a->right_origin != b->right_origin)
        return index_in(order, a->right_origin) > index_in(order, b->right_origin);
    return all->past->events[first].time < all->past->events[second].time;
}

/* In order, a node has its left subtrees before it and its right ones after. */
static size_t find_position(const history *all, const event_list *order, event_set placed,
                            int added)
{
    const deed *made = &all->deeds[added];
    event_set passed = 0; /* The siblings that lie between it and its parent. */
    EACH (sibling, children_of(all, placed, made->parent, made->is_left_child))
        if (precedes(all, order, (int)sibling, added) != made->is_left_child)
            passed |= ONLY(sibling);
    size_t distance = (size_t)__builtin_popcountll(with_descendants(all, placed, passed));
    if (made->parent == ROOT) return distance;
    size_t parent = index_in(order, made->parent);
    return made->is_left_child ? parent - distance : parent + 1 + distance;
}

static event_list order_places(const object *sequence)
{
    event_list order = {0};
    event_set placed = 0;
    EACH (e, places_of(sequence)) {
        size_t at = find_position(sequence->all, &order, placed, (int)e);
        memmove(order.items + at + 1, order.items + at, (order.count++ - at) * sizeof *order.items);
        order.items[at] = (int)e;
        placed |= ONLY(e);
    }
    return order;
}

/* An element shows at its latest place, unless anything has removed it. */
static bool shows(const object *sequence, int place)
{
    const history *all = sequence->all;
    int element = all->deeds[place].element;
    if (!(sequence->live & ONLY(element))) return false;
    if (sequence->type == PLEACH_LIST &&
        seen_by(all, removals_over(all, sequence->seen, all->deeds[element].element_path)) &
            ONLY(element))
        return false;
    EACH (e, sequence->own) {
        const deed *other = &all->deeds[e];
        if (other->taken & ONLY(element) ||
            (other->verb == MOVE && other->element == element &&
             all->past->events[e].time > all->past->events[place].time))
            return false;
    }
    return true;
}

event_list spec_elements(const object *sequence)
{
    event_list order = order_places(sequence), elements = {0};
    for (size_t i = 0; i < order.count; i++)
        if (shows(sequence, order.items[i]))
            elements.items[elements.count++] = sequence->all->deeds[order.items[i]].element;
    return elements;
}

void spec_place(deed *made, const object *sequence, size_t at)
{
    event_list order = order_places(sequence);
    size_t next = 0;
    while (at)
        at -= shows(sequence, order.items[next++]);
    int left = next ? order.items[next - 1] : ROOT;
    made->right_origin = next < order.count ? order.items[next] : NO_EVENT;
    made->is_left_child = children_of(sequence->all, places_of(sequence), left, false) != 0;
    made->parent = made->is_left_child ? made->right_origin : left;
}
