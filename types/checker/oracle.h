/* Putting questions to the functions of a pleach_checker. Values are encoded, and empty for none.
 */
#ifndef PL_CHECKER_ORACLE_H
#define PL_CHECKER_ORACLE_H

#include "storage/base/bytes.h"

#include <pleach/checker.h>

/* The events of one replica. */
typedef struct pl_oracle {
    const pleach_checker *checker;
    pleach_event events[PLEACH_MAX_EVENTS];
    size_t count;
} pl_oracle;

typedef enum pl_question {
    PL_ASK_APPLY,
    PL_ASK_READ,
    PL_ASK_SPECIFICATION,
    PL_ASK_MODEL
} pl_question;

/* `event` may be NULL. `answer` stays empty if nothing is yielded. */
pleach_status pl_oracle_ask(pl_buf *answer, const pl_oracle *oracle, pl_question question,
                            const pleach_event *event, pl_bytes value);

/* Looks for an order of the events in which the sequential model gives `wanted`. Otherwise `answer`
 * is what it gives for the first order that the rules allow. */
pleach_status pl_oracle_linearise(pl_buf *answer, const pl_oracle *oracle, pl_bytes wanted);

/* PLEACH_EINVAL if `order` contradicts itself for two operations, or gives no pleach_order. */
pleach_status pl_orders_check(const pleach_checker *checker);

#endif
