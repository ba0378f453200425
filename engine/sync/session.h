/* The parts of a sync session. Each has a function for what it hears, and one for what it says. */
#ifndef PL_SYNC_SESSION_H
#define PL_SYNC_SESSION_H

#include "engine/dag/walk.h"
#include "engine/gc/acks.h"
#include "engine/gc/horizon.h"
#include "engine/presence/presence.h"
#include "engine/sync/pace.h"
#include "engine/sync/sync.h"
#include "engine/sync/wire.h"
#include "engine/transfer/fetch.h"
#include "storage/directory/spool.h"

#define PL_STALL_MS 2000 /* After this, another peer is asked as well. */
#define PL_GOSSIP_MS 200 /* Acknowledgements cost their receiver a flush each time. */

#define PL_NEVER UINT64_MAX

/* A peer whose commits have needed a state transfer. */
typedef struct pl_stuck_peer {
    uint8_t key[PL_CURVE_KEY_SIZE];
    bool has_misfit; /* One was made on a state that has diverged from this. */
} pl_stuck_peer;

struct pl_hub {
    pl_store *store;

    /* The store as of `txn_id`. */
    uint64_t txn_id;
    pl_chains chains;
    pl_version version;
    pl_buf own_ack; /* Empty until needed. */
    bool own_ack_is_settled;
    pl_floor_memo floor_memo;

    /* The session whose answer or push is coming, for which the others wait. */
    const pl_session *asking;
    uint64_t asking_stalls_at;
    uint64_t asking_is_slow_at, asking_bytes; /* Unless the bytes make a full piece by then. */

    /* The next connection must know of these, or one that keeps dropping would bring the same
     * commits each time, and never come to the state transfer. */
    PL_ARRAY(pl_stuck_peer) stuck_on;

    pl_presence *presence; /* NULL unless it keeps track. */
};

/* One call of pl_session_next(). */
typedef struct pl_tick {
    pl_session *session;
    pl_view *view; /* The hub is as of this. */
    pl_message message;
    uint64_t now;
} pl_tick;

pleach_status pl_hub_refresh(pl_hub *hub, pl_view *view);

/* The first gives NULL if the hub is not stuck on the session's peer. */
pl_stuck_peer *pl_hub_stuck_on_peer(const pl_session *session);
pleach_status pl_hub_set_stuck_on_peer(pl_session *session, bool has_misfit);
void pl_hub_clear_stuck_on_peer(pl_session *session);

/* Whether the session may ask now. If so, the others wait for it. */
bool pl_hub_start_asking(pl_session *session, uint64_t now);
void pl_hub_note_progress(pl_session *session, size_t bytes, uint64_t now);

/* Who holds what, as told by Have. */
typedef struct pl_haves {
    uint64_t epoch; /* The store's, as announced. */
    pl_version announced, announced_cuts;
    bool has_announced, owes_have;
    uint64_t have_due_at; /* 0 unless one is being put off. */
    pl_peer_commits unsent;
    pl_id announced_state;

    pl_peer_commits incoming; /* Parts of a Have. */
    pl_peer_commits theirs;
    pl_version confirmed; /* What is here and known to be there. */
    pl_id their_state;
    uint64_t haves_heard;
    bool must_look;
    uint64_t looked_at; /* The transaction id at which `theirs` was last looked up. */
    bool lacks_tips, lacks_cuts, has_lacked_cuts;
    bool may_lack_resolution;
    bool differs, has_differed; /* The commits are the same, and the states are not. */
    bool caught_up;             /* All that the peer had at the start is here. */
} pl_haves;

pleach_status pl_haves_hear(pl_session *session, const Pl__Wire__Have *have);
pleach_status pl_haves_update(pl_tick *tick);
pleach_status pl_haves_say(pl_tick *tick);

/* Whether the peer may have yet to hear that a commit which it lacks has been collected. */
bool pl_haves_owe_cuts(const pl_session *session);

/* Whether the store lacks, or has lacked in this session, a commit that the peer has collected.
 * What the peer sends may then not fit, through no fault of its own. */
pleach_status pl_haves_are_behind(bool *out, pl_session *session);

