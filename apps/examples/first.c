#include <err.h>
#include <pleach.h>
#include <stdio.h>

static void check(pleach_status status)
{
    if (status != PLEACH_OK) errx(1, "%s", pleach_message(status));
}

int main(void)
{
    pleach *ana, *ben;
    pleach_open_options joining = PLEACH_OPEN_OPTIONS_INIT;
    joining.mode = PLEACH_OPEN_TO_JOIN;
    check(pleach_open(&ana, "ana.pleach", NULL));
    check(pleach_open(&ben, "ben.pleach", &joining));
    check(pleach_clone(ben, ana, NULL)); /* Two stores, one group. */

    check(pleach_counter_add(ana, "visits", 2)); /* They write apart... */
    check(pleach_counter_add(ben, "visits", 3));
    check(pleach_pull(ana, ben, NULL)); /* ...and meet. */
    check(pleach_pull(ben, ana, NULL));

    int64_t at_ana, at_ben;
    check(pleach_counter_get(&at_ana, ana, "visits"));
    check(pleach_counter_get(&at_ben, ben, "visits"));
    printf("ana: %lld, ben: %lld\n", (long long)at_ana, (long long)at_ben); /* 5 more each run */
    pleach_close(ana);
    pleach_close(ben);
}
