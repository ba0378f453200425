/* The input is a bundle's file or, since hardly any change to that gets past its seal, the records
 * inside one that a member has properly sealed. Whatever they are, the store stays sound. */
#include "engine/bundle/decryptor.h"
#include "engine/bundle/encryptor.h"
#include "tests/fuzz/fuzz.h"

#include "engine/bundle/encrypted_file.h"
#include "engine/store/store.h"
#include "tests/support/support.h"

#include <stdio.h>
#include <unistd.h>

enum {
    WHOLE_FILE,
    RECORDS
};

static pleach *ana, *ben;
static pl_members readers;

static void add_bundle(pleach *writer, pleach *reader, bool full)
{
    pleach_bundle_options options = PLEACH_BUNDLE_OPTIONS_INIT;
    pl_decryptor *decryptor;
    pl_device author;
    pl_buf input = {0};
    options.full = full;
    OK(pleach_bundle_write(NULL, writer, "bundle", &options));

    pl_buf_put_byte(&input, RECORDS);
    OK(pl_decryptor_new(&decryptor, &author, "bundle", pl_store_identity(reader->store)));
    while (pl_decryptor_read(&input, decryptor, 1) == PLEACH_OK)
        continue;
    pl_decryptor_free(decryptor);
    add_to_corpus(pl_buf_bytes(&input));

    FILE *file = fopen("bundle", "re");
    pl_buf_truncate(&input, 0);
    for (int byte = WHOLE_FILE; byte != EOF; byte = fgetc(file))
        pl_buf_put_byte(&input, (uint8_t)byte);
    add_to_corpus(pl_buf_bytes(&input));
    assert_int_equal(fclose(file) | unlink("bundle"), 0);
    pl_buf_dispose(&input);
}

/* New commits; and then a snapshot, for a store that has fallen behind the horizon. */
static void sow(pleach *writer, pleach *reader)
{
    play(writer, "add c 1; type t 0,0,x");
    add_bundle(writer, reader, false);
    collect_everywhere((pleach *[]){writer, reader}, 2);
    play(writer, "type t 0,0,y");
    add_bundle(writer, reader, true);
}

void fuzz_set_up(void)
{
    pleach *snapshot;
    fuzz_start(sow);
    ana = open_kept("ana");
    ben = open_kept("ben");
    OK(pleach_snapshot(&snapshot, ana));
    OK(pl_members_load(&readers, snapshot->tree));
    pleach_close(snapshot);
}

static void write_bundle(uint8_t form, pl_bytes contents)
{
    pl_encryptor *encryptor;
    (void)unlink("bundle");
    if (form == WHOLE_FILE) {
        write_file("bundle", contents);
        return;
    }
    OK(pl_encryptor_new(&encryptor, "bundle", pl_store_identity(ana->store), &readers, 2));
    OK(pl_encryptor_write(encryptor, contents));
    OK(pl_encryptor_finish(encryptor));
    pl_encryptor_free(encryptor);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint64_t txn_id = pl_kv_last_txn_id(pl_store_kv(ben->store));
    if (!size || data[0] > RECORDS) return 0;
    write_bundle(data[0], pl_bytes_of(data + 1, size - 1));
    pleach_status rc = pleach_bundle_read(NULL, ben, "bundle", NULL);
    if (rc == PLEACH_ECORRUPT || rc == PLEACH_ENOMEM || rc == PLEACH_EIO) OK(rc);
    if (pl_kv_last_txn_id(pl_store_kv(ben->store)) == txn_id) return 0;
    ben = check_and_start_over(ben);
    return 0;
}
