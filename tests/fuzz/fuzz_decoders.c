/* The first byte chooses a decoder, and the rest is its input. */
#include "engine/dag/meta.h"
#include "tests/fuzz/fuzz.h"

#include "apps/examples/canvas/quadtree.h"
#include "engine/commit/key.h"
#include "engine/members/proof.h"
#include "engine/reconcile/manifest.h"
#include "engine/store/store.h"
#include "net/discovery/beacon.h"
#include "net/invite/ticket.h"
#include "net/io/address.h"
#include "storage/tree/cache.h"
#include "tests/support/support.h"

#include <stdlib.h>

typedef enum decoder {
    RUN,
    NODE,
    MANIFEST,
    TICKET,
    ADDRESS,
    PATH,
    VERSION,
    BEACON,
    CANVAS,
    PROOF,
    DECODER_COUNT
} decoder;

static pleach *ana;

static void add_seed(decoder which, pl_bytes front, pl_bytes rest)
{
    pl_buf input = {0};
    pl_buf_put_byte(&input, (uint8_t)which);
    pl_buf_put_bytes(&input, front);
    pl_buf_put_bytes(&input, rest);
    add_to_corpus(pl_buf_bytes(&input));
    pl_buf_dispose(&input);
}

static void add_text(decoder which, const char *text)
{
    add_seed(which, PL_NO_KEY, pl_bytes_of(text, strlen(text)));
}

static pleach_status add_run(pl_record record, void *context)
{
    (void)context;
    add_seed(RUN, PL_NO_KEY, record.value);
    return PLEACH_OK;
}

static pleach_status add_node(pl_record record, void *tx)
{
    pl_id id;
    pl_bytes body;
    if (record.key.size != sizeof id) return PLEACH_OK;
    memcpy(&id, record.key.data, sizeof id);
    OK(pl_object_load(&body, tx, &id));
    add_seed(NODE, pl_bytes_of(id.bytes, 1), body);
    return PLEACH_OK;
}

static const pl_beacon_keys beacon_keys = {{1}, {1}};

static void add_beacon(void)
{
    pl_beacon beacon;
    pl_beacon_start(&beacon);
    pl_beacon_fill(&beacon, 3, &beacon_keys, pl_bytes_of("home", 4), (pl_announcement){7, 7464});
    add_seed(BEACON, pl_bytes_of(&beacon, sizeof beacon), pl_bytes_of("home", 4));
}

static void sow(pleach *store, pleach *other)
{
    pl_view *view;
    pl_buf manifest = {0};
    char *ticket;
    pleach_invite_options invitation = PLEACH_INVITE_OPTIONS_INIT;
    invitation.address = "127.0.0.1:1";
    OK(pl_view_open(&view, store->store));
    OK(pl_kv_each(&view->tx, PL_RUNS, PL_NO_KEY, add_run, NULL));
    OK(pl_kv_each(&view->tx, PL_OBJECTS, PL_NO_KEY, add_node, &view->tx));
    OK(pl_manifest_write(&manifest, &view->tx, &view->target, PL_NO_KEY));
    add_seed(MANIFEST, PL_NO_KEY, pl_buf_bytes(&manifest));
    pl_buf_truncate(&manifest, 0);
    OK(pl_proof_write(&manifest, &view->state.rows.tree, NULL));
    add_seed(PROOF, PL_NO_KEY, pl_buf_bytes(&manifest));
    pl_view_release(view);
    pl_buf_dispose(&manifest);
    OK(pleach_invite(&ticket, store, &invitation));
    add_text(TICKET, ticket);
    pleach_free(ticket);
    add_text(ADDRESS, "ben@[::1]:7464");
    add_text(PATH, "m/a\\/b/\\e");
    add_text(VERSION, "main~2+HEAD~");
    add_text(VERSION, last_commit(other));
    add_text(CANVAS, "(#ff0000.(..#00ff00.).)");
    add_beacon();
}

void fuzz_set_up(void)
{
    fuzz_start(sow);
    ana = open_kept("ana");
}

static void decode_run(pl_bytes input)
{
    pl_run run;
    if (pl_run_decode(&run, input) == PLEACH_OK) pl_run_replay(&run, NULL);
    pl_run_dispose(&run);
}

