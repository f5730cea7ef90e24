// The rest of the system calls that the test programs make, and their checks.
#include "../../../realms/native/freestanding.h"

enum { OK = 0, NOT_SUPPORTED = -2, INVALID_ARGS = -10, BAD_HANDLE = -11, OUT_OF_RANGE = -14, BUFFER_TOO_SMALL = -15 };
enum { BAD_STATE = -20, TIMED_OUT = -21, SHOULD_WAIT = -22, NOT_FOUND = -25, ALREADY_EXISTS = -26, ACCESS_DENIED = -30 };
enum { PA_PROCESS = 1, PA_THREAD = 2, PA_ROOT_VMAR = 4, PA_LOADED_VMAR = 5, PA_LOADER = 0x10, PA_EXECUTABLE = 0x14 };
enum { PA_CONFIG = 0x1d, PA_LIFECYCLE = 0x3a, PA_OUTGOING = 0x3b, PA_LOG_SINK = 0x3d, PA_UTC = 0x40 };
enum { R = 1, W = 2, X = 4, SPECIFIC = 0x10, OVERWRITE = 0x20, CAN_MAP_ALL = 0x3c0, CAN_MAP_DATA = 0x1c0 };
enum { MAP_RANGE = 1 << 10, NON_RESIZABLE = 1 << 11, ALLOW_FAULTS = 1 << 12, READ_IF_NO_XOM = 1 << 14 };
enum { PAGE = 4096, SIGNALED = 8, SUSPENDED = 32, USER_0 = 1 << 24, SAME_RIGHTS = 1u << 31 };
#define SECONDS 1000000000ll

typedef struct { uint64_t key; uint32_t type; status_t status; uint32_t trigger, observed; uint64_t rest[3]; } packet_t;
typedef struct { const char* text; size_t length; } string_view_t;

