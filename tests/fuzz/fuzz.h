/* What the libFuzzer targets share. Each runs in a scratch folder. */
#ifndef TEST_FUZZ_H
#define TEST_FUZZ_H

#include "storage/base/bytes.h"

#include <pleach.h>

int LLVMFuzzerInitialize(const int *argc, char ***argv);

/* Each target has these two. */
void fuzz_set_up(void);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Inputs name commits and writers, so they mean something only beside the stores that they were
 * found with. Those are kept in $PLEACH_FUZZ_DIR with the corpus. The first time, this makes them:
 * ana and ben, with objects of every type, and then calls `sow`, which may change them. */
void fuzz_start(void (*sow)(pleach *ana, pleach *ben));

void add_to_corpus(pl_bytes input);

void add_text_to_corpus(const char *text);

void write_file(const char *path, pl_bytes contents);

/* Stops with `broken` as the reason, unless the promise `holds`. */
void require(bool holds, const char *broken);

/* A fresh copy of a kept store, in the folder of its name. */
void restore_kept(const char *name);
pleach *open_kept(const char *name);

/* Gives a fresh ben. The old one must pass `check`, unless he has taken a snapshot: what that says
 * of collected commits cannot be verified, so it is the sender's word. */
pleach *check_and_start_over(pleach *ben);

#endif
