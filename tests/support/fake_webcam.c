/* A Video4Linux webcam for LD_PRELOAD, which FFmpeg's real input opens.

   The file $FAKE_WEBCAM is the camera, and a file beside it whose name ends in "1" is its metadata
   node; they are also /dev/video0 and /dev/video1. The camera's first byte steers it: "s" stalls
   it, and "u" unplugs it. It gives YUYV frames of a moving square. Like a kernel's, its buffers
   cannot be touched once they are unmapped. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { WIDTH = 160, HEIGHT = 120, BYTES = 2 * WIDTH * HEIGHT, BUFFERS = 32 };
#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static unsigned char *mapped[BUFFERS];
static int queued[BUFFERS], frames;
static double due;

/* 0 for the camera, 1 for its metadata node, and -1 for any other file. */
static int node_of(int file) {
    char link[64], path[4096] = "";
    const char *camera = getenv("FAKE_WEBCAM");
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) < 0 || strncmp(path, camera, strlen(camera))) return -1;
    return path[strlen(camera)] == '1';
}

static char state_of(int file) {
    char state = 0;
    return pread(file, &state, 1, 0) == 1 ? state : 0;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static int fail(int code) {
    errno = code;
    return -1;
}

int open64(const char *path, int flags, ...) {
    char other[4096];
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    if (strncmp(path, "/dev/video", 10)) return REAL(open64)(path, flags, mode);
    snprintf(other, sizeof other, "%s%s", getenv("FAKE_WEBCAM"), strcmp(path + 10, "0") ? path + 10 : "");
    int file = REAL(open64)(other, flags, mode);
    return file >= 0 && state_of(file) == 'u' ? (close(file), fail(ENOENT)) : file;
}

int open(const char *path, int flags, ...) __attribute__((alias("open64")));

DIR *opendir(const char *path) {
    return REAL(opendir)(strcmp(path, "/dev") ? path : getenv("FAKE_DEV"));
}

void *mmap64(void *place, size_t length, int access, int flags, int file, off64_t offset) {
    if (file < 0 || length != BYTES || node_of(file)) return REAL(mmap64)(place, length, access, flags, file, offset);
    return mapped[offset / 4096] = REAL(mmap64)(0, length, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

void *mmap(void *, size_t, int, int, int, off_t) __attribute__((alias("mmap64")));

int munmap(void *place, size_t length) {
    for (int index = 0; index < BUFFERS; index++)
        if (place == mapped[index]) return mprotect(place, length, PROT_NONE);
    return REAL(munmap)(place, length);
}

static int dequeue(int file, struct v4l2_buffer *buffer) {
    for (;; usleep(2000)) {
        if (state_of(file) == 'u') return fail(ENODEV);
        if (state_of(file) != 's' && now() >= due) break;
        if (fcntl(file, F_GETFL) & O_NONBLOCK) return fail(EAGAIN);
    }
    int index = 0, left = 20 + 2 * abs(frames++ % 60 - 30);
    while (index < BUFFERS && !queued[index]) index++;
    if (index == BUFFERS) return fail(EINVAL);
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++) {
            int inside = x >= left && x < left + 40 && y >= 40 && y < 80;
            unsigned cell = (inside ? x - left : x) / 4 * 7919 + y / 4 * 104729;
            mapped[index][2 * (y * WIDTH + x)] = 30 + 110 * inside + cell * cell / 64 % 80;
            mapped[index][2 * (y * WIDTH + x) + 1] = 128;
        }
    queued[index] = 0, due = now() + 1.0 / 30;
    buffer->index = index, buffer->bytesused = BYTES;
    buffer->timestamp = (struct timeval){(long)now(), (long)(now() * 1e6) % 1000000};
    return 0;
}

int ioctl(int file, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *given = va_arg(rest, void *);
    va_end(rest);
    int node = _IOC_TYPE(request) == 'V' ? node_of(file) : -1;
    if (node < 0) return REAL(ioctl)(file, request, given);
    if (state_of(file) == 'u') return fail(ENODEV);
    struct v4l2_buffer *buffer = given;
    switch ((unsigned)request) {
    case VIDIOC_QUERYCAP:
        *(struct v4l2_capability *)given = (struct v4l2_capability){
            .card = "Test Camera",
            .capabilities = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_META_CAPTURE | V4L2_CAP_STREAMING | V4L2_CAP_DEVICE_CAPS,
            .device_caps = V4L2_CAP_STREAMING | (node ? V4L2_CAP_META_CAPTURE : V4L2_CAP_VIDEO_CAPTURE)};
        return 0;
    case VIDIOC_G_FMT:
    case VIDIOC_S_FMT:
        ((struct v4l2_format *)given)->fmt.pix = (struct v4l2_pix_format){
            .width = WIDTH, .height = HEIGHT, .pixelformat = V4L2_PIX_FMT_YUYV, .field = V4L2_FIELD_NONE};
        return node ? fail(EINVAL) : 0;
    case VIDIOC_G_PARM:
    case VIDIOC_S_PARM:
        ((struct v4l2_streamparm *)given)->parm.capture.timeperframe = (struct v4l2_fract){1, 30};
        return 0;
    case VIDIOC_REQBUFS:
        ((struct v4l2_requestbuffers *)given)->count = BUFFERS;
        return 0;
    case VIDIOC_QUERYBUF:
        buffer->length = BYTES, buffer->m.offset = buffer->index * 4096;
        return 0;
    case VIDIOC_QBUF:
        queued[buffer->index] = 1;
        return 0;
    case VIDIOC_DQBUF:
        return dequeue(file, buffer);
    case VIDIOC_G_INPUT:
        *(int *)given = 0;
        return 0;
    case VIDIOC_ENUMINPUT:
    case VIDIOC_STREAMON:
    case VIDIOC_STREAMOFF:
        return 0;
    }
    return fail(ENOTTY);
}
