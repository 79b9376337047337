// Lavapipe behind a thin layer that counts Vulkan calls, and can pose as a card or lose the device as a real driver does.
// It prints its counts as the process exits. tests/mock_driver.sh builds it.
//
//     MOCK_BINDING=N          a storage binding may have N bytes
//     MOCK_HARDWARE=1         the adapter is an integrated GPU
//     MOCK_LOSE_AT_SUBMIT=N   submits fail from the Nth on
//     MOCK_LOSE_AT_WAIT=N     waits do
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ERROR_DEVICE_LOST = -4, INTEGRATED_GPU = 1 };
// Places in VkPhysicalDeviceProperties, in words, and that of the struct itself in VkPhysicalDeviceProperties2.
enum { DEVICE_TYPE = 4, MAX_STORAGE_BUFFER_RANGE = 81, PROPERTIES = 4 };
typedef void *(*Lookup)(void *, const char *);
// VkSemaphoreWaitInfo. wgpu waits for one semaphore, whose value is the number of a submit.
typedef struct { uint32_t type; void *next; uint32_t flags, count; void *semaphores; uint64_t *values; } WaitInfo;

static long submits, waits, dispatches, barriers;
static int has_barrier;
static double longest_submit;
static Lookup real_lookup;
static int (*real_submit)(void *, uint32_t, void *, void *);
static int (*real_wait)(void *, WaitInfo *, uint64_t);
static void (*real_dispatch)(void *, uint32_t, uint32_t, uint32_t);
static void (*real_barrier)(void *, uint32_t, uint32_t, uint32_t, uint32_t, void *, uint32_t, void *, uint32_t, void *);
static void (*real_properties)(void *, uint32_t *), (*real_properties2)(void *, uint32_t *);

static void *lavapipe(const char *name) { return dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW), name); }

static long setting(const char *name) { return getenv(name) ? atol(getenv(name)) : 0; }

static int has_reached(long count, const char *name) { return setting(name) && count >= setting(name); }

static int submit(void *queue, uint32_t count, void *infos, void *fence) {
    return has_reached(++submits, "MOCK_LOSE_AT_SUBMIT") ? ERROR_DEVICE_LOST : real_submit(queue, count, infos, fence);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

// It waits for one submit after another, and so times as much of each as the host waits for.
static int wait(void *device, WaitInfo *info, uint64_t timeout) {
    WaitInfo one = *info;
    int result = 0;
    for (uint64_t number = 1; number <= *info->values && !result; number++) {
        double started = now();
        one.values = &number;
        result = real_wait(device, &one, timeout);
        if (now() - started > longest_submit) longest_submit = now() - started;
    }
    return has_reached(++waits, "MOCK_LOSE_AT_WAIT") ? ERROR_DEVICE_LOST : result;
}

// Barriers with no dispatch between them count as one.
static void dispatch(void *commands, uint32_t x, uint32_t y, uint32_t z) {
    dispatches++;
    barriers += has_barrier;
    has_barrier = 0;
    real_dispatch(commands, x, y, z);
}

static void barrier(void *commands, uint32_t from, uint32_t to, uint32_t flags, uint32_t memory_count, void *memory,
                    uint32_t buffer_count, void *buffers, uint32_t image_count, void *images) {
    has_barrier = 1;
    real_barrier(commands, from, to, flags, memory_count, memory, buffer_count, buffers, image_count, images);
}

static void disguise(uint32_t *properties) {
    if (setting("MOCK_HARDWARE")) properties[DEVICE_TYPE] = INTEGRATED_GPU;
    if (setting("MOCK_BINDING")) properties[MAX_STORAGE_BUFFER_RANGE] = setting("MOCK_BINDING");
}

static void properties(void *device, uint32_t *found) {
    real_properties(device, found);
    disguise(found);
}

static void properties2(void *device, uint32_t *found) {
    real_properties2(device, found);
    disguise(found + PROPERTIES);
}

static void *lookup(void *device, const char *name) {
    void *real = real_lookup(device, name);
    if (!real) return NULL;
    if (!strcmp(name, "vkQueueSubmit")) return real_submit = real, submit;
    if (!strncmp(name, "vkWaitSemaphores", 16)) return real_wait = real, wait;
    if (!strcmp(name, "vkCmdDispatch")) return real_dispatch = real, dispatch;
    if (!strcmp(name, "vkCmdPipelineBarrier")) return real_barrier = real, barrier;
    return real;
}

void *vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    void *real = ((Lookup)lavapipe(__func__))(instance, name);
    if (!real) return NULL;
    if (!strcmp(name, "vkGetDeviceProcAddr")) return real_lookup = real, lookup;
    if (!strcmp(name, "vkGetPhysicalDeviceProperties")) return real_properties = real, properties;
    if (!strncmp(name, "vkGetPhysicalDeviceProperties2", 30)) return real_properties2 = real, properties2;
    return real;
}

void *vk_icdGetPhysicalDeviceProcAddr(void *instance, const char *name) {
    return ((Lookup)lavapipe(__func__))(instance, name);
}

int vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    return ((int (*)(uint32_t *))lavapipe(__func__))(version);
}

__attribute__((destructor)) static void report(void) {
    const char *format = "submits %ld waits %ld dispatches %ld barriers %ld longest_submit_ms %.0f\n";
    if (submits) fprintf(stderr, format, submits, waits, dispatches, barriers, 1e3 * longest_submit);
}
