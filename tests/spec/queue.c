/* A pop matches the push whose entry it returned. Removing the queue counts as popping all that the
 * removal saw. */
#include "tests/spec/spec.h"

static event_set matched_by(const history *all, event_set pops)
{
    event_set pushes = 0;
    EACH (pop, pops)
        if (all->deeds[pop].popped != NO_EVENT) pushes |= ONLY(all->deeds[pop].popped);
    return pushes;
}

static pleach_status broken(const char *axiom)
{
    return PL_FAIL(PLEACH_EMERGE, "the queue breaks the axiom that %s", axiom);
}

static pleach_status check_pop(const object *queue, size_t pop)
{
    const history *all = queue->all;
    object then = object_at(all, all->past->events[pop].saw, queue->path, PLEACH_QUEUE);
    event_set earlier_pops = with_verb(all, then.own, POP);
    event_set waiting = with_verb(all, then.live, PUSH) & ~matched_by(all, earlier_pops);
    int push = all->deeds[pop].popped;
    if (push == NO_EVENT)
        return waiting ? broken("a pop is empty only if all that it saw was popped") : PLEACH_OK;
    if (!(waiting & ONLY(push)))
        return broken("a pop matches a push that it saw, and did not see popped");
    if (waiting & all->past->events[push].saw)
        return broken("what was pushed before a popped entry is popped");
    if (seen_by(all, matched_by(all, earlier_pops)) & ONLY(push))
        return broken("pops in one order never match pushes in the other");
    return PLEACH_OK;
}

pleach_status spec_queue_axioms(const object *queue)
{
    EACH (pop, with_verb(queue->all, queue->own, POP))
        PL_TRY(check_pop(queue, pop));
    return PLEACH_OK;
}
