/* The types of immutable rows: flag, register, set, log and queue, and every object's presence
 * rows.
 *
 * Events and versions are numbers, of which nothing is assumed but what each lemma states, so these
 * hold for histories of any size. A row is named by the event that made it. The simulation relation
 * is that a version's rows are those of its events that stand. */
#include "tests/proof/contracts.h"

enum type {
    FLAG,
    REGISTER,
    SET,
    ENTRIES, /* A log or a queue. */
    PRESENCE
};

/*@
  axiomatic Histories {
    predicate has(integer version, integer event);
    logic boolean has_row(integer version, integer event);
    predicate saw(integer later, integer earlier);
    logic integer time(integer event);

    // What an event does to the object in hand.
    predicate writes(integer event);                // enables, sets, adds, appends, pushes, creates
    predicate clears(integer event);                // disables, or removes an element
    predicate removes_path(integer event);          // the object's, or any that encloses it
    predicate picks(integer event, integer entry);  // pops or trims, by whatever rule
    logic integer element(integer event);
  }

  // The types differ only in which of the rows that it sees an operation deletes.
  predicate replaces(integer type, integer x, integer e) =
    saw(x, e) &&
    (removes_path(x) ||
     (type == FLAG && (writes(x) || clears(x))) ||
     (type == REGISTER && writes(x)) ||
     (type == SET && (writes(x) || clears(x)) && element(x) == element(e)) ||
     (type == ENTRIES && picks(x, e)));

  predicate stands(integer type, integer v, integer e) =
    has(v, e) && writes(e) && \forall integer x; has(v, x) ==> !replaces(type, x, e);

  predicate related(integer type, integer v) =
    \forall integer e; has_row(v, e) <==> stands(type, v, e);

  predicate is_closed(integer v) = \forall integer x, e; has(v, x) && saw(x, e) ==> has(v, e);

  predicate is_made_on(integer x, integer v) =
    !has(v, x) && \forall integer e; saw(x, e) <==> has(v, e);

  predicate is_with(integer next, integer v, integer x) =
    \forall integer e; has(next, e) <==> has(v, e) || e == x;

  // What an operation does to its writer's rows.
  predicate operates(integer type, integer x, integer before, integer after) =
    is_closed(before) && is_made_on(x, before) && is_with(after, before, x) &&
    \forall integer e;
      has_row(after, e) <==> (has_row(before, e) && !replaces(type, x, e)) || (e == x && writes(x));

  // What merging its commit does: each row that it changed is merged, and the rest are left alone.
  predicate receives(integer before, integer after, integer ours, integer next) =
    \forall integer e;
      has_row(before, e) == has_row(after, e)
        ? has_row(next, e) == has_row(ours, e)
        : (has_row(next, e) <==> merged(has_row(before, e), has_row(ours, e), has_row(after, e)));

  lemma empty_version_is_related:
    \forall integer type, v; (\forall integer e; !has(v, e) && !has_row(v, e)) ==> related(type, v);

  lemma operation_keeps_the_relation:
    \forall integer type, x, before, after;
      related(type, before) && operates(type, x, before, after) ==> related(type, after);

  lemma merge_keeps_the_relation:
    \forall integer type, x, before, after, ours, next;
      related(type, before) && operates(type, x, before, after) && related(type, ours) &&
      is_closed(ours) && (\forall integer e; has(before, e) ==> has(ours, e)) && !has(ours, x) &&
      is_with(next, ours, x) && receives(before, after, ours, next) ==> related(type, next);

  // So merging commit by commit is the three-way merge of any two versions.
  lemma union_is_the_merge_with_the_intersection:
    \forall integer type, lca, ours, theirs, both, row;
      related(type, lca) && related(type, ours) && related(type, theirs) && related(type, both) &&
      is_closed(ours) && is_closed(theirs) &&
      (\forall integer e; has(lca, e) <==> has(ours, e) && has(theirs, e)) &&
      (\forall integer e; has(both, e) <==> has(ours, e) || has(theirs, e)) ==>
      (has_row(both, row) <==> merged(has_row(lca, row), has_row(ours, row), has_row(theirs, row)));

  lemma equal_events_give_equal_rows:
    \forall integer type, a, b, row;
      related(type, a) && related(type, b) && (\forall integer e; has(a, e) <==> has(b, e)) ==>
      has_row(a, row) == has_row(b, row);

  // A flag is on, and an element is in a set, while it has a row. The specification is that some
  // write has been seen by no clearing and no removal. Of finitely many such, one is the latest.
  predicate is_unopposed(integer type, integer v, integer e) =
    has(v, e) && writes(e) &&
    \forall integer x; has(v, x) && saw(x, e) ==>
      !removes_path(x) && !(clears(x) && (type == FLAG || element(x) == element(e)));

  predicate is_causal =
    (\forall integer x, e; saw(x, e) ==> time(e) < time(x)) &&
    (\forall integer y, x, e; saw(y, x) && saw(x, e) ==> saw(y, e));

  lemma a_row_is_an_unopposed_write:
    \forall integer type, v, e;
      (type == FLAG || type == SET) && related(type, v) && has_row(v, e) ==> is_unopposed(type, v,
  e);

  lemma the_latest_unopposed_write_has_a_row:
    \forall integer type, v, e;
      (type == FLAG || type == SET) && is_causal && related(type, v) && is_unopposed(type, v, e) &&
      (\forall integer x;
         is_unopposed(type, v, x) && (type == FLAG || element(x) == element(e)) ==>
         time(x) <= time(e)) ==> has_row(v, e);
*/
