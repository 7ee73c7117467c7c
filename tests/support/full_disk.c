// Preloaded into the program, this lets FAULT_AFTER changes to files below FAULT_FOLDER succeed. The next meets FAULT:
// "once" and "full" fail it, or it and all later ones, for lack of space. "kill" and "term" send that signal.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static atomic_long changes;

static int fails(const char *path) {
    const char *fault = getenv("FAULT");
    if (!strstr(path, getenv("FAULT_FOLDER"))) return 0;
    long beyond = changes++ - atol(getenv("FAULT_AFTER"));
    if (beyond == 0) {
        syscall(SYS_write, 2, "fault reached\n", 14);
        if (!strcmp(fault, "kill")) kill(getpid(), SIGKILL);
        if (!strcmp(fault, "term")) kill(getpid(), SIGTERM);
    }
    if (!(beyond == 0 && !strcmp(fault, "once")) && !(beyond >= 0 && !strcmp(fault, "full"))) return 0;
    errno = ENOSPC;
    return 1;
}

static int descriptor_fails(int descriptor) {
    char link[32], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, path, sizeof path - 1) > 0 && fails(path);
}

int open64(const char *path, int flags, ...) {
    va_list more;
    va_start(more, flags);
    int mode = flags & O_CREAT ? va_arg(more, int) : 0;
    va_end(more);
    return flags & O_CREAT && fails(path) ? -1 : REAL(open64)(path, flags, mode);
}

ssize_t write(int descriptor, const void *bytes, size_t count) {
    return descriptor_fails(descriptor) ? -1 : REAL(write)(descriptor, bytes, count);
}

int fsync(int descriptor) { return descriptor_fails(descriptor) ? -1 : 0; }

int mkdir(const char *path, mode_t mode) {
    return access(path, F_OK) && fails(path) ? -1 : REAL(mkdir)(path, mode);
}

int rename(const char *from, const char *to) { return fails(to) ? -1 : REAL(rename)(from, to); }
