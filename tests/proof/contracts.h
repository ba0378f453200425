/* The contracts of the row merges, in ACSL. merges.c proves that the library's code meets them, and
 * the other files here prove what follows from them. */
#ifndef PROOF_CONTRACTS_H
#define PROOF_CONTRACTS_H

#include "types/scalar/adds.h"

/*@
  // Whether an immutable row is there after a three-way merge.
  predicate merged(boolean lca, boolean ours, boolean theirs) =
    (lca && ours && theirs) || (ours && !lca) || (theirs && !lca);

  predicate same(pl_point a, pl_point b) =
    a.position == b.position && a.total == b.total && a.salt == b.salt;

  predicate is_point(pl_point p, integer position, integer total, integer salt) =
    p.position == position && p.total == total && p.salt == salt;
*/

/*@ requires 0 < sequence < 0x8000000000000000;
    assigns \nothing;
    ensures \result.are_any;
    ensures cell.are_any ? same(\result.from, cell.from)
                         : is_point(\result.from, 2 * sequence - 1, 0, salt);
    ensures is_point(\result.to, 2 * sequence,
                     (uint64_t)((cell.are_any ? cell.to.total : 0) + amount), salt);
*/
pl_adds pl_adds_extend(pl_adds cell, uint64_t sequence, uint32_t salt, uint64_t amount);

/*@ requires after.are_any;
    assigns \nothing;
    ensures \result.are_any && same(\result.to, after.to);
    ensures ours.are_any ==> same(\result.from, ours.from);
    ensures !ours.are_any && before.are_any ==> same(\result.from, before.to);
    ensures !ours.are_any && !before.are_any ==> same(\result.from, after.from);
*/
pl_adds pl_adds_merge_add(pl_adds before, pl_adds ours, pl_adds after);

/*@ assigns \nothing;
    ensures same(\result.to, ours.to);

    behavior takes_some:
      assumes ours.are_any && leads_to_end && !leads_to_start;
      ensures same(\result.from, before.to);
      ensures \result.are_any <==> before.to.position != ours.to.position;

    behavior takes_none:
      assumes !(ours.are_any && leads_to_end && !leads_to_start);
      ensures same(\result.from, ours.from) && \result.are_any == ours.are_any;

    complete behaviors;
    disjoint behaviors;
*/
pl_adds pl_adds_merge_removal(pl_adds before, pl_adds ours, bool leads_to_start, bool leads_to_end);

#endif
