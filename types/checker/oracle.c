#include "types/checker/oracle.h"

#include "types/object/value.h"

/* All the orders of eight events. In a long history, the first that is tried nearly always fits. */
#define MOST_MODEL_CALLS 110000

typedef struct asking {
    pleach_trial trial;
    pl_buf *answer;
    pleach_status status;
} asking;

static void yield(pleach_trial *trial, pleach_value answer)
{
    asking *asked = (asking *)trial;
    asked->status = pl_value_check(&answer);
    if (asked->status == PLEACH_OK) asked->status = pl_value_encode(asked->answer, &answer);
}

pleach_status pl_oracle_ask(pl_buf *answer, const pl_oracle *oracle, pl_question question,
                            const pleach_event *event, pl_bytes value)
{
    static const char *const names[] = {"apply", "read", "specification", "model"};
    const pleach_checker *checker = oracle->checker;
    const pleach_trial_fn functions[] = {checker->apply, checker->read, checker->specification,
                                         checker->model};
    pleach_value given = {0};
    asking asked = {
        {oracle->events, oracle->count, event, value.size ? &given : NULL, checker->context, yield},
        answer,
        PLEACH_OK};
    if (value.size) PL_TRY(pl_value_decode_copy(&given, NULL, value));
    pl_buf_truncate(answer, 0);
    const char *complaint = functions[question](&asked.trial);
    pleach_status rc = complaint
                           ? PL_FAIL(PLEACH_EMERGE, "`%s` says: %s", names[question], complaint)
                           : asked.status;
    pleach_value_dispose(&given);
    return rc;
}

pleach_status pl_orders_check(const pleach_checker *checker)
{
    static const pleach_order mirrors[] = {PLEACH_COMMUTE, PLEACH_AFTER, PLEACH_BEFORE,
                                           PLEACH_BY_TIME};
    const char *const *names = checker->operations;
    for (unsigned a = 0; checker->order && names[a]; a++) {
        for (unsigned b = 0; names[b]; b++) {
            unsigned forth = checker->order(a, b, checker->context);
            pleach_order back = checker->order(b, a, checker->context);
            if (forth >= PL_COUNT(mirrors) ||
                (forth && back && back != mirrors[forth] && back < PL_COUNT(mirrors)))
                return PL_FAIL(PLEACH_EINVAL, "`order` %s for \"%.80s\" and \"%.80s\"",
                               forth < PL_COUNT(mirrors) ? "contradicts itself"
                                                         : "gives no pleach_order",
                               names[a], names[b]);
        }
    }
    return PLEACH_OK;
}

typedef struct ordering {
    const pl_oracle *oracle;
    uint64_t conflicts[PLEACH_MAX_EVENTS], must_follow[PLEACH_MAX_EVENTS];
    pl_buf values[PLEACH_MAX_EVENTS + 1]; /* After so many events. */
    size_t sequence[PLEACH_MAX_EVENTS];   /* The events of the order in hand. */
    pl_buf swapped[2];
    pl_bytes wanted;
    pl_buf *answer;
    size_t calls;
    bool has_fitted;
} ordering;

static pleach_order order_of(const pl_oracle *oracle, size_t first, size_t second)
{
    const pleach_checker *checker = oracle->checker;
    if (!checker->order || first == second) return PLEACH_COMMUTE;
    return checker->order(oracle->events[first].operation, oracle->events[second].operation,
                          checker->context);
}

/* As in replication-aware linearizability: an event that has been overwritten wins no more. */
static void find_constraints(ordering *o)
{
    const pl_oracle *oracle = o->oracle;
    uint64_t overwritten = 0;
    for (size_t a = 0; a < oracle->count; a++) {
        for (size_t b = 0; b < oracle->count; b++)
            if (order_of(oracle, a, b) || order_of(oracle, b, a))
                o->conflicts[a] |= (uint64_t)1 << b;
        o->must_follow[a] = o->conflicts[a] & oracle->events[a].saw;
        overwritten |= o->must_follow[a];
    }
    for (size_t a = 0; a < oracle->count; a++) {
        for (size_t b = 0; b < oracle->count; b++) {
            if (oracle->events[a].saw >> b & 1 || oracle->events[b].saw >> a & 1) continue;
            pleach_order order = order_of(oracle, b, a), mirrored = order_of(oracle, a, b);
            bool wins =
                (order == PLEACH_BEFORE || mirrored == PLEACH_AFTER) && !(overwritten >> a & 1);
            if (wins || (b < a && (order == PLEACH_BY_TIME || mirrored == PLEACH_BY_TIME)))
                o->must_follow[a] |= (uint64_t)1 << b;
        }
    }
}

