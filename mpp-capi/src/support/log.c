/* The variadic log functions, which stable Rust cannot define. logging.rs says how they get MPP's names. */

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "mpp_log.h"

typedef struct {
    void *context;
    MppLogCb function;
} Callback;

static Callback callback;
static pthread_mutex_t callback_lock = PTHREAD_MUTEX_INITIALIZER;

static void lock(void)
{
    pthread_mutex_lock(&callback_lock);
}

static void unlock(void)
{
    pthread_mutex_unlock(&callback_lock);
}

/* A child of fork must not find the lock held by a thread that it lacks. */
__attribute__((constructor)) static void watch_for_forks(void)
{
    pthread_atfork(lock, unlock, unlock);
}

void mpp_variadic_set_callback(void *context, MppLogCb function)
{
    lock();
    callback = (Callback){context, function};
    unlock();
}

static void write_line(int level, const char *tag, const char *format, const char *function, va_list arguments)
{
    lock();
    Callback current = callback;
    unlock();
    if (current.function) {
        current.function(current.context, level, tag, format, function, arguments);
        return;
    }

    size_t length = strlen(format);
    flockfile(stderr);
    fprintf(stderr, "%s: %s%s", tag ? tag : "mpp", function ? function : "", function ? ": " : "");
    vfprintf(stderr, format, arguments);
    if (length == 0 || format[length - 1] != '\n')
        fputc('\n', stderr);
    fflush(stderr);
    funlockfile(stderr);
}

static int is_shown(int level, const char *format)
{
    int highest = mpp_get_log_level();
    return format && level >= MPP_LOG_FATAL && level <= highest && highest != MPP_LOG_SILENT;
}

#define WRITE_LINE(level) \
    va_list arguments; \
    va_start(arguments, function); \
    write_line(level, tag, format, function, arguments); \
    va_end(arguments)

/* For the library's own lines, whose level has been checked. */
void mpp_variadic_own(int level, const char *tag, const char *format, const char *function, ...)
{
    WRITE_LINE(level);
}

void mpp_variadic_log_at(int level, const char *tag, const char *format, const char *function, ...)
{
    if (is_shown(level, format)) {
        WRITE_LINE(level);
    }
}

void mpp_variadic_info(const char *tag, const char *format, const char *function, ...)
{
    if (is_shown(MPP_LOG_INFO, format)) {
        WRITE_LINE(MPP_LOG_INFO);
    }
}

void mpp_variadic_error(const char *tag, const char *format, const char *function, ...)
{
    if (is_shown(MPP_LOG_ERROR, format)) {
        WRITE_LINE(MPP_LOG_ERROR);
    }
}
