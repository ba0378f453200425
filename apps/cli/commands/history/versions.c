#include "cli/commands/history/versions.h"

#include "cli/support/store.h"
#include "cli/support/text.h"

#include <inttypes.h>
#include <string.h>

typedef struct ref_lister {
    const arguments *args;
    bool branches; /* Otherwise tags. */
    int name_width;
} ref_lister;

typedef outcome (*action_fn)(pleach *store, const arguments *args);

static outcome with_store(const arguments *args, action_fn action)
{
    pleach *store = NULL;
    outcome result = store_open(&store, args);
    if (result == DONE) result = action(store, args);
    pleach_close(store);
    return result;
}

static void print_version(const pleach_ref *ref)
{
    char name[PLEACH_COMMIT_NAME_SIZE];
    for (size_t i = 0; i < ref->head_count; i++)
        printf("%s%s", i > 0 ? "+" : "", pleach_commit_name(name, &ref->heads[i]));
}

static bool measure_ref(const pleach_ref *ref, void *context)
{
    ref_lister *self = context;
    int width = text_width(ref->name);
    if (ref->is_branch == self->branches && width > self->name_width) self->name_width = width;
    return true;
}

static bool print_ref(const pleach_ref *ref, void *context)
{
    const ref_lister *self = context;
    const char *current = self->args->branch;
    if (ref->is_branch != self->branches) return true;
    if (self->args->options[OPTION_JSON]) {
        fputs("{\"name\":", stdout);
        text_print_json(stdout, ref->name);
        fputs(",\"version\":\"", stdout);
        print_version(ref);
        printf("\",\"ahead\":%" PRIu64 ",\"behind\":%" PRIu64 "}\n", ref->ahead, ref->behind);
    } else {
        text_print_padded(stdout, ref->name, self->name_width + 2);
        print_version(ref);
        printf("  %" PRIu64 " ahead of main, %" PRIu64 " behind%s\n", ref->ahead, ref->behind,
               current && strcmp(current, ref->name) == 0 ? "  (HEAD)" : "");
    }
    return true;
}

static outcome list_refs(const arguments *args, bool branches)
{
    ref_lister self = {args, branches, 0};
    pleach *store = NULL;
    outcome result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_refs_each(store, measure_ref, &self));
    if (result == DONE) result = checked(pleach_refs_each(store, print_ref, &self));
    pleach_close(store);
    return result;
}

outcome run_tag_list(const arguments *args)
{
    return list_refs(args, false);
}

outcome run_branch_list(const arguments *args)
{
    return list_refs(args, true);
}

static outcome create_tag(pleach *store, const arguments *args)
{
    return checked(pleach_tag_create(store, args->words[0], args->words[1]));
}

outcome run_tag_create(const arguments *args)
{
    return with_store(args, create_tag);
}

static outcome delete_tag(pleach *store, const arguments *args)
{
    return checked(pleach_tag_delete(store, args->words[0]));
}

outcome run_tag_delete(const arguments *args)
{
    return with_store(args, delete_tag);
}

static outcome create_branch(pleach *store, const arguments *args)
{
    return checked(pleach_branch_create(store, args->words[0], args->words[1]));
}

outcome run_branch_create(const arguments *args)
{
    return with_store(args, create_branch);
}

static outcome delete_branch(pleach *store, const arguments *args)
{
    pleach_status status = pleach_branch_delete(store, args->words[0], args->options[OPTION_FORCE]);
    outcome result = checked(status);
    return status == PLEACH_EBUSY ? fail_advising("merge it first, or give --force") : result;
}

outcome run_branch_delete(const arguments *args)
{
    return with_store(args, delete_branch);
}

static outcome merge(pleach *store, const arguments *args)
{
    return checked(pleach_merge(store, args->words[0]));
}

outcome run_merge(const arguments *args)
{
    return with_store(args, merge);
}

static outcome print_merge_base(pleach *store, const arguments *args)
{
    char *base = NULL;
    outcome result = checked(pleach_merge_base(&base, store, args->words[0], args->words[1]));
    if (result == DONE) puts(base);
    pleach_free(base);
    return result;
}

outcome run_merge_base(const arguments *args)
{
    return with_store(args, print_merge_base);
}

static outcome revert(pleach *store, const arguments *args)
{
    char name[PLEACH_COMMIT_NAME_SIZE];
    pleach_commit_id made;
    const char *author = args->options[OPTION_AUTHOR];
    pleach_status status = author ? pleach_revert_author(store, author, args->options[OPTION_SINCE])
                                  : pleach_revert(store, args->words[0]);
    if (checked(status) != DONE) return FAILED;
    if (checked(pleach_last_commit(&made, store)) != DONE) return FAILED;
    if (made.sequence > 0)
        puts(pleach_commit_name(name, &made));
    else
        note("pleach: note: nothing of %s is left to undo", author ? author : args->words[0]);
    return DONE;
}

outcome run_revert(const arguments *args)
{
    bool has_author = args->options[OPTION_AUTHOR], has_since = args->options[OPTION_SINCE];
    if (args->word_count ? has_author || has_since : !has_author || !has_since)
        return misuse("revert needs COMMIT, or else both --author and --since");
    return with_store(args, revert);
}
