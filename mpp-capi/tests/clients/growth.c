/* Checks that cycles of run() leave nothing behind, not even what is still reachable. */

#include "harness.h"

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>

static long heap_bytes(void)
{
    long lost = 0, dubious = 0, reachable = 0, suppressed = 0;
    CHECK(RUNNING_ON_VALGRIND);
    VALGRIND_DO_QUICK_LEAK_CHECK;
    VALGRIND_COUNT_LEAKS(lost, dubious, reachable, suppressed);
    return lost + dubious + reachable + suppressed;
}
#else
static long heap_bytes(void)
{
    CHECK(!"cycles need valgrind");
    return 0;
}
#endif

/* The pool's threads and queues grow to a bound, which the slack allows for. Any leaked handle is larger. */
enum { WARM_UP_CYCLES = 50, SLACK_PER_CYCLE = 8 };

static int mapped_buffers(void)
{
    int count = 0;
    char line[512];
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof(line), maps))
        count += strstr(line, "/memfd:") || strstr(line, "/dmabuf");
    fclose(maps);
    return count;
}

/* A thread of the pool may still be letting go of its last job. */
static void settle(void)
{
    for (int tries = 0; tries < 500 && mpp_buffer_total_now() + mapped_buffers() > 0; tries++)
        usleep(10000);
    usleep(100000);
    EXPECT(0, mpp_buffer_total_now());
    EXPECT(0, mapped_buffers());
}

void repeat_without_growth(int cycles)
{
    int cycle = 0;
    for (; cycle < WARM_UP_CYCLES; cycle++)
        run();
    settle();
    long bytes = heap_bytes(), open = entries_of("/proc/self/fd");
    for (; cycle < cycles; cycle++)
        run();
    settle();
    long growth = heap_bytes() - bytes;
    fprintf(stderr, "the heap grew by %ld bytes\n", growth);
    CHECK(growth < (long)SLACK_PER_CYCLE * cycles);
    EXPECT(open, entries_of("/proc/self/fd"));
}
