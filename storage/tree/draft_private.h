/* The nodes of a draft, which the tree of rows and ropes both are made of. */
#ifndef PL_TREE_DRAFT_PRIVATE_H
#define PL_TREE_DRAFT_PRIVATE_H

#include "storage/tree/draft.h"

/* A node with these entries and, unless that makes it too large, room for one more. */
pleach_status pl_draft_make_node(pl_node **out, pl_draft *draft, uint32_t level,
                                 const pl_entry *entries, uint32_t count);

/* Makes the child of `entry`, in a branch whose kind is `level`, a node that may be changed, and
 * that either has room for another entry or must be split. */
pleach_status pl_draft_own(pl_draft *draft, pl_entry *entry, uint32_t level);

/* `summary` gives a parent's entry for a node. */
pleach_status pl_draft_split_child(pl_draft *draft, pl_node *parent, uint32_t at,
                                   pl_entry (*summary)(pl_node *));

/* Puts a new root above one that is full, so that it can be split. */
pleach_status pl_draft_make_room(pl_draft *draft, pl_node **root, pl_entry (*summary)(pl_node *));

void pl_node_insert(pl_node *node, uint32_t at, pl_entry entry);
void pl_node_remove(pl_node *node, uint32_t at);

/* `row` has its value, which must last as long as the draft. */
pleach_status pl_draft_put_row(pl_draft *draft, pl_bytes key, pl_entry row);

#endif
