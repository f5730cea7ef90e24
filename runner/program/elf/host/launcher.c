// The host process of a native program, and the code behind every function of its vDSO. It decides nothing. The first
// thread makes Linux calls for the component manager. Each of the others runs a thread of the program: at a Zircon call
// or a fault it sends its registers to the manager, and goes on with those that come back.
//
// There is no libc and no thread-local storage here, because %fs is the program's. %gs points to a `struct thread`.
// `host-process.ts` and `host-thread.ts` have the other side of each struct.

enum { READ = 0, WRITE = 1, CLOSE = 3, MMAP = 9, SIGACTION = 13, SIGPROCMASK = 14, PIPE = 22 };
enum { SIGALTSTACK = 131, PRCTL = 157, ARCH_PRCTL = 158, TIME = 201, CLOCK_GETTIME = 228, EXIT_GROUP = 231 };
enum { SIGILL = 4, SIGTRAP = 5, SIGBUS = 7, SIGFPE = 8, SIGKILL = 9, SIGSEGV = 11, SIGURG = 23, SIGSYS = 31 };
enum { ARCH_SET_GS = 0x1001, ARCH_SET_FS = 0x1002, PR_SET_PDEATHSIG = 1, PR_SET_SYSCALL_USER_DISPATCH = 59 };

// Registers are in the order of a signal's context.
enum { RDI = 8, RSI = 9, RAX = 13, RSP = 15, REGISTERS = 18 };
#define EACH_REGISTER "r8,r9,r10,r11,r12,r13,r14,r15,rdi,rsi,rbp,rbx,rdx,rax,rcx,rsp"

// The first seven calls are a channel's. The next three read a clock, which needs no manager while time is real.
enum { CHANNEL_CALLS = 7, GET_MONOTONIC = CHANNEL_CALLS, DEADLINE_AFTER, CLOCK_READ };
enum { START_THREAD = -1 };

struct message {
  long registers[REGISTERS];
  long thread;
  long event;  // A call's number, or minus a signal's.
  long signal_code, fault_address;
  long fs_base;
  long epoch;  // The host's time when the kernel's was zero, or 0 if the kernel must be asked.
  long utc_offset, utc_handle;
  // This saves the manager most of its host calls. A channel call sends the top of its stack here, up to the end of the
  // page. A reply has writes to make: a length, an address and whole words of bytes for each, and then a zero.
  long data[64];
};

struct thread {
  struct message message;
  char stack[16384];
  struct thread* self;  // The stack starts here.
  long replies, fs_base;
  volatile long is_in_call, is_interrupted;
  char signal_stack[65536];
};
#define SELF "17104"
_Static_assert(__builtin_offsetof(struct thread, self) == 17104, "SELF is the offset of `self`");

static struct { long call, arguments[6]; char data[64]; } command;
static int commands[2], results[2], requests[2];

