#include "engine/members/change.h"

#define PREFIX_SIZE 2
#define ORDER_SIZE 8
/* A signed change's order is this plus its time. */
#define FIRST_ORDER ((uint64_t)1 << 8 * PL_TIME_SIZE)

const pl_bytes pl_unsigned_changes = {(const uint8_t *)"\xFFm", PREFIX_SIZE};
const pl_bytes pl_signed_changes = {(const uint8_t *)"\xFFg", PREFIX_SIZE};

static bool take_name(pl_member *subject, pl_bytes name)
{
    if (!name.size || name.size > PLEACH_MAX_NAME_SIZE || memchr(name.data, 0, name.size))
        return false;
    memcpy(subject->name, name.data, name.size);
    return true;
}

/* `key` is without its row id. */
static bool parse_unsigned(pl_member_change *out, pl_bytes key, pl_bytes value)
{
    pl_member *subject = &out->subject;
    pl_reader own_key = pl_reader_of(key), reader = pl_reader_of(value);
    *out = (pl_member_change){.subject.dot.sequence = pl_read_varint(&reader)};
    pl_read_into(&reader, &subject->device, sizeof subject->device);
    (void)pl_read_bytes(&own_key, PREFIX_SIZE);
    pl_read_into(&own_key, subject->curve_key, sizeof subject->curve_key);
    uint8_t event = pl_read_byte(&own_key);
    subject->removed = event == PL_REMOVAL;
    out->event = subject->removed ? PL_REMOVAL : PL_ADMISSION;
    if (!subject->removed) subject->role = PLEACH_ADMIN;
    return event == out->event && pl_reader_finished(&own_key) && take_name(subject, reader.rest);
}

/* Leaves the id to the caller. */
static bool parse_signed(pl_member_change *out, pl_bytes record)
{
    pl_member *subject = &out->subject;
    pl_reader reader = pl_reader_of(record);
    (void)pl_read_bytes(&reader, ORDER_SIZE);
    uint8_t event = pl_read_byte(&reader), role = pl_read_byte(&reader);
    *out = (pl_member_change){.event = event, .subject.role = role, .record = record};
    subject->removed = event == PL_REMOVAL;
    pl_read_into(&reader, &subject->device, sizeof subject->device);
    pl_read_into(&reader, subject->curve_key, sizeof subject->curve_key);
    pl_bytes name = pl_read_sized(&reader);
    subject->writer = pl_read_be(&reader, sizeof subject->writer);
    subject->dot.sequence = pl_read_varint(&reader);
    subject->dot.salt = (uint32_t)pl_read_be(&reader, sizeof subject->dot.salt);
    pl_read_into(&reader, &out->author, sizeof out->author);
    pl_read_into(&reader, &out->grant, sizeof out->grant);
    if (event == PL_ROLE_CHANGE) pl_read_into(&reader, &out->admission, sizeof out->admission);
    out->parents = pl_read_sized(&reader);
    (void)pl_read_bytes(&reader, PL_SIGNATURE_SIZE);
    bool has_role = (event == PL_ADMISSION || event == PL_ROLE_CHANGE) && pleach_role_name(role);
    return pl_reader_finished(&reader) && (subject->removed ? !role : has_role) &&
           out->parents.size && out->parents.size % sizeof(pl_change_id) == 0 &&
           take_name(subject, name);
}

static pl_hash hash_of(pl_bytes signed_part)
{
    pl_hash hash;
    pl_hash_pair(hash.bytes, signed_part, pl_bytes_of(NULL, 0));
    return hash;
}

static pl_bytes without_signature(pl_bytes record)
{
    return pl_bytes_of(record.data, record.size - PL_SIGNATURE_SIZE);
}

static pl_change_id id_of(pl_bytes record, uint64_t writer, const pl_hash *hash)
{
    pl_change_id id;
    pl_reader reader = pl_reader_of(record);
    pl_read_into(&reader, id.order, sizeof id.order);
    pl_store_be(id.name, writer, sizeof writer);
    memcpy(id.name + sizeof writer, hash, sizeof id.name - sizeof writer);
    return id;
}

static uint64_t order_of_last_parent(const pl_member_change *change)
{
    return pl_load_be(change->parents.data + change->parents.size - sizeof(pl_change_id),
                      ORDER_SIZE);
}

/* No order is so high that it leaves no room for later changes. */
static bool is_in_order(const pl_member_change *change)
{
    uint64_t order = pl_load_be(change->id.order, ORDER_SIZE), last = order_of_last_parent(change);
    return order > last && order >= FIRST_ORDER && (order < 2 * FIRST_ORDER || order == last + 1);
}

bool pl_change_from_record(pl_member_change *out, pl_bytes record)
{
    if (!parse_signed(out, record)) return false;
    pl_hash hash = hash_of(without_signature(record));
    out->id = id_of(record, out->subject.writer, &hash);
    return true;
}

/* `key` is without its row id. */
static bool parse_signed_row(pl_member_change *out, pl_bytes key, pl_bytes value)
{
    if (!parse_signed(out, value) || key.size != PREFIX_SIZE + sizeof out->id) return false;
    memcpy(&out->id, key.data + PREFIX_SIZE, sizeof out->id);
    return true;
}