static void decode_node(pl_bytes input)
{
    pl_node *node;
    if (input.size &&
        pl_node_decode(&node, &(pl_id){{input.data[0]}}, pl_bytes_after(input, 1)) == PLEACH_OK)
        pl_node_release(node);
}

static void decode_manifest(pl_bytes input)
{
    pl_manifest manifest;
    (void)pl_manifest_read(&manifest, input);
    pl_manifest_dispose(&manifest);
}

/* What is printed for a path must name that path. */
static void decode_path(const char *text)
{
    pl_buf encoded = {0}, printed = {0}, again = {0};
    if (pl_path_encode(&encoded, text) == PLEACH_OK) {
        OK(pl_path_decode(&printed, pl_buf_bytes(&encoded)));
        OK(pl_path_encode(&again, (char *)printed.data));
        assert_true(pl_bytes_equal(pl_buf_bytes(&encoded), pl_buf_bytes(&again)));
    }
    pl_buf_dispose(&encoded);
    pl_buf_dispose(&printed);
    pl_buf_dispose(&again);
}

static void decode_version(const char *text)
{
    pleach *snapshot;
    pleach_status rc = pleach_snapshot_at(&snapshot, ana, text);
    if (rc == PLEACH_EINVAL || rc == PLEACH_ENOTFOUND) return;
    OK(rc);
    free(show(snapshot, ""));
    pleach_close(snapshot);
}

/* The datagram, and then where it came from. Nothing opens but what was sealed. */
static void decode_beacon(pl_bytes input)
{
    pl_beacon beacon;
    pl_announcement heard;
    if (input.size < sizeof beacon) return;
    memcpy(&beacon, input.data, sizeof beacon);
    if (pl_beacon_open(&heard, &beacon, &beacon_keys, pl_bytes_after(input, sizeof beacon)))
        assert_true(heard.stamp == 7 && heard.port == 7464);
}

static void decode_canvas(pl_bytes input)
{
    quadtree parsed, merged = BLANK_CANVAS;
    if (!quadtree_parse(&parsed, (const char *)input.data, input.size)) {
        assert_true(quadtree_merge(&merged, &BLANK_CANVAS, &parsed, &BLANK_CANVAS));
        assert_int_equal(quadtree_pixel(&merged, 300, 200), quadtree_pixel(&parsed, 300, 200));
        free(quadtree_format(&merged));
    }
    quadtree_dispose(&parsed);
    quadtree_dispose(&merged);
}

/* No proof lets a stranger in. A snapshot's changes are settled before they are verified, so that
 * must be safe for any. */
static void decode_proof(pl_bytes input)
{
    pleach *snapshot;
    pl_member stranger;
    pl_member_change change;
    pl_roster roster = {0};
    OK(pleach_snapshot(&snapshot, ana));
    if (pl_proof_judge(&stranger, snapshot->tree, &(pl_device){{1}}, input) == PLEACH_OK)
        assert_int_equal(stranger.role, 0);
    OK(pl_roster_read(&roster, snapshot->tree));
    for (pl_reader reader = pl_reader_of(input);
         pl_change_from_record(&change, pl_read_sized(&reader));)
        OK(pl_roster_add(&roster, &change));
    OK(pl_roster_settle(&roster));
    for (size_t i = 0; i < roster.entries.count; i++)
        (void)pl_roster_member(&roster, roster.entries.items[i].first_of_subject);
    pl_roster_dispose(&roster);
    pleach_close(snapshot);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size || data[0] >= DECODER_COUNT) return 0;
    pl_bytes input = pl_bytes_of(data + 1, size - 1);
    char *text = strndup((const char *)input.data, input.size);
    if (data[0] == RUN) decode_run(input);
    if (data[0] == NODE) decode_node(input);
    if (data[0] == MANIFEST) decode_manifest(input);
    if (data[0] == TICKET) (void)pl_ticket_decode(&(pl_ticket){0}, text);
    if (data[0] == ADDRESS) (void)pl_named_address_parse(&(pl_named_address){0}, text);
    if (data[0] == PATH) decode_path(text);
    if (data[0] == VERSION) decode_version(text);
    if (data[0] == BEACON) decode_beacon(input);
    if (data[0] == CANVAS) decode_canvas(input);
    if (data[0] == PROOF) decode_proof(input);
    free(text);
    return 0;
}