status_t zx_handle_close_many(const handle_t*, size_t);
status_t zx_handle_duplicate(handle_t, uint32_t, handle_t*);
status_t zx_handle_replace(handle_t, uint32_t, handle_t*);
status_t zx_object_signal(handle_t, uint32_t, uint32_t);
status_t zx_object_signal_peer(handle_t, uint32_t, uint32_t);
status_t zx_object_wait_async(handle_t, handle_t, uint64_t, uint32_t, uint32_t);
status_t zx_object_wait_many(void*, size_t, int64_t);
status_t zx_object_get_info(handle_t, uint32_t, void*, size_t, size_t*, size_t*);
status_t zx_object_get_property(handle_t, uint32_t, void*, size_t);
status_t zx_object_set_property(handle_t, uint32_t, const void*, size_t);
status_t zx_event_create(uint32_t, handle_t*);
status_t zx_eventpair_create(uint32_t, handle_t*, handle_t*);
status_t zx_channel_write(handle_t, uint32_t, const void*, uint32_t, const handle_t*, uint32_t);
status_t zx_channel_read_etc(handle_t, uint32_t, void*, handle_info_t*, uint32_t, uint32_t, uint32_t*, uint32_t*);
status_t zx_channel_call(handle_t, uint32_t, int64_t, call_t*, uint32_t*, uint32_t*);
status_t zx_port_create(uint32_t, handle_t*);
status_t zx_port_queue(handle_t, const packet_t*);
status_t zx_port_wait(handle_t, int64_t, packet_t*);
status_t zx_port_cancel(handle_t, handle_t, uint64_t);
status_t zx_port_cancel_key(handle_t, uint32_t, uint64_t);
status_t zx_timer_create(uint32_t, uint32_t, handle_t*);
status_t zx_timer_set(handle_t, int64_t, int64_t);
status_t zx_timer_cancel(handle_t);
status_t zx_socket_create(uint32_t, handle_t*, handle_t*);
status_t zx_socket_read(handle_t, uint32_t, void*, size_t, size_t*);
status_t zx_socket_set_disposition(handle_t, uint32_t, uint32_t);
status_t zx_socket_shutdown(handle_t, uint32_t);
status_t zx_fifo_create(size_t, size_t, uint32_t, handle_t*, handle_t*);
status_t zx_fifo_write(handle_t, size_t, const void*, size_t, size_t*);
status_t zx_fifo_read(handle_t, size_t, void*, size_t, size_t*);
status_t zx_iob_writev(handle_t, uint64_t, uint32_t, const string_view_t*, size_t);
status_t zx_debuglog_create(handle_t, uint32_t, handle_t*);
status_t zx_debuglog_write(handle_t, uint32_t, const void*, size_t);
status_t zx_vmo_create(uint64_t, uint32_t, handle_t*);
status_t zx_vmo_create_child(handle_t, uint32_t, uint64_t, uint64_t, handle_t*);
status_t zx_vmo_read(handle_t, void*, uint64_t, size_t);
status_t zx_vmo_write(handle_t, const void*, uint64_t, size_t);
status_t zx_vmo_get_size(handle_t, uint64_t*);
status_t zx_vmo_set_size(handle_t, uint64_t);
status_t zx_vmo_get_stream_size(handle_t, uint64_t*);
status_t zx_vmo_set_stream_size(handle_t, uint64_t);
status_t zx_vmo_op_range(handle_t, uint32_t, uint64_t, uint64_t, void*, size_t);
status_t zx_vmo_replace_as_executable(handle_t, handle_t, handle_t*);
status_t zx_vmar_allocate(handle_t, uint32_t, size_t, size_t, handle_t*, char**);
status_t zx_vmar_map(handle_t, uint32_t, size_t, handle_t, uint64_t, size_t, char**);
status_t zx_vmar_unmap(handle_t, char*, size_t);
status_t zx_vmar_protect(handle_t, uint32_t, char*, size_t);
status_t zx_vmar_destroy(handle_t);
status_t zx_vmar_op_range(handle_t, uint32_t, char*, size_t, void*, size_t);
status_t zx_vmar_unmap_handle_close_thread_exit(handle_t, char*, size_t, handle_t);
status_t zx_thread_create(handle_t, const char*, size_t, uint32_t, handle_t*);
status_t zx_thread_start(handle_t, void*, void*, void*, void*);
status_t zx_thread_start_regs(handle_t, void*, void*, void*, void*, void*, uint64_t);
status_t zx_thread_read_state(handle_t, uint32_t, void*, size_t);
status_t zx_thread_write_state(handle_t, uint32_t, const void*, size_t);
status_t zx_thread_legacy_yield(uint32_t);
_Noreturn void zx_thread_exit(void);
status_t zx_task_suspend_token(handle_t, handle_t*);
status_t zx_task_create_exception_channel(handle_t, uint32_t, handle_t*);
status_t zx_futex_wait(const volatile int*, int, handle_t, int64_t);
status_t zx_futex_wake(const volatile int*, uint32_t);
status_t zx_futex_wake_single_owner(const volatile int*);
status_t zx_futex_requeue(const volatile int*, uint32_t, int, const volatile int*, uint32_t, handle_t);
status_t zx_futex_requeue_single_owner(const volatile int*, int, const volatile int*, uint32_t, handle_t);
status_t zx_futex_get_owner(const volatile int*, uint64_t*);
_Noreturn void zx_futex_wake_handle_close_thread_exit(const volatile int*, uint32_t, int, handle_t);
int64_t zx_clock_get_monotonic(void), zx_clock_get_boot(void), zx_deadline_after(int64_t);
int64_t zx_ticks_get(void), zx_ticks_get_boot(void), zx_ticks_per_second(void);
status_t zx_clock_read(handle_t, int64_t*);
status_t zx_clock_get_details(handle_t, uint64_t, void*);
status_t zx_nanosleep(int64_t);
void zx_cprng_draw(void*, size_t);
const char* zx_status_get_string(status_t);
uint32_t _zx_system_get_page_size(void), zx_system_get_num_cpus(void), zx_system_get_dcache_line_size(void);
uint64_t zx_system_get_physmem(void);
string_view_t zx_system_get_version_string(void);
status_t zx_system_get_features(uint32_t, uint32_t*);
status_t zx_cache_flush(const void*, size_t, uint32_t);
status_t zx_pager_create(uint32_t, handle_t*);
status_t zx_call_of_a_later_release(void);

HELPER void print_number(int64_t value, unsigned base) {
  char digits[24] = {0}, *first = digits + 23;
  uint64_t rest = value < 0 ? -(uint64_t)value : (uint64_t)value;
  do *--first = "0123456789abcdef"[rest % base];
  while (rest /= base);
  if (value < 0) *--first = '-';
  print(first);
}

HELPER void say(const char* line) { print(line), print("\n"); }

HELPER void check(int64_t actual, int64_t expected, const char* expression) {
  if (actual == expected) return;
  print(expression), print(" is "), print_number(actual, 10), print(", not "), print_number(expected, 10), say("");
  zx_process_exit(1);
}

#define IS(expression, expected) check((int64_t)(expression), (int64_t)(expected), #expression)
#define DO(expression) check(expression, OK, #expression)
#define CHECK(expression) check(!!(expression), 1, #expression)

// Waits for a message of up to 256 bytes and one handle, and returns that handle.
HELPER handle_t receive(handle_t channel, void* bytes) {
  handle_info_t info = {0};
  DO(zx_object_wait_one(channel, READABLE | PEER_CLOSED, FOREVER, 0));
  DO(zx_channel_read_etc(channel, 0, bytes, &info, 256, 1, 0, 0));
  return info.handle;
}