/* Looks up those of the peer's commits that were not here, and confirms those that are. */
pleach_status pl_haves_confirm(pl_tick *tick, pl_peer_commits *commits);

/* What this side has asked for. */
typedef struct pl_wants {
    Pl__Wire__Want__Kind open; /* 0 for none. */
    bool owes_want;
    bool is_waiting;     /* For another session of the hub to get its answer. */
    bool needs_transfer; /* A commit has come that cannot be merged here. */
    bool is_deferring;   /* It is the peer's turn to merge first. */
    /* Haves heard when its state transfer was last asked for, and when that was in order to
     * heal. */
    uint64_t asked_at, healed_at;
    pl_peer_commits wanted, unsent;
    pl_ids objects;
    pl_fetch fetch;
} pl_wants;

/* Takes the result of a step of a state transfer, and turns one failure into waiting for the
 * peer. */
pleach_status pl_wants_may_defer(pl_session *session, pleach_status status);

/* The part of taking an answer that writes, and the part that reads. */
pleach_status pl_wants_store(pl_session *session);
pleach_status pl_wants_update(pl_tick *tick);
pleach_status pl_wants_say(pl_tick *tick);

typedef enum pl_record_kind {
    PL_RECORD_RUN = 1,
    PL_RECORD_MANIFEST,
    PL_RECORD_OBJECT,
    PL_RECORD_OLD_RUN,
    PL_RECORD_RESUME,
    PL_RECORD_COMPRESSED_OBJECT
} pl_record_kind;

/* Records on their way out. */
typedef struct pl_sender {
    Pl__Wire__Want__Kind asked; /* 0 for nothing. */
    pl_peer_commits asked_stubs;
    pl_buf asked_objects;

    bool is_active;
    Pl__Wire__Want__Kind answering; /* 0 for a push. */
    pl_view *view;                  /* What is being sent stays as it was, whatever is collected. */
    pl_view *transfer_view;         /* From its manifest to its history. */
    pl_walk walk;
    pl_bytes objects_left;

    pl_buf stream;
    size_t stream_at;
    pl_version pushed;
    pl_pace pace;
    uint64_t hello_said_at;
    bool compresses; /* The objects of this answer, which are stored together only if alike. */
} pl_sender;

pleach_status pl_sender_hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now);
pleach_status pl_sender_say(pl_tick *tick);

static inline bool pl_sender_is_pushing(const pl_sender *sender)
{
    return sender->is_active && !sender->answering;
}

/* Sets out to send what was asked, or the commits between two versions, and adds to the stream. */
pleach_status pl_answer_start(pl_tick *tick);
pleach_status pl_answer_start_commits(pl_tick *tick, const pl_version *from, const pl_version *to);
pleach_status pl_answer_add_next(pl_session *session);
bool pl_answer_has_more(const pl_sender *sender);

/* Records on their way in. */
typedef struct pl_receiver {
    pl_buf stream;
    bool has_new, answered, owes_credit;
    bool goes_on; /* An answer says where it ends, and a push ends with a Have. */
    uint64_t streamed, credited;
    uint64_t hello_heard_at;
    pl_pace want_pace; /* A Want's ids cannot be sent in parts, so fewer are asked for instead. */
} pl_receiver;

pleach_status pl_receiver_hear(pl_session *session, const Pl__Wire__Data *data, uint64_t now);
pleach_status pl_receiver_store(pl_session *session);
void pl_receiver_say(pl_tick *tick); /* After pl_wants_say(). */

/* How many parts of a state transfer to ask for at once. */
size_t pl_receiver_most_objects(const pl_receiver *receiver);

/* Records that a connection left unfinished, here or at the peer. */
typedef struct pl_resume {
    pl_spool_files theirs, listed; /* In the peer's latest Want, and in this side's. */
    pl_spool_file file;            /* Of the first record of the receiver; size 0 if it has none. */
    uint64_t spool_at;             /* 0 unless some of that record has yet to be spooled. */
    bool is_resumed, has_cleared;
} pl_resume;

pleach_status pl_resume_hear(pl_session *session, const Pl__Wire__Want *want);
pleach_status pl_resume_say(pl_tick *tick); /* After pl_wants_say(). */