static const char *name_of(const pl_oracle *oracle, size_t event)
{
    return oracle->checker->operations[oracle->events[event].operation];
}

static pleach_status run_model(pl_buf *after, ordering *o, size_t event, const pl_buf *before)
{
    o->calls++;
    return pl_oracle_ask(after, o->oracle, PL_ASK_MODEL, &o->oracle->events[event],
                         pl_buf_bytes(before));
}

/* Orders are skipped on the word of `order`, so that is put to the test on the last two events. */
static pleach_status check_commuting(ordering *o, size_t count)
{
    size_t first = o->sequence[count - 2], second = o->sequence[count - 1];
    if (o->conflicts[first] >> second & 1) return PLEACH_OK;
    PL_TRY(run_model(&o->swapped[0], o, second, &o->values[count - 2]));
    PL_TRY(run_model(&o->swapped[1], o, first, &o->swapped[0]));
    if (o->swapped[0].size &&
        pl_bytes_equal(pl_buf_bytes(&o->swapped[1]), pl_buf_bytes(&o->values[count])))
        return PLEACH_OK;
    return PL_FAIL(PLEACH_EMERGE,
                   "\"%.80s\" and \"%.80s\" do not commute in the model, so `order` must rank them",
                   name_of(o->oracle, first), name_of(o->oracle, second));
}

/* `asleep` has the events that need not come next: that would be an order that has been tried, but
 * for neighbours that commute. */
static pleach_status try_orders(ordering *o, size_t placed, uint64_t done, uint64_t asleep)
{
    const pl_oracle *oracle = o->oracle;
    pl_bytes value = pl_buf_bytes(&o->values[placed]);
    if (placed == oracle->count) {
        if (placed > 1 && !o->answer->size) PL_TRY(check_commuting(o, placed));
        o->has_fitted = pl_bytes_equal(value, o->wanted);
        return o->has_fitted || !o->answer->size ? pl_buf_assign(o->answer, value) : PLEACH_OK;
    }
    for (size_t i = 0; i < oracle->count && !o->has_fitted && o->calls < MOST_MODEL_CALLS; i++) {
        if ((done | asleep) >> i & 1 || o->must_follow[i] & ~done) continue;
        pl_buf *next = &o->values[placed + 1];
        o->sequence[placed] = i;
        PL_TRY(run_model(next, o, i, &o->values[placed]));
        if (!next->size)
            return PL_FAIL(PLEACH_EMERGE, "`model` yields nothing for \"%.80s\"",
                           name_of(oracle, i));
        PL_TRY(try_orders(o, placed + 1, done | (uint64_t)1 << i, asleep & ~o->conflicts[i]));
        asleep |= (uint64_t)1 << i;
    }
    return PLEACH_OK;
}

pleach_status pl_oracle_linearise(pl_buf *answer, const pl_oracle *oracle, pl_bytes wanted)
{
    ordering o = {.oracle = oracle, .wanted = wanted, .answer = answer};
    pl_buf_truncate(answer, 0);
    find_constraints(&o);
    pleach_status rc = try_orders(&o, 0, 0, 0);
    for (size_t i = 0; i <= oracle->count; i++)
        pl_buf_dispose(&o.values[i]);
    pl_buf_dispose(&o.swapped[0]);
    pl_buf_dispose(&o.swapped[1]);
    if (rc != PLEACH_OK || answer->size) return rc;
    return PL_FAIL(PLEACH_EMERGE, "`order` has a cycle: it allows no order of these events");
}
