#include "cli/format/decorations.h"

#include "cli/support/text.h"

#include <stdlib.h>
#include <string.h>

typedef enum decoration_kind {
    HEAD,
    BRANCH,
    TAG
} decoration_kind;

typedef struct decoration {
    decoration_kind kind;
    char name[PLEACH_MAX_NAME_SIZE + 1];
    char commit[PLEACH_COMMIT_NAME_SIZE];
} decoration;

static outcome add(decorations *all, decoration_kind kind, const char *name, const char *commit)
{
    decoration *grown = realloc(all->items, (all->count + 1) * sizeof *grown);
    if (!grown) return fail_no_memory();
    all->items = grown;
    decoration *added = &grown[all->count++];
    added->kind = kind;
    snprintf(added->name, sizeof added->name, "%s", name);
    snprintf(added->commit, sizeof added->commit, "%s", commit);
    return DONE;
}

static outcome add_to_heads(decorations *all, decoration_kind kind, const char *name,
                            const pleach_commit_id *heads, size_t count)
{
    char commit[PLEACH_COMMIT_NAME_SIZE];
    for (size_t i = 0; i < count; i++)
        if (add(all, kind, name, pleach_commit_name(commit, &heads[i])) != DONE) return FAILED;
    return DONE;
}

/* A version's common ancestor with itself names its heads, also from a handle on a branch. */
static outcome add_main(decorations *all, pleach *store)
{
    char *heads = NULL;
    outcome result = checked(pleach_merge_base(&heads, store, "main", "main"));
    for (char *rest = heads; result == DONE && rest;)
        result = add(all, BRANCH, "main", strsep(&rest, "+"));
    pleach_free(heads);
    return result;
}

typedef struct ref_reader {
    decorations *all;
    outcome result;
} ref_reader;

static bool add_ref(const pleach_ref *ref, void *context)
{
    ref_reader *reader = context;
    reader->result = add_to_heads(reader->all, ref->is_branch ? BRANCH : TAG, ref->name, ref->heads,
                                  ref->head_count);
    return reader->result == DONE;
}

outcome decorations_load(decorations *out, pleach *store, const pleach_info *info)
{
    ref_reader reader = {out, DONE};
    outcome result = add_to_heads(out, HEAD, "HEAD", info->heads, info->head_count);
    if (result == DONE) result = add_main(out, store);
    if (result == DONE) result = checked(pleach_refs_each(store, add_ref, &reader));
    return result == DONE ? reader.result : result;
}

void decorations_dispose(decorations *all)
{
    free(all->items);
}

void print_decorations(const decorations *all, const char *commit)
{
    size_t listed = 0;
    for (size_t i = 0; i < all->count; i++) {
        const decoration *each = &all->items[i];
        if (strcmp(each->commit, commit) != 0) continue;
        printf("%s%s", listed++ > 0 ? ", " : "(", each->kind == TAG ? "tag: " : "");
        text_print(stdout, each->name);
    }
    if (listed > 0) fputs(") ", stdout);
}

static bool is_decoration(const decoration *candidate, decoration_kind kind, const char *commit)
{
    return candidate->kind == kind && strcmp(candidate->commit, commit) == 0;
}

static void print_names(const decorations *all, decoration_kind kind, const char *commit)
{
    fputc('[', stdout);
    for (size_t i = 0, listed = 0; i < all->count; i++) {
        if (!is_decoration(&all->items[i], kind, commit)) continue;
        if (listed++ > 0) fputc(',', stdout);
        text_print_json(stdout, all->items[i].name);
    }
    fputc(']', stdout);
}

void print_decoration_fields(const decorations *all, const char *commit)
{
    bool is_head = false;
    for (size_t i = 0; i < all->count; i++)
        is_head = is_head || is_decoration(&all->items[i], HEAD, commit);
    printf("\"head\":%s,\"branches\":", is_head ? "true" : "false");
    print_names(all, BRANCH, commit);
    fputs(",\"tags\":", stdout);
    print_names(all, TAG, commit);
}
