#include "cli/dispatch.h"
#include "cli/help.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

/* If a standard descriptor were closed, a file of the store would take its number, and the output
 * would overwrite it. The stand-in is read-only, so that writing to it is still an error. */
static outcome occupy_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd)
            return fail("descriptor %d is closed", fd);
    return DONE;
}

static outcome run(const command *found, arguments *args)
{
    if (args->options[OPTION_HELP]) return run_help(args);
    if (args->options[OPTION_VERSION]) {
        printf("pleach %s (store format %d)\n", pleach_version(), PLEACH_STORE_FORMAT);
        return DONE;
    }
    return found ? command_run(found, args) : misuse_of_command(args);
}

int main(int argc, char **argv)
{
    arguments args;
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    signal(SIGXFSZ, SIG_IGN); /* A limit on file size is then an error like a full disk. */

    outcome result = arguments_parse(&args, argc, argv);
    const command *found = command_find(&args);
    if (result == DONE) result = occupy_standard_descriptors();
    if (result == DONE) result = run(found, &args);
    if (result == DONE) result = flush_output();

    if (result != DONE) print_failure();
    if (result == MISUSED) print_usage_hint(found, &args);
    arguments_dispose(&args);
    return (int)result;
}
