/* A user's type as the explorer's subject. */
#include "types/checker/explorer.h"
#include "types/checker/oracle.h"
#include "types/object/value.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define PATH "object"
#define SHOWN_SIZE 200

typedef struct checking {
    pl_oracle oracle;
    pl_buf stored, read, expected;
    bool *was_possible; /* For each operation. */
} checking;

/* Gives the place of the latest event. */
static size_t gather_events(pl_oracle *oracle, const pl_events_so_far *past, uint64_t seen)
{
    size_t places[PLEACH_MAX_EVENTS] = {0};
    oracle->count = 0;
    for (size_t i = 0; i < past->count; i++) {
        if (!(seen >> i & 1)) continue;
        for (size_t other = 0; other < past->count; other++)
            places[i] += seen >> other & 1 && past->events[other].time < past->events[i].time;
        pleach_event *event = &oracle->events[places[i]];
        *event = past->events[i];
        event->saw = 0;
        for (size_t earlier = 0; earlier < i; earlier++)
            event->saw |= (past->events[i].saw >> earlier & 1) << places[earlier];
        oracle->count++;
    }
    return places[past->count - 1];
}

static pleach_status load(checking *c, pleach *db)
{
    pleach_value value;
    pleach_status rc = pleach_custom_get(&value, db, PATH, c->oracle.checker->type->name);
    pl_buf_truncate(&c->stored, 0);
    if (rc == PLEACH_OK) rc = pl_value_encode(&c->stored, &value);
    pleach_value_dispose(&value);
    return rc == PLEACH_ENOTFOUND ? PLEACH_OK : rc;
}

static pleach_status act(pleach *txn, const pl_events_so_far *past, void *context)
{
    checking *c = context;
    pl_oracle *oracle = &c->oracle;
    size_t last = past->count - 1;
    size_t place = gather_events(oracle, past, past->events[last].saw | (uint64_t)1 << last);
    pleach_value value;
    PL_TRY(load(c, txn));
    PL_TRY(pl_oracle_ask(&c->read, oracle, PL_ASK_APPLY, &oracle->events[place],
                         pl_buf_bytes(&c->stored)));
    if (!c->read.size) return PLEACH_ECANCELLED;
    c->was_possible[past->events[last].operation] = true;
    PL_TRY(pl_value_decode(&value, pl_buf_bytes(&c->read)));
    return pleach_custom_set(txn, PATH, oracle->checker->type->name, value);
}

static const char *show(char out[SHOWN_SIZE], const pl_buf *encoded)
{
    pleach_value value;
    if (!encoded->size || pl_value_decode(&value, pl_buf_bytes(encoded)) != PLEACH_OK)
        return "nothing";
    int size = value.size < SHOWN_SIZE ? (int)value.size : SHOWN_SIZE;
    switch (value.kind) {
    case PLEACH_NULL:
        return "null";
    case PLEACH_BOOL:
        return value.integer ? "true" : "false";
    case PLEACH_INT:
        (void)snprintf(out, SHOWN_SIZE, "%" PRId64, value.integer);
        break;
    case PLEACH_REAL:
        (void)snprintf(out, SHOWN_SIZE, "%#.17g", value.real);
        break;
    case PLEACH_BYTES:
        (void)snprintf(out, SHOWN_SIZE, "0x");
        for (int i = 0; i < size && 2 * i + 4 < SHOWN_SIZE; i++)
            (void)snprintf(out + 2 + 2 * i, 3, "%02x", (uint8_t)value.data[i]);
        break;
    default:
        (void)snprintf(out, SHOWN_SIZE, value.kind == PLEACH_JSON ? "%.*s" : "\"%.*s\"", size,
                       value.data);
    }
    return out;
}

