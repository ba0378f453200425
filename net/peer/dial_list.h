/* Whom a running network dials: one dialler for each address that the store remembers, whichever
 * process wrote it. */
#ifndef PL_ROSTER_H
#define PL_ROSTER_H

#include "net/io/loop.h"

typedef struct pl_roster pl_roster;

pleach_status pl_roster_new(pl_roster **out, pl_loop *loop);
void pl_roster_free(pl_roster *roster);

/* Remembers NAME@HOST:PORT, now or once NAME is a member. For any thread. */
pleach_status pl_roster_add(pl_roster *roster, const char *peer);

/* The steps of a turn. Peers that are connected some other way are not dialled. */
void pl_roster_receive(pl_roster *roster);
void pl_roster_send(pl_roster *roster);
void pl_roster_end_turn(pl_roster *roster);

#endif
