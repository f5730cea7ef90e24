__attribute__((noinline)) static void write_to(volatile int* address) { *address = 1; }
__attribute__((noinline)) static void call_write(void* address) {
  write_to(address);
  say("it went on");
}

CASE(page_fault) {
  print("about to fault");
  call_write(BAD);
}

CASE(trap) { __builtin_trap(); }

CASE(fault_in_thread) { join(start_thread("worker", call_write, BAD)); }

__attribute__((noinline)) static int recurse(volatile int depth) { return depth < 0 ? 0 : recurse(depth + 1) + depth; }
CASE(stack_overflow) { recurse(0); }

CASE(ask_for_backtrace) {
  __asm__ volatile("int3" : : "a"(0xee726573756d65ee));
  say("it went on");
}

static void fault_later(void) {
  zx_nanosleep(zx_deadline_after(1));
  write_to(BAD);
}

// As a death test does, it catches the fault of one of its own threads.
static handle_t catch_fault(handle_t* thread) {
  handle_t channel;
  uint64_t info[32];
  *thread = start_thread("dying", fault_later, 0);
  DO(zx_task_create_exception_channel(*thread, 0, &channel));
  handle_t exception = receive(channel, info);
  IS((uint32_t)info[2], 0x108);
  DO(zx_object_get_info(*thread, 10, info, 72, 0, 0));
  IS(info[0], 0x103 | 2ull << 32);
  return exception;
}

CASE(handle_own_fault) {
  handle_t thread, exception = catch_fault(&thread);
  uint64_t registers[20];
  DO(zx_thread_read_state(thread, 0, registers, sizeof registers));
  registers[16] = (uint64_t)zx_thread_exit;
  DO(zx_thread_write_state(thread, 0, registers, sizeof registers));
  DO(zx_object_set_property(exception, 16, &(uint32_t){1}, 4));
  DO(zx_handle_close(exception));
  join(thread);
}

CASE(pass_on_own_fault) {
  handle_t thread;
  zx_handle_close(catch_fault(&thread));
  join(thread);
}
