/* The library's row merges meet their contracts. The tree of rows is assumed to be a map. */
#include "tests/proof/contracts.h"

#include "engine/merge/member_rows.h"
#include "engine/merge/state.h"

/*@
  // A draft's contents are a function of its count of edits, and a key's identity of its bytes,
  // which nothing here writes to.
  axiomatic Rows {
    logic boolean has_row(integer edits, integer key);
    logic integer value_in(integer edits, integer key);
    logic integer contents(pl_bytes bytes);
  }

  predicate unchanged_but(integer old, integer new, integer key) =
    \forall integer other; other != key ==>
      has_row(new, other) == has_row(old, other) && value_in(new, other) == value_in(old, other);
*/

/*@ requires \valid(draft);
    assigns draft->edits;
    ensures \result == PLEACH_OK ==>
      has_row(draft->edits, contents(key)) &&
      value_in(draft->edits, contents(key)) == contents(value) &&
      unchanged_but(\old(draft->edits), draft->edits, contents(key));
*/
pleach_status pl_draft_put(pl_draft *draft, pl_bytes key, pl_bytes value);

/*@ requires \valid(draft);
    assigns draft->edits;
    ensures \result == PLEACH_OK ==>
      !has_row(draft->edits, contents(key)) &&
      unchanged_but(\old(draft->edits), draft->edits, contents(key));
*/
pleach_status pl_draft_delete(pl_draft *draft, pl_bytes key);

/* A commit creates a row that its parents lack, and deletes one that they have. */
/*@ requires \valid(rows) && \valid_read(edit) && \separated(rows, edit);
    requires edit->kind == PL_CREATE || edit->kind == PL_DELETE;
    assigns rows->edits;
    ensures \result == PLEACH_OK ==>
      (has_row(rows->edits, contents(row)) <==>
         merged(edit->kind == PL_DELETE, has_row(\old(rows->edits), contents(row)),
                edit->kind == PL_CREATE));
    ensures \result == PLEACH_OK && edit->kind == PL_CREATE ==>
      value_in(rows->edits, contents(row)) == contents(edit->after);
    ensures \result == PLEACH_OK ==> unchanged_but(\old(rows->edits), rows->edits, contents(row));
*/
static pleach_status merge_immutable(pl_draft *rows, const pl_edit *edit, pl_bytes row);

#include "engine/merge/state.c"
#include "types/scalar/adds.c"