static pleach_status explain_difference(const pl_buf *read, const pl_buf *expected,
                                        const char *source)
{
    char rooms[2][SHOWN_SIZE];
    const char *found = show(rooms[0], read), *wanted = show(rooms[1], expected);
    size_t shared = pl_bytes_shared(pl_buf_bytes(read), pl_buf_bytes(expected));
    if (strcmp(found, wanted) != 0)
        return PL_FAIL(PLEACH_EMERGE, "it reads %s, and the %s gives %s", found, source, wanted);
    if (!shared) /* The first byte is the kind. */
        return PL_FAIL(PLEACH_EMERGE, "it reads %s, and the %s gives that as another kind of value",
                       found, source);
    return PL_FAIL(PLEACH_EMERGE, "what it reads and what the %s gives first differ at offset %zu",
                   source, shared - 1);
}

static pleach_status judge(pleach *snapshot, const pl_events_so_far *past, uint64_t seen,
                           void *context)
{
    checking *c = context;
    const pleach_checker *checker = c->oracle.checker;
    const pl_buf *read = checker->read ? &c->read : &c->stored;
    (void)gather_events(&c->oracle, past, seen);
    PL_TRY(load(c, snapshot));
    if (checker->read)
        PL_TRY(pl_oracle_ask(&c->read, &c->oracle, PL_ASK_READ, NULL, pl_buf_bytes(&c->stored)));
    if (!read->size) return PL_FAIL(PLEACH_EMERGE, "reading it gave no value");
    PL_TRY(checker->specification
               ? pl_oracle_ask(&c->expected, &c->oracle, PL_ASK_SPECIFICATION, NULL,
                               pl_bytes_of(NULL, 0))
               : pl_oracle_linearise(&c->expected, &c->oracle, pl_buf_bytes(read)));
    if (pl_bytes_equal(pl_buf_bytes(read), pl_buf_bytes(&c->expected))) return PLEACH_OK;
    return explain_difference(read, &c->expected,
                              checker->specification ? "specification" : "model");
}

static pleach_status check_parts(const pleach_checker *checker)
{
    if (!checker->type || !checker->apply || !checker->operations || !checker->operations[0])
        return PL_FAIL(PLEACH_EINVAL,
                       "a checker needs a type, the names of its operations, and `apply`");
    if (!checker->specification == !checker->model)
        return PL_FAIL(PLEACH_EINVAL, "a checker needs either a specification or a model");
    if (checker->order && !checker->model)
        return PL_FAIL(PLEACH_EINVAL, "`order` goes with a model, not with a specification");
    PL_TRY(pl_orders_check(checker));
    if (checker->steps || checker->random_histories) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL,
                   "a checker with no steps and no random histories would try nothing");
}

pleach_status pleach_checker_run(pleach_verdict *out, const pleach_checker *checker)
{
    pleach_checker chosen = PLEACH_CHECKER_INIT;
    checking c = {.oracle.checker = &chosen};
    size_t count = 1;
    if (!out) return PL_FAIL(PLEACH_EINVAL, "the verdict is NULL");
    *out = (pleach_verdict){0};
    PL_TRY(pl_options_read(&chosen, sizeof chosen, checker));
    PL_TRY(check_parts(&chosen));
    while (chosen.operations[count])
        count++;
    if (!(c.was_possible = calloc(count, sizeof(bool)))) return PL_NO_MEMORY();
    pl_subject subject = {chosen.operations, chosen.type, act, judge, &c};
    pleach_status rc = pl_explore_all(out, &subject, chosen.steps);
    if (rc == PLEACH_OK)
        rc = pl_explore_at_random(out, &subject, chosen.random_histories, chosen.seed);
    for (size_t i = 0; i < count && rc == PLEACH_OK && !out->failure; i++)
        if (!c.was_possible[i])
            rc = PL_FAIL(PLEACH_EINVAL, "`apply` never yields a value for \"%.80s\"",
                         chosen.operations[i]);
    free(c.was_possible);
    pl_buf_dispose(&c.stored);
    pl_buf_dispose(&c.read);
    pl_buf_dispose(&c.expected);
    if (rc == PLEACH_OK) return rc;
    pleach_free(out->failure);
    *out = (pleach_verdict){0};
    return rc;
}
