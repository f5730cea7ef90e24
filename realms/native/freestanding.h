// Enough of a C runtime to write a Fuchsia executable with no SDK: the system calls, the bootstrap message, printing,
// and connecting to a protocol. Define `main`, and build it with any C compiler for x86-64:
//
//     cc -O1 -shared -fPIC -ffreestanding -nostdlib -fno-stack-protector -Wl,-e,_start program.c -o program
#include <elf.h>
#include <stddef.h>
#include <stdint.h>

typedef uint32_t handle_t;
typedef int32_t status_t;
typedef struct { const void* bytes; uint32_t size, reserved; } iovec_t;
typedef struct { uint32_t operation; handle_t handle; uint32_t type, rights; status_t result; } disposition_t;
typedef struct { handle_t handle; uint32_t type, rights, unused; } handle_info_t;
typedef struct {
  const void* bytes; disposition_t* handles; void* reply; handle_info_t* reply_handles;
  uint32_t size, count, reply_size, reply_count;
} call_t;

#define FOREVER INT64_MAX
enum { READABLE = 1, PEER_CLOSED = 4, USE_IOVEC = 2 };
enum { PA_NAMESPACE = 0x20, PA_STDOUT = 0x10030, PA_STDERR = 0x20030 };

status_t zx_handle_close(handle_t);
status_t zx_object_wait_one(handle_t, uint32_t signals, int64_t deadline, uint32_t* observed);
status_t zx_channel_create(uint32_t options, handle_t*, handle_t*);
status_t zx_channel_read(handle_t, uint32_t options, void*, handle_t*, uint32_t size, uint32_t count, uint32_t*, uint32_t*);
status_t zx_channel_write_etc(handle_t, uint32_t options, const void*, uint32_t size, disposition_t*, uint32_t count);
status_t zx_channel_call_etc(handle_t, uint32_t options, int64_t deadline, call_t*, uint32_t*, uint32_t*);
status_t zx_socket_write(handle_t, uint32_t options, const void*, size_t, size_t* written);
_Noreturn void zx_process_exit(int64_t code);

#define LOCAL __attribute__((visibility("hidden")))
#define HELPER static __attribute__((unused))

// The compiler may call these two by itself.
LOCAL void* memcpy(void* restrict to, const void* restrict from, size_t size) {
  for (size_t i = 0; i < size; i++) ((volatile char*)to)[i] = ((const char*)from)[i];
  return to;
}

LOCAL void* memset(void* to, int byte, size_t size) {
  for (size_t i = 0; i < size; i++) ((volatile char*)to)[i] = (char)byte;
  return to;
}

