static volatile int lock, counter, gate;

// As Fuchsia's mutex: the word is the holder's handle, with the low bit cleared once there are waiters.
static void acquire(volatile int* word, handle_t self) {
  int held = 0, wanted = (int)self;
  while (!__atomic_compare_exchange_n(word, &held, wanted, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {
    if (!(held & 1) || __atomic_compare_exchange_n(word, &held, held & ~1, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {
      status_t status = zx_futex_wait(word, held & ~1, held | 1, FOREVER);
      CHECK(status == OK || status == BAD_STATE);
      wanted = (int)self & ~1;
    }
    held = 0;
  }
}

static void release(volatile int* word) {
  if (!(__atomic_exchange_n(word, 0, __ATOMIC_SEQ_CST) & 1)) DO(zx_futex_wake_single_owner(word));
}

static void count_under_lock(volatile int* done, handle_t self) {
  for (int i = 0; i < 50; i++) {
    acquire(&lock, self);
    int seen = counter;
    zx_thread_legacy_yield(0);
    counter = seen + 1;
    release(&lock);
  }
  zx_futex_wake_handle_close_thread_exit(done, 1, 1, 0);
}

CASE(contended_lock) {
  static volatile int done[4];
  for (int i = 0; i < 4; i++) start_thread("counter", count_under_lock, (void*)&done[i]);
  for (int i = 0; i < 4; i++)
    while (!done[i]) zx_futex_wait(&done[i], 0, 0, FOREVER);
  IS(counter, 200);
}

// It notes %r15 and what %fs points to, and unmaps the page that it stands in, of which 64 bytes are below it.
void detached_entry(void);
__asm__(
    ".pushsection .text; .hidden detached_entry\n"
    "detached_entry: mov %r15, (%rsi); mov %fs:0, %rax; mov %rax, 8(%rsi); mov %fs:8, %rsi; mov $4096, %edx; xor %ecx, %ecx\n"
    "  call *zx_vmar_unmap_handle_close_thread_exit@GOTPCREL(%rip); ud2; .popsection");

CASE(detached_threads) {
  for (uint64_t round = 1; round <= 3; round++) {
    handle_t thread, vmo;
    uint64_t seen[2] = {0}, *block = (uint64_t*)map_new(PAGE, &vmo);
    block[0] = 100 + round, block[1] = (uint64_t)block;
    DO(zx_thread_create(startup_handle(PA_PROCESS), "detached", 8, 0, &thread));
    DO(zx_thread_start_regs(thread, detached_entry, block + 8, (void*)(size_t)ROOT, seen, block, round));
    join(thread);
    CHECK(seen[0] == round && seen[1] == 100 + round && !is_readable(block));
    IS(zx_thread_start(thread, detached_entry, 0, 0, 0), BAD_STATE);
  }
}

static void wait_at_gate(void) {
  DO(zx_futex_wait(&gate, 0, 0, FOREVER));
  __atomic_add_fetch(&counter, 1, __ATOMIC_SEQ_CST);
  zx_thread_exit();
}

// On virtual time a sleep ends only when every other thread is blocked.
static int woken(void) { return zx_nanosleep(zx_deadline_after(1)), counter; }

CASE(requeue) {
  handle_t self = startup_handle(PA_THREAD);
  uint64_t owner;
  for (int i = 0; i < 5; i++) start_thread("waiter", wait_at_gate, 0);
  IS(woken(), 0);
  IS(zx_futex_requeue(&gate, 1, 9, &lock, 1, 0), BAD_STATE);
  DO(zx_futex_requeue(&gate, 1, 0, &lock, 2, self));
  CHECK(woken() == 1 && !zx_futex_get_owner(&lock, &owner) && owner == koid_of(self));
  DO(zx_futex_requeue_single_owner(&gate, 0, &lock, 9, 0));
  CHECK(woken() == 2 && !zx_futex_wake(&gate, 9) && woken() == 2);
  CHECK(!zx_futex_wake(&lock, 9) && woken() == 5);
  IS(zx_futex_wait(&gate, 0, 0, zx_deadline_after(SECONDS)), TIMED_OUT);
  IS(zx_futex_wait(&gate, 0, self, FOREVER), INVALID_ARGS);
}

static void take_both_locks(void* unused, handle_t self) {
  acquire(&gate, self);
  acquire(&lock, self);
}

CASE(deadlock) {
  acquire(&lock, startup_handle(PA_THREAD));
  start_thread("other", take_both_locks, 0);
  while (!__atomic_load_n(&gate, __ATOMIC_SEQ_CST)) woken();
  acquire(&gate, startup_handle(PA_THREAD));
}

static void spin(void) {
  for (;;) counter++;
}

CASE(suspend) {
  handle_t thread = start_thread("spinner", spin, 0), token;
  uint64_t registers[20];
  while (!counter) {}
  IS(zx_thread_read_state(thread, 0, registers, sizeof registers), BAD_STATE);
  DO(zx_task_suspend_token(thread, &token));
  DO(zx_object_wait_one(thread, SUSPENDED, FOREVER, 0));
  int before = counter;
  IS(woken(), before);
  DO(zx_thread_read_state(thread, 0, registers, sizeof registers));
  CHECK(registers[16] - (uint64_t)spin < 64);
  registers[16] = (uint64_t)zx_thread_exit, registers[7] = 0;
  DO(zx_thread_write_state(thread, 0, registers, sizeof registers));
  DO(zx_handle_close(token));
  join(thread);
}

static void outlive(void) {
  woken();
  say("the last thread");
  zx_thread_exit();
}

CASE(last_thread) {
  start_thread("last", outlive, 0);
  zx_thread_exit();
}

CASE(busy_loop) {
  say("looping");
  spin();
}
