/* The table of commands, and the functions that carry them out. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli/support/arguments.h"

#define TAKES(option) ((uint64_t)1 << (option))

#define GLOBAL_OPTIONS (TAKES(OPTION_BRANCH) | TAKES(OPTION_PLUGIN))

typedef struct command {
    const char *heading; /* Set on the first command of each group in the help. */
    const char *name;    /* One word or two. "log" and "log append" could both be commands. */
    const char *words;   /* Such as "PATH [FILE]". It also says how many the command accepts. */
    uint64_t options;    /* TAKES() of each, besides the global ones. */
    bool whole_store;    /* It refuses --branch, and ignores $PLEACH_BRANCH. */
    const char *summary;
    const char *details; /* May be NULL. */
    const char *example;
    outcome (*run)(const arguments *args);
} command;

/* Ends with one that has no name. */
extern const command commands[];

/* The command with the longest name that the words start with, or NULL. */
const command *command_find(const arguments *args);

/* Whether `word` is the first of the command's two words. */
bool command_is_under(const command *candidate, const char *word);

/* Take the command's name off the words, check the rest against it, and run it. */
outcome command_run(const command *found, arguments *args);

outcome run_init(const arguments *args);
outcome run_clone(const arguments *args);
outcome run_join(const arguments *args);
outcome run_status(const arguments *args);
outcome run_members(const arguments *args);
outcome run_check(const arguments *args);
outcome run_get(const arguments *args);
outcome run_ls(const arguments *args);
outcome run_register_values(const arguments *args);
outcome run_watch(const arguments *args);
outcome run_put(const arguments *args);
outcome run_apply(const arguments *args);
outcome run_operation(const arguments *args);
outcome run_text_splice(const arguments *args);
outcome run_text_set(const arguments *args);
outcome run_text_get(const arguments *args);
outcome run_list_splice(const arguments *args);
outcome run_list_insert(const arguments *args);
outcome run_list_move(const arguments *args);
outcome run_list_strays(const arguments *args);
outcome run_log(const arguments *args);
outcome run_diff(const arguments *args);
outcome run_merge_base(const arguments *args);
outcome run_revert(const arguments *args);
outcome run_tag_list(const arguments *args);
outcome run_tag_create(const arguments *args);
outcome run_tag_delete(const arguments *args);
outcome run_branch_list(const arguments *args);
outcome run_branch_create(const arguments *args);
outcome run_branch_delete(const arguments *args);
outcome run_merge(const arguments *args);
outcome run_gc(const arguments *args);
outcome run_history_keep(const arguments *args);
outcome run_member_remove(const arguments *args);
outcome run_serve(const arguments *args);
outcome run_invite(const arguments *args);
outcome run_sync(const arguments *args);
outcome run_pull(const arguments *args);
outcome run_backup(const arguments *args);
outcome run_bundle_write(const arguments *args);
outcome run_bundle_read(const arguments *args);
outcome run_peer_forget(const arguments *args);
outcome run_chat(const arguments *args);
outcome run_help(const arguments *args);

#endif