HELPER size_t length_of(const char* text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

HELPER int equals(const char* a, const char* b) {
  while (*a && *a == *b) a++, b++;
  return *a == *b;
}

// Linking. An image is an ELF file in memory.

HELPER const Elf64_Dyn* dynamic_of(const char* image) {
  const Elf64_Phdr* segment = (const void*)(image + ((const Elf64_Ehdr*)image)->e_phoff);
  while (segment->p_type != PT_DYNAMIC) segment++;
  return (const void*)(image + segment->p_vaddr);
}

HELPER size_t entry_of(const char* image, int64_t tag) {
  for (const Elf64_Dyn* entry = dynamic_of(image); entry->d_tag; entry++)
    if (entry->d_tag == tag) return entry->d_un.d_val;
  return 0;
}

HELPER const char* find_symbol(const char* image, const char* name) {
  const uint32_t* table = (const void*)(image + entry_of(image, DT_GNU_HASH));
  const uint32_t *buckets = table + 4 + 2 * table[2], *chains = buckets + table[0] - table[1];
  const Elf64_Sym* symbols = (const void*)(image + entry_of(image, DT_SYMTAB));
  uint32_t hash = 5381;
  for (const char* letter = name; *letter; letter++) hash = hash * 33 + (uint8_t)*letter;
  for (uint32_t i = buckets[hash % table[0]]; i; i = chains[i] & 1 ? 0 : i + 1)
    if (equals(name, image + entry_of(image, DT_STRTAB) + symbols[i].st_name)) return image + symbols[i].st_value;
  return 0;
}

// Binds an image's imports to the exports of `libraries`, a list that ends with null.
HELPER void relocate(char* image, const char** libraries) {
  for (int is_plt = 0; is_plt < 2; is_plt++) {
    const Elf64_Rela* table = (const void*)(image + entry_of(image, is_plt ? DT_JMPREL : DT_RELA));
    for (size_t i = 0; i < entry_of(image, is_plt ? DT_PLTRELSZ : DT_RELASZ) / sizeof *table; i++) {
      const Elf64_Sym* symbol = (const Elf64_Sym*)(image + entry_of(image, DT_SYMTAB)) + ELF64_R_SYM(table[i].r_info);
      const char* address = symbol->st_name && !symbol->st_shndx ? 0 : image + symbol->st_value;
      for (const char** library = libraries; *library && !address; library++)
        address = find_symbol(*library, image + entry_of(image, DT_STRTAB) + symbol->st_name);
      *(const char**)(image + table[i].r_offset) = address + table[i].r_addend;
    }
  }
}

// The bootstrap message.

static union {
  struct { uint32_t protocol, version, infos, args, arg_count, environ, environ_count, names, name_count; };
  char bytes[8192];
} startup;
static handle_t startup_handles[64];
static uint32_t startup_handle_count;

HELPER uint32_t startup_info(uint32_t index) { return ((uint32_t*)(startup.bytes + startup.infos))[index]; }

HELPER handle_t startup_handle(uint32_t info) {
  for (uint32_t i = 0; i < startup_handle_count; i++)
    if (startup_info(i) == info) return startup_handles[i];
  return 0;
}

// `table` is `startup.args`, `startup.environ` or `startup.names`.
HELPER char* startup_string(uint32_t table, uint32_t index) {
  char* text = startup.bytes + table;
  while (index--) text += length_of(text) + 1;
  return text;
}

// As the C library does, it asks for the size first.
HELPER void read_startup(handle_t bootstrap) {
  uint32_t size;
  zx_channel_read(bootstrap, 0, 0, 0, 0, 0, &size, &startup_handle_count);
  zx_channel_read(bootstrap, 0, &startup, startup_handles, size, startup_handle_count, 0, 0);
}

HELPER handle_t directory_at(const char* path) {
  for (uint32_t i = 0; i < startup.name_count; i++)
    if (equals(path, startup_string(startup.names, i))) return startup_handle(PA_NAMESPACE | i << 16);
  return 0;
}

HELPER void print(const char* text) { zx_socket_write(startup_handle(PA_STDOUT), 0, text, length_of(text), 0); }

// FIDL. A message is a header, the words of its struct, and then any text that the struct points to.

#define HEADER(ordinal) 0x0100000200000000, ordinal
#define PRESENT UINT64_MAX
#define PROTOCOL_SERVICE (1ull << 32)

// Three parts of a message, with the text padded to a whole number of words.
#define PARTS(words, text, size) \
  {{words, sizeof words, 0}, {text, (uint32_t)(size), 0}, {"\0\0\0\0\0\0\0", -(uint32_t)(size) & 7, 0}}

// Sends a message with the server end of a new channel, and returns the client end.
HELPER handle_t request(handle_t channel, iovec_t* parts) {
  handle_t client;
  disposition_t server = {.rights = 1u << 31};
  zx_channel_create(0, &client, &server.handle);
  zx_channel_write_etc(channel, USE_IOVEC, parts, 3, &server, 1);
  return client;
}

// `fuchsia.io/Directory.Open`, which is flexible.
HELPER handle_t open_at(handle_t directory, const char* path, uint64_t flags) {
  uint64_t words[] = {0x0180000200000000, 0x568ddcb9a9cbb6d9, length_of(path), PRESENT, flags, 0, PRESENT, UINT32_MAX};
  return request(directory, (iovec_t[])PARTS(words, path, length_of(path)));
}

// Makes a two-way call. `reply` has room for 256 bytes.
HELPER status_t call(handle_t channel, iovec_t* parts, uint64_t* reply) {
  uint32_t size, count;
  call_t arguments = {.bytes = parts, .size = 3, .reply = reply, .reply_size = 256};
  return zx_channel_call_etc(channel, USE_IOVEC, FOREVER, &arguments, &size, &count);
}

// `fuchsia.examples/Echo.EchoString`. Returns the response, or null.
HELPER const char* echo_string(handle_t echo, const char* value) {
  static uint64_t reply[33];
  uint64_t words[] = {HEADER(0x75b8274e52d9a616), length_of(value), PRESENT};
  if (call(echo, (iovec_t[])PARTS(words, value, length_of(value)), memset(reply, 0, sizeof reply))) return 0;
  return (char*)&reply[4];
}

#ifndef NO_MAIN
LOCAL int main(int argc, char** argv);
LOCAL extern char __ehdr_start[];

// A program that has a dynamic linker is linked by now, and is given no vDSO.
__attribute__((force_align_arg_pointer)) void _start(handle_t bootstrap, const char* vdso) {
  static char* argv[32];
  if (vdso) relocate(__ehdr_start, (const char*[]){vdso, 0});
  zx_object_wait_one(bootstrap, READABLE, FOREVER, 0);
  read_startup(bootstrap);
  zx_handle_close(bootstrap);
  int argc = 0;
  for (; argc < (int)startup.arg_count && argc < 31; argc++) argv[argc] = startup_string(startup.args, argc);
  zx_process_exit(main(argc, argv));
}
#endif
