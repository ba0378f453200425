/* Whom a running network dials: one dialler for each address that the store remembers, whichever
 * process wrote it. */
#ifndef PL_PEER_DIAL_LIST_H
#define PL_PEER_DIAL_LIST_H

#include "net/io/loop.h"

typedef struct pl_dial_list pl_dial_list;

pleach_status pl_dial_list_new(pl_dial_list **out, pl_loop *loop);
void pl_dial_list_free(pl_dial_list *dial_list);

/* Remembers NAME@HOST:PORT, now or once NAME is a member. For any thread. */
pleach_status pl_dial_list_add(pl_dial_list *dial_list, const char *peer);

/* The steps of a turn. Peers that are connected some other way are not dialled. */
void pl_dial_list_receive(pl_dial_list *dial_list);
void pl_dial_list_send(pl_dial_list *dial_list);
void pl_dial_list_end_turn(pl_dial_list *dial_list);

#endif