static long linux6(long call, long a, long b, long c, long d, long e, long f) {
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
  __asm__ volatile("syscall" : "+a"(call) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
  return call;
}
#define LINUX(call, a, b, c, d) linux6(call, (long)(a), (long)(b), (long)(c), (long)(d), 0, 0)

// A pipe moves a short message whole. If one fails, the manager has gone.
static void transfer(long call, long pipe, void* message, long size) {
  if (LINUX(call, pipe, message, size, 0) != size) LINUX(EXIT_GROUP, 1, 0, 0, 0);
}

static void copy(void* to, void* from, long size) {
  __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
}

static void receive(struct thread* t, struct message* m) {
  transfer(READ, t->replies, m, sizeof *m);
  for (long* write = m->data; *write; write += 2 + (*write + 7) / 8) copy((void*)write[1], write + 2, *write);
  if (m->fs_base != t->fs_base) LINUX(ARCH_PRCTL, ARCH_SET_FS, t->fs_base = m->fs_base, 0, 0);
}

static void exchange(struct thread* t, struct message* m) {
  transfer(WRITE, requests[1], m, sizeof *m);
  receive(t, m);
}

// An interrupt that comes during a call waits for its end, since the two would share one pipe.
static void finish_call(struct thread* t) {
  while (t->is_in_call = 0, t->is_interrupted) {
    t->is_in_call = 1;
    t->is_interrupted = 0;
    t->message.event = -SIGURG;
    exchange(t, &t->message);
  }
}

static int read_clock(struct message* m) {
  long time[2], *r = m->registers;
  if (m->event < GET_MONOTONIC || m->event > CLOCK_READ || !m->epoch || LINUX(CLOCK_GETTIME, 1, time, 0, 0)) return 0;
  long now = time[0] * 1000000000 + time[1] - m->epoch;
  if (m->event == GET_MONOTONIC) r[RAX] = now;
  else if (m->event == DEADLINE_AFTER) return !__builtin_add_overflow(now, r[RDI], &r[RAX]);
  // `time` writes eight bytes, so it tells whether the pointer is good.
  else if (!m->utc_handle || (unsigned)r[RDI] != m->utc_handle || !r[RSI] || LINUX(TIME, r[RSI], 0, 0, 0) < 0) return 0;
  else *(long*)r[RSI] = now + m->utc_offset, r[RAX] = 0;
  return 1;
}

void on_call(struct thread* t) {
  t->message.event = t->message.registers[RAX];
  if (read_clock(&t->message)) return;
  unsigned long top = t->message.registers[RSP], in_page = 4096 - top % 4096, room = sizeof t->message.data;
  if ((unsigned long)t->message.event < CHANNEL_CALLS) copy(t->message.data, (void*)top, in_page < room ? in_page : room);
  t->is_in_call = 1;
  exchange(t, &t->message);
  finish_call(t);
}

static void on_signal(int signal, int* info, long* context) {
  struct thread* t;
  __asm__("mov %%gs:" SELF ", %0" : "=r"(t));
  if (signal == SIGURG && t->is_in_call) {
    t->is_interrupted = 1;
    return;
  }
  struct message m;
  volatile long* registers = context + 5;
  for (int i = 0; i < REGISTERS; i++) m.registers[i] = registers[i];
  m.thread = t->message.thread, m.event = -signal, m.signal_code = info[2], m.fault_address = ((long*)info)[2];
  exchange(t, &m);
  for (int i = 0; i < REGISTERS; i++) registers[i] = m.registers[i];
}

void on_thread_start(struct thread* t) {
  long no_signals = 0, signal_stack[3] = {(long)t->signal_stack, 0, sizeof t->signal_stack};
  LINUX(ARCH_PRCTL, ARCH_SET_GS, t, 0, 0);
  LINUX(SIGALTSTACK, signal_stack, 0, 0, 0);
  LINUX(SIGPROCMASK, 2, &no_signals, 0, 8);
  // On Zircon a `syscall` instruction outside the vDSO is a fault. Linux 5.11 and later can make it one.
  LINUX(PRCTL, PR_SET_SYSCALL_USER_DISPATCH, 1, 0, 1L << 32);
  receive(t, &t->message);
  finish_call(t);
}

// The vDSO jumps to `enter` with the call's number in %eax. It does not touch the program's stack until it returns, since
// an exiting thread has only a few bytes of one, and may be about to unmap those.
void enter(void), return_from_signal(void);
long clone_thread(long flags, void* stack);
__asm__(
    ".text\n"
    "return_from_call: ret\n"
    "enter: movq $return_from_call, %gs:128\n"
    "  .set at, 0; .irp r," EACH_REGISTER "; mov %\\r, %gs:at; .set at, at + 8; .endr\n"
    "  mov %gs:" SELF ", %rdi; lea " SELF "(%rdi), %rsp; call on_call\n"
    "resume:\n"
    "  .set at, 0; .irp r," EACH_REGISTER "; mov %gs:at, %\\r; .set at, at + 8; .endr\n"
    "  jmp *%gs:128\n"
    "clone_thread: mov $56, %eax; syscall; test %eax, %eax; jz 1f; ret\n"
    "1: mov (%rsp), %rdi; call on_thread_start; jmp resume\n"
    "return_from_signal: mov $15, %eax; syscall\n"
    ".globl _start\n"
    "_start: call serve_commands\n");

static long start_thread(long replies) {
  struct thread* t = (struct thread*)linux6(MMAP, 0, sizeof *t, 3, 0x22, -1, 0);
  if ((long)t < 0) return (long)t;
  t->self = t, t->replies = replies, t->is_in_call = 1;
  return clone_thread(0x50f00, &t->self);
}

void serve_commands(void) {
  long blocked = 1L << (SIGURG - 1);
  // SA_SIGINFO, SA_RESTORER, SA_ONSTACK and SA_RESTART.
  long action[4] = {(long)on_signal, 0x1c000004, (long)return_from_signal, blocked};
  static const char handled[] = {SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV, SIGURG, SIGSYS, 0};
  for (const char* signal = handled; *signal; signal++) LINUX(SIGACTION, *signal, action, 0, 8);
  LINUX(SIGPROCMASK, 0, &blocked, 0, 8);
  LINUX(PRCTL, PR_SET_PDEATHSIG, SIGKILL, 0, 0);

  // Node cannot be passed a descriptor, so it opens its ends of the pipes through /proc, and then says so.
  if (LINUX(PIPE, commands, 0, 0, 0) || LINUX(PIPE, results, 0, 0, 0) || LINUX(PIPE, requests, 0, 0, 0))
    LINUX(EXIT_GROUP, 1, 0, 0, 0);
  long greeting[5] = {(long)enter, (long)command.data, commands[1], results[0], requests[0]};
  transfer(WRITE, 1, greeting, sizeof greeting);
  transfer(READ, 0, &command, 1);
  for (int i = 2; i < 5; i++) LINUX(CLOSE, greeting[i], 0, 0, 0);

  for (long* a = command.arguments;;) {
    transfer(READ, commands[0], &command, sizeof command);
    command.call = command.call == START_THREAD ? start_thread(a[0]) : linux6(command.call, a[0], a[1], a[2], a[3], a[4], a[5]);
    transfer(WRITE, results[1], &command, sizeof command);
  }
}