/* If the peer has a beginning of the payload, adds a PL_RECORD_RESUME to the sender, and gives the
 * beginning's size. Otherwise 0. */
size_t pl_resume_put(pl_session *session, pl_record_kind kind, pl_bytes payload);

/* Writes the stream that a PL_RECORD_RESUME's payload, and the `rest` after it, stand for. */
pleach_status pl_resume_expand(pl_buf *out, pl_session *session, pl_bytes payload, pl_bytes rest);

/* Spools the receiver's unfinished record if that is due, as it always is at PL_NEVER. */
void pl_resume_spool(pl_session *session, uint64_t now);

/* Before and after storing the receiver's first record. The second gives the status to go on
 * with. */
void pl_resume_make_room(pl_session *session);
pleach_status pl_resume_finish(pl_session *session, pleach_status stored);

/* Acknowledgements, both ways. The buffers hold records, each preceded by its size. */
typedef struct pl_gossip {
    pl_buf incoming, outgoing;
    size_t outgoing_at;
    pl_version needed; /* The peer can use `outgoing` once it holds this. */
    PL_ARRAY(pl_ack_rank) told;
    uint64_t gathered_txn_id, resting_until;
} pl_gossip;

pleach_status pl_gossip_hear(pl_session *session, const Pl__Wire__Envelope *envelope);
pleach_status pl_gossip_store(pl_session *session);
pleach_status pl_gossip_say(pl_tick *tick);
uint64_t pl_gossip_deadline(const pl_session *session);

/* The session's part in presence. */
typedef struct pl_session_presence {
    bool has_arrived;
    size_t contact;
    uint64_t own_half, link; /* 0 unless both ends are instances. */
    uint64_t told;           /* Of the topology's news. */
    uint64_t their_time, their_time_heard_at, clock_due_at;
    uint64_t was_quick_at; /* When the clocks last showed a short round trip. */

    /* The devices that the peer has links of its own to, as of this much news. What they make
     * reaches it from them; passed on too, it would cross every link where all are connected. */
    PL_ARRAY(pl_device) neighbours;
    uint64_t neighbours_as_of;
} pl_session_presence;

pleach_status pl_session_presence_update(pl_tick *tick);
bool pl_session_presence_has_neighbour(const pl_session_presence *peer_presence,
                                       const pl_device *device);

/* How long what is not urgent may wait: longer in a larger group. */
uint64_t pl_announce_delay(const pl_session *session);

pleach_status pl_session_presence_hear(pl_session *session, const Pl__Wire__Envelope *envelope,
                                       uint64_t now);
pleach_status pl_session_presence_say(pl_tick *tick); /* After the other parts. */
void pl_session_presence_leave(pl_session *session);

pleach_status pl_hello_start(pl_session *session);
pleach_status pl_hello_hear(pl_session *session, const Pl__Wire__Hello *hello);
pleach_status pl_hello_say(pl_tick *tick);

/* PLEACH_EREFUSED unless the peer is a member now. */
pleach_status pl_hello_authorise(pl_session *session);

struct pl_session {
    pl_hub *hub;
    pl_store *store;
    pl_session_options options;
    pl_session_state state;

    uint8_t peer_key[PL_CURVE_KEY_SIZE];
    pl_source source;
    pl_invitation invitation;
    pl_hash group;
    bool said_hello, peer_sends_only;
    /* It is not of the first release, so it also credits when asked, takes compressed objects,
     * waits for its turn to make a resolution, and heals. */
    bool peer_is_current;
    uint64_t authorised_txn_id;

    uint64_t numbers_said, numbers_heard;
    uint64_t said_at, heard_at, slack_ms;
    pl_buf packed;

    pl_haves haves;
    pl_wants wants;
    pl_sender sender;
    pl_receiver receiver;
    pl_resume resume;
    pl_gossip gossip;
    pl_session_presence peer_presence;

    /* Ending. */
    pl_version goal;
    bool owes_finish, said_finish, owes_finished, heard_finished;
    bool peer_left, owes_bye;
    pl_failure peer_failure;
};

#endif
