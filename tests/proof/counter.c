/* The counter, for one writer whose commits form a line. A counter is the sum of such cells.
 *
 * The writer's adds are numbered from 1. A version has the first `seen` of them, and its removals,
 * of any enclosing path, have seen the first `removed`. So the specification is the sum of the adds
 * between the two. Each function here is a theorem: it calls the library's by its contract. */
#include "tests/proof/contracts.h"

/*@
  axiomatic Adds {
    logic integer amount(integer add);
    logic integer sum_up_to(integer add);
    logic integer sequence_of(integer add);  // Several adds may share a commit.
    logic integer salt_of(integer add);

    // How many adds came before the writer last started from an empty cell, as of this add.
    logic integer restart(integer add);
    logic integer laps(integer add);  // How often the sum since then has wrapped around.
  }

  logic integer LAP = 0x10000000000000000;

  logic integer total_at(integer add) = sum_up_to(add) - sum_up_to(restart(add)) - laps(add) * LAP;

  predicate ends_commit(integer add) = sequence_of(add) < sequence_of(add + 1);

  predicate is_after(pl_point p, integer add) =
    is_point(p, 2 * sequence_of(add), total_at(add),
  salt_of(add));

  predicate is_zero_before(pl_point p, integer add) =
    is_point(p, 2 * sequence_of(add) - 1, 0, salt_of(add));

  // The simulation relation.
  predicate related(pl_adds cell, integer removed, integer seen) =
    0 <= removed <= seen < 0x7FFFFFFFFFFFFFFF && (cell.are_any <==> removed < seen) &&
    (cell.are_any ==>
       is_after(cell.to, seen) && restart(seen) <= removed &&
       (removed == restart(seen) ? is_zero_before(cell.from, removed + 1)
                                 : is_after(cell.from, removed) && ends_commit(removed)));

  // The next add, as its writer makes it with so many removed.
  predicate is_next_add(integer removed, integer seen) =
    seen + 1 < 0x7FFFFFFFFFFFFFFF &&
    sum_up_to(seen + 1) == sum_up_to(seen) + amount(seen + 1) &&
    restart(seen + 1) == (removed == seen ? seen : restart(seen));
*/

/* What is assumed of any two of a writer's adds. As an axiom, it would make Z3 loop. */
/*@ assigns \nothing;
    ensures 0 < sequence_of(n) < 0x8000000000000000 && restart(n) < n && 0 <= total_at(n) < LAP;
    ensures m <= n ==> sequence_of(m) <= sequence_of(n);
    ensures restart(n) < m <= n ==> restart(m) == restart(n);
*/
void recall(int64_t m, int64_t n);

/* C's rule for unsigned overflow, which WP's theory leaves out. */
/*@ assigns \nothing;
    ensures (uint64_t)(a + b) == (a + b < LAP ? a + b : a + b - LAP);
    ensures (uint64_t)(a - b) == (a >= b ? a - b : a - b + LAP);
*/
void recall_wrapping(uint64_t a, uint64_t b);

/*@ requires related(cell, removed, seen);
    assigns \nothing;
    ensures \let sum = sum_up_to(seen) - sum_up_to(removed) - wraps * LAP;
            0 <= sum < LAP ==> \result == sum;
*/
uint64_t reading_is_as_specified(pl_adds cell, int64_t removed, int64_t seen, int64_t wraps)
{
    recall_wrapping(cell.to.total, cell.from.total);
    recall(removed, seen);
    return cell.are_any ? cell.to.total - cell.from.total : 0;
}

/*@ requires related(a, removed, seen) && related(b, removed, seen);
    assigns \nothing;
    ensures (a.are_any <==> b.are_any) && (a.are_any ==> same(a.from, b.from) && same(a.to, b.to));
*/
void equal_events_give_equal_cells(pl_adds a, pl_adds b, int64_t removed, int64_t seen)
{
}

/*@ requires related(cell, removed, seen) && is_next_add(removed, seen);
    requires sequence == sequence_of(seen + 1) && salt == salt_of(seen + 1);
    requires added == amount(seen + 1);
    assigns \nothing;
    ensures related(\result, removed, seen + 1);
*/
pl_adds adding_keeps_the_relation(pl_adds cell, int64_t removed, int64_t seen, uint64_t sequence,
                                  uint32_t salt, uint64_t added)
{
    recall(seen, seen + 1);
    recall_wrapping(cell.to.total, added);
    return pl_adds_extend(cell, sequence, salt, added);
}

/* We have all the writer's earlier adds, and all the removals that it had, and perhaps more. */
/*@ requires is_next_add(their_removed, seen);
    requires related(before, their_removed, seen) && related(after, their_removed, seen + 1);
    requires related(ours, our_removed, seen) && their_removed <= our_removed;
    requires our_removed == their_removed || ends_commit(our_removed);
    assigns \nothing;
    ensures related(\result, our_removed, seen + 1);
*/
pl_adds merging_an_add_keeps_the_relation(pl_adds before, pl_adds ours, pl_adds after,
                                          int64_t their_removed, int64_t our_removed, int64_t seen)
{
    recall(seen, seen);
    return pl_adds_merge_add(before, ours, after);
}

/* We have all that the removal saw, which was whole commits unless it is the writer's own. With
 * `ours` for `before`, this is the removal as an operation. On a line, one point leads to another
 * if its position is no higher. */
/*@ requires related(before, their_removed, their_seen) && before.are_any;
    requires related(ours, our_removed, our_seen);
    requires their_removed <= our_removed && their_seen <= our_seen;
    requires their_seen == our_seen || ends_commit(their_seen);
    assigns \nothing;
    ensures related(\result, their_seen > our_removed ? their_seen : our_removed, our_seen);
*/
pl_adds merging_a_removal_keeps_the_relation(pl_adds before, pl_adds ours, int64_t their_removed,
                                             int64_t their_seen, int64_t our_removed,
                                             int64_t our_seen)
{
    recall(their_seen, our_removed);
    recall(their_seen, our_seen);
    recall(their_seen + 1, our_removed + 1);
    recall(their_seen + 1, our_seen);
    recall(our_removed + 1, their_seen);
    return pl_adds_merge_removal(before, ours, before.to.position <= ours.from.position,
                                 before.to.position <= ours.to.position);
}
