/* The input's first line is a command line, with tabs between its words, and the rest is the file
 * that the command reads. Any line is parsed, but only commands that stay inside the store run.
 * Whatever they print is valid UTF-8 that cannot steer a terminal, and the store stays sound. */
#include "cli/dispatch.h"
#include "tests/fuzz/fuzz.h"

#include "cli/commands.h"
#include "cli/support/text.h"

#include <stdlib.h>

#define MOST_WORDS 16
#define RUNS_PER_STORE 64

static const char *const harmless[] = {
    "status", "members", "get",      "ls",  "put",   "apply", "remove",     "counter",
    "flag",   "set",     "register", "log", "queue", "text",  "list",       "custom",
    "diff",   "revert",  "branch",   "tag", "merge", "gc",    "merge-base", "help"};

static void sow(pleach *ana, pleach *ben)
{
    static const char *const inputs[] = {
        ("put\tdoc\tFILE\n\xEF\xBB\xBF{\"a\":{\"b\":[1,2.5,\"\\u0000\"]},\r\n\"n\":"
         "9007199254740993}"),
        ("apply\tFILE\n{\"op\":\"counter.add\",\"path\":\"c\",\"n\":2}\n"
         "[{\"op\":\"text.splice\",\"path\":[\"t\"],\"at\":1,\"delete\":1,\"insert\":\"\\u001b\"},"
         "{\"op\":\"queue.pop\",\"path\":\"q\"},{\"op\":\"get\",\"path\":\"\"}]\n"),
        "get\ts\t--from\ta\t--limit\t2\t--reverse\t--json",
        "get\t--at\tmain~2\tt\t--unit\tutf16\t--to\t3",
        "ls\tm\t--last\t1",
        "diff\tmain~3\tHEAD\t--json",
        "log\t--path\tm",
        "text\tset\tt\tFILE\nhello\r\nthere",
        "text\tsplice\tt\t1\t2\tx",
        "list\tmove\tl\t0\t2",
        "register\tset\tm/r\t{\"a\":1e3}",
        "set\tadd\ts\t--string\t-1",
        "revert\tmain~",
        "-b\tdraft\tbranch\tcreate\tdraft\tmain~"};
    static const char utf16[] = "put\tdoc\tFILE\n\xFF\xFE[\0\"\0\x3D\xD8\x00\xDE\"\0]\0";
    (void)ana, (void)ben;
    for (size_t i = 0; i < PL_COUNT(inputs); i++)
        add_text_to_corpus(inputs[i]);
    add_to_corpus(pl_bytes_of(utf16, sizeof utf16 - 1));
}

void fuzz_set_up(void)
{
    fuzz_start(sow);
    restore_kept("ana");
    require(freopen("/dev/null", "r", stdin), "cannot close the standard input");
}

static bool is_harmless(const command *found, const arguments *args)
{
    for (size_t i = 0; found && !args->plugins[0] && i < PL_COUNT(harmless); i++)
        if (strcmp(args->words[0], harmless[i]) == 0) return true;
    return false;
}

/* A FILE is always the last word. */
static void run_in_store(const command *found, arguments *args)
{
    char *printed = NULL;
    size_t size = 0;
    FILE *terminal = stdout;
    args->directory = "ana";
    if (strstr(found->words, "FILE")) args->words[args->word_count - 1] = "input";
    stdout = open_memstream(&printed, &size);
    (void)command_run(found, args);
    (void)fclose(stdout);
    stdout = terminal;
    /* This one gives a text as it is, for a file. */
    bool is_verbatim = strcmp(found->name, "text get") == 0;
    for (char *rest = printed; rest && !is_verbatim;) {
        const char *line = strsep(&rest, "\t\n");
        require(text_is_printable(line, strlen(line)), "the command printed a control character");
    }
    free(printed);
}

static void check_and_replace_store(void)
{
    pleach *store;
    require(pleach_open(&store, "ana", NULL) == PLEACH_OK && pleach_check(store) == PLEACH_OK,
            pleach_message(PLEACH_ECORRUPT));
    pleach_close(store);
    restore_kept("ana");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static unsigned runs;
    const uint8_t *end = memchr(data, '\n', size);
    size_t line_size = end ? (size_t)(end - data) : size;
    char *line = strndup((const char *)data, line_size), *words[MOST_WORDS + 1] = {line};
    int count = 1;
    arguments args;
    for (char *rest = line; rest && count < MOST_WORDS;)
        words[count++] = strsep(&rest, "\t");
    bool parsed = arguments_parse(&args, count, words) == DONE;
    const command *found = command_find(&args);
    if (parsed && is_harmless(found, &args)) {
        write_file("input", pl_bytes_after(pl_bytes_of(data, size), line_size + (end != NULL)));
        run_in_store(found, &args);
        if (++runs % RUNS_PER_STORE == 0) check_and_replace_store();
    }
    arguments_dispose(&args);
    free(line);
    return 0;
}