bool pl_change_from_row(pl_member_change *out, pl_bytes key, pl_bytes value)
{
    pl_bytes encoded = pl_row_id_of(key);
    pl_row_id row_id;
    if (pl_bytes_start_with(key, pl_signed_changes))
        return parse_signed_row(out, pl_without_row_id(key), value);
    if (!parse_unsigned(out, pl_without_row_id(key), value) || encoded.size > sizeof out->id.name ||
        pl_row_id_decode(&row_id, encoded) != PLEACH_OK)
        return false;
    memcpy(out->id.name, encoded.data, encoded.size);
    out->subject.writer = row_id.writer;
    out->subject.dot.salt = row_id.salt;
    return true;
}

static bool is_well_named(const pl_member *subject)
{
    uint8_t curve_key[PL_CURVE_KEY_SIZE];
    return pl_name_check(pl_bytes_of(subject->name, strlen(subject->name))) == PLEACH_OK &&
           pl_device_curve_key(curve_key, &subject->device) &&
           memcmp(curve_key, subject->curve_key, sizeof curve_key) == 0;
}

bool pl_change_is_authentic(const pl_member_change *change)
{
    const size_t size = sizeof(pl_change_id);
    pl_bytes signed_part = without_signature(change->record);
    pl_hash hash = hash_of(signed_part);
    pl_change_id id = id_of(signed_part, change->subject.writer, &hash);
    for (size_t at = size; at < change->parents.size; at += size)
        if (memcmp(change->parents.data + at - size, change->parents.data + at, size) >= 0)
            return false;
    return memcmp(&id, &change->id, size) == 0 && is_in_order(change) &&
           is_well_named(&change->subject) &&
           pl_is_signed(signed_part.data + signed_part.size, &change->author, PL_SIGNS_MEMBERS,
                        hash.bytes);
}

/* Only a removal of protocol 1 is ever deleted: by the admission that brings its subject back. */
bool pl_member_edit_is_valid(const pl_edit *edit)
{
    pl_member_change change;
    bool creates = edit->kind == PL_CREATE;
    if (pl_bytes_start_with(edit->key, pl_signed_changes))
        return creates && parse_signed_row(&change, edit->key, edit->after) &&
               pl_change_is_authentic(&change);
    return pl_bytes_start_with(edit->key, pl_unsigned_changes) &&
           parse_unsigned(&change, creates ? edit->key : pl_without_row_id(edit->key),
                          creates ? edit->after : edit->before) &&
           is_well_named(&change.subject) &&
           (creates || (edit->kind == PL_DELETE && change.subject.removed));
}

pleach_status pl_change_encode_unsigned(pl_buf *key, pl_buf *value, const pl_member *subject)
{
    pl_buf_truncate(key, 0);
    pl_buf_put_bytes(key, pl_unsigned_changes);
    pl_buf_put(key, subject->curve_key, sizeof subject->curve_key);
    pl_buf_put_byte(key, subject->removed ? PL_REMOVAL : PL_ADMISSION);
    pl_buf_truncate(value, 0);
    pl_buf_put_varint(value, subject->dot.sequence);
    pl_buf_put(value, &subject->device, sizeof subject->device);
    pl_buf_put(value, subject->name, strlen(subject->name));
    PL_TRY(pl_buf_status(key));
    return pl_buf_status(value);
}

pleach_status pl_change_sign(pl_buf *key, pl_buf *value, const pl_member_change *change,
                             uint64_t time, const pl_identity *author)
{
    const pl_member *subject = &change->subject;
    uint8_t signature[PL_SIGNATURE_SIZE];
    uint64_t last = order_of_last_parent(change);
    pl_buf_truncate(value, 0);
    pl_buf_put_be(value, FIRST_ORDER + time > last ? FIRST_ORDER + time : last + 1, ORDER_SIZE);
    pl_buf_put_byte(value, (uint8_t)change->event);
    pl_buf_put_byte(value, (uint8_t)subject->role);
    pl_buf_put(value, &subject->device, sizeof subject->device);
    pl_buf_put(value, subject->curve_key, sizeof subject->curve_key);
    pl_buf_put_sized(value, pl_bytes_of(subject->name, strlen(subject->name)));
    pl_buf_put_be(value, subject->writer, sizeof subject->writer);
    pl_buf_put_varint(value, subject->dot.sequence);
    pl_buf_put_be(value, subject->dot.salt, sizeof subject->dot.salt);
    pl_buf_put(value, &author->device, sizeof author->device);
    pl_buf_put(value, &change->grant, sizeof change->grant);
    if (change->event == PL_ROLE_CHANGE)
        pl_buf_put(value, &change->admission, sizeof change->admission);
    pl_buf_put_sized(value, change->parents);
    PL_TRY(pl_buf_status(value));

    pl_hash hash = hash_of(pl_buf_bytes(value));
    pl_change_id id = id_of(pl_buf_bytes(value), subject->writer, &hash);
    pl_sign(signature, author, PL_SIGNS_MEMBERS, hash.bytes);
    pl_buf_put(value, signature, sizeof signature);
    pl_buf_truncate(key, 0);
    pl_buf_put_bytes(key, pl_signed_changes);
    pl_buf_put(key, &id, sizeof id);
    PL_TRY(pl_buf_status(key));
    return pl_buf_status(value);
}
