/* The variadic log functions, which stable Rust cannot define. logging.rs exports them under MPP's names. */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "mpp_log.h"

#define HIDDEN __attribute__((visibility("hidden")))

static void write_line(int level, const char *tag, const char *format, const char *function, va_list arguments)
{
    int highest = mpp_get_log_level();
    if (!format || level < MPP_LOG_FATAL || level > highest || highest == MPP_LOG_SILENT)
        return;

    size_t length = strlen(format);
    flockfile(stderr);
    fprintf(stderr, "%s: ", tag ? tag : "mpp");
    if (function)
        fprintf(stderr, "%s: ", function);
    vfprintf(stderr, format, arguments);
    if (length == 0 || format[length - 1] != '\n')
        fputc('\n', stderr);
    funlockfile(stderr);
}

#define WRITE_LINE(level) \
    va_list arguments; \
    va_start(arguments, function); \
    write_line(level, tag, format, function, arguments); \
    va_end(arguments)

HIDDEN void mpp_variadic_log_at(int level, const char *tag, const char *format, const char *function, ...)
{
    WRITE_LINE(level);
}

HIDDEN void mpp_variadic_info(const char *tag, const char *format, const char *function, ...)
{
    WRITE_LINE(MPP_LOG_INFO);
}

HIDDEN void mpp_variadic_error(const char *tag, const char *format, const char *function, ...)
{
    WRITE_LINE(MPP_LOG_ERROR);
}
