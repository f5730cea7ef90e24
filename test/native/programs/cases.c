// One executable for all the tests. Its first argument names the case to run, which exits with 1 if a check fails.
#include "zircon.h"

__attribute__((section(".interp"), used)) static const char interpreter[] = "ld.so.1";

typedef struct { const char* name; void (*run)(void); } case_t;
LOCAL extern const case_t __start_cases[], __stop_cases[];
#define CASE(name) \
  static void name(void); \
  __attribute__((section("cases"), used)) static const case_t case_##name = {#name, name}; \
  static void name(void)

#define ROOT startup_handle(PA_ROOT_VMAR)
#define BAD ((void*)8)

static char* map_new(size_t size, handle_t* vmo) {
  char* address;
  DO(zx_vmo_create(size, 0, vmo));
  DO(zx_vmar_map(ROOT, R | W, 0, *vmo, 0, size, &address));
  return address;
}

// A pointer that a call can read through.
static int is_readable(const void* address) {
  handle_t a, b;
  DO(zx_socket_create(0, &a, &b));
  return zx_socket_write(a, 0, address, 1, 0) == OK;
}

static handle_t start_thread(const char* name, void* entry, void* argument) {
  handle_t thread, stack;
  DO(zx_thread_create(startup_handle(PA_PROCESS), name, length_of(name), 0, &thread));
  DO(zx_thread_start(thread, entry, map_new(4 * PAGE, &stack) + 4 * PAGE - 8, argument, (void*)(size_t)thread));
  return thread;
}

static void join(handle_t thread) { DO(zx_object_wait_one(thread, SIGNALED, FOREVER, 0)); }

static uint64_t koid_of(handle_t handle) {
  uint64_t info[4];
  DO(zx_object_get_info(handle, 2, info, sizeof info, 0, 0));
  return info[0];
}

static handle_t connect(const char* name) { return open_at(directory_at("/svc"), name, PROTOCOL_SERVICE); }

#include "bad-calls.h"
#include "components.h"
#include "faults.h"
#include "memory.h"
#include "test-frameworks.h"
#include "threads.h"
#include "time.h"

int main(int argc, char** argv) {
  if (argc > 1 && argv[1][0] == '-') return act_as_test_framework(argc, argv);
  for (const case_t* each = __start_cases; each < __stop_cases; each++)
    if (argc > 1 && equals(argv[1], each->name)) return each->run(), 0;
  say("there is no such case");
  return 2;
}
