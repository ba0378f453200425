#include "cli/commands/history/log.h"

#include "cli/format/decorations.h"
#include "cli/format/graph.h"
#include "cli/format/path.h"
#include "cli/support/store.h"
#include "cli/support/text.h"
#include "cli/support/timestamp.h"

enum {
    PATHS_ON_A_LINE = 4
};

typedef struct lister {
    bool as_json;
    decorations decorations;
    graph graph;
} lister;

static outcome print_commit_json(const lister *self, const pleach_commit_info *commit)
{
    char name[PLEACH_COMMIT_NAME_SIZE], parent[PLEACH_COMMIT_NAME_SIZE];
    printf("{\"name\":\"%s\",\"hash\":\"", pleach_commit_name(name, &commit->id));
    text_print_hex(stdout, commit->id.hash, sizeof commit->id.hash);
    fputs("\",\"time\":", stdout);
    print_time_json(commit->time);
    fputs(",\"author\":", stdout);
    text_print_json(stdout, commit->author);
    fputs(",\"parents\":[", stdout);
    for (size_t i = 0; i < commit->parent_count; i++)
        printf("%s\"%s\"", i > 0 ? "," : "", pleach_commit_name(parent, &commit->parents[i]));
    fputs("],\"paths\":[", stdout);
    for (size_t i = 0; i < commit->path_count; i++) {
        if (i > 0) fputc(',', stdout);
        if (print_path_keys(stdout, commit->paths[i]) != DONE) return FAILED;
    }
    printf("],\"more_paths\":%s,\"added_member\":", commit->more_paths ? "true" : "false");
    text_print_json(stdout, commit->added_member);
    fputs(",\"removed_member\":", stdout);
    text_print_json(stdout, commit->removed_member);
    fputs(",\"changed_member\":", stdout);
    text_print_json(stdout, commit->changed_member);
    fputs(",\"role\":", stdout);
    text_print_json(stdout, pleach_role_name(commit->role));
    fputc(',', stdout);
    print_decoration_fields(&self->decorations, name);
    fputs("}\n", stdout);
    return DONE;
}

static void print_member_change(const char **separator, const char *verb, const char *member)
{
    if (!member) return;
    printf("%s%s member ", *separator, verb);
    text_print(stdout, member);
    *separator = ", ";
}

static outcome print_summary(const pleach_commit_info *commit)
{
    const char *separator = "";
    print_member_change(&separator, "added", commit->added_member);
    print_member_change(&separator, "made", commit->changed_member);
    if (commit->changed_member || (commit->added_member && commit->role != PLEACH_ADMIN))
        printf(" %s%s %s", commit->added_member ? "as " : "",
               commit->role == PLEACH_ADMIN ? "an" : "a", pleach_role_name(commit->role));
    print_member_change(&separator, "removed", commit->removed_member);
    for (size_t i = 0; i < commit->path_count && i < PATHS_ON_A_LINE; i++) {
        fputs(separator, stdout);
        separator = ", ";
        if (print_path(stdout, commit->paths[i]) != DONE) return FAILED;
    }
    if (commit->more_paths)
        fputs(" and more", stdout);
    else if (commit->path_count > PATHS_ON_A_LINE)
        printf(" and %zu more", commit->path_count - PATHS_ON_A_LINE);
    return DONE;
}

static outcome draw_commit(lister *self, const pleach_commit_info *commit)
{
    char name[PLEACH_COMMIT_NAME_SIZE];
    if (graph_draw_commit(&self->graph, commit) != DONE) return FAILED;
    printf("%s  ", pleach_commit_name(name, &commit->id));
    print_time_local(commit->time);
    fputs("  ", stdout);
    text_print(stdout, commit->author);
    fputs("  ", stdout);
    print_decorations(&self->decorations, name);
    if (print_summary(commit) != DONE) return FAILED;
    fputc('\n', stdout);
    return graph_draw_parents(&self->graph, commit);
}

static void mention_collection(const lister *self)
{
    static const char message[] = "older history has been collected";
    if (self->as_json) {
        fflush(stdout);
        note("pleach: note: %s", message);
    } else {
        graph_draw_end(&self->graph);
        puts(message);
    }
}

/* `limit` 0 is none. */
static outcome list(lister *self, pleach_history *history, int64_t limit, bool any_collected)
{
    const pleach_commit_info *commit = NULL;
    for (int64_t listed = 0; !ferror(stdout); listed++) {
        if (checked(pleach_history_next(&commit, history)) != DONE) return FAILED;
        if (!commit && any_collected) mention_collection(self);
        if (!commit || (limit > 0 && listed == limit)) break;
        if ((self->as_json ? print_commit_json(self, commit) : draw_commit(self, commit)) != DONE)
            return FAILED;
    }
    return DONE;
}

outcome run_log(const arguments *args)
{
    lister self = {.as_json = args->options[OPTION_JSON]};
    pleach *store = NULL;
    pleach_history *history = NULL;
    pleach_info *info = NULL;
    int64_t limit;
    outcome result = option_count(&limit, args, OPTION_LIMIT, INT64_MAX);
    if (result == DONE) result = store_open_to_read(&store, args);
    if (result == DONE) result = checked(pleach_history_open(&history, store, args->words[0]));
    if (result == DONE) result = checked(pleach_info_get(&info, store));
    if (result == DONE) result = decorations_load(&self.decorations, store, info);
    if (result == DONE) result = list(&self, history, limit, info->collected > 0);
    graph_dispose(&self.graph);
    decorations_dispose(&self.decorations);
    pleach_info_free(info);
    pleach_history_free(history);
    pleach_close(store);
    return result;
}
