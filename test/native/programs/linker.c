// A dynamic linker that makes the calls of Fuchsia's of 2026, in its order and with its options. With FROM_2021, it
// imports the call by which the runner knows the C library of that year.
#define NO_MAIN
#include "zircon.h"

LOCAL extern char __ehdr_start[];
status_t _zx_clock_get(uint32_t, int64_t*);

static size_t round_up(size_t size) { return (size + PAGE - 1) & -PAGE; }

static char* load(handle_t vmo) {
  static union { Elf64_Ehdr header; char bytes[1024]; } start;
  static char name[32];
  uint64_t size;
  DO(zx_vmo_get_size(vmo, &size));
  DO(zx_vmo_read(vmo, &start, 0, sizeof start));
  const Elf64_Phdr *first = (void*)(start.bytes + start.header.e_phoff), *end = first + start.header.e_phnum;
  for (const Elf64_Phdr* s = first; s < end; s++)
    if (s->p_type == PT_LOAD) size = round_up(s->p_vaddr + s->p_memsz);
  handle_t region;
  char *base, *mapped;
  DO(zx_vmar_allocate(startup_handle(PA_ROOT_VMAR), CAN_MAP_ALL, 0, size, &region, &base));
  DO(zx_object_get_property(vmo, 3, name, sizeof name));
  for (const Elf64_Phdr* s = first; s < end; s++) {
    if (s->p_type != PT_LOAD) continue;
    size_t at = s->p_vaddr & -PAGE, offset = s->p_offset & -PAGE, length = round_up(s->p_vaddr + s->p_memsz) - at;
    if (!(s->p_flags & PF_W)) {
      uint32_t permissions = s->p_flags & PF_X ? X | READ_IF_NO_XOM : R;
      DO(zx_vmar_map(region, SPECIFIC | ALLOW_FAULTS | permissions, at, vmo, offset, length, &mapped));
      continue;
    }
    handle_t data;
    size_t data_end = s->p_vaddr + s->p_filesz;
    DO(zx_vmo_create_child(vmo, 1 << 4 | 1 << 2, offset, round_up(data_end) - at, &data));
    DO(zx_vmo_set_size(data, length));
    DO(zx_object_set_property(data, 3, "data", 4));
    DO(zx_vmar_map(region, SPECIFIC | ALLOW_FAULTS | R | W, at, data, 0, length, &mapped));
    memset(base + data_end, 0, round_up(data_end) - data_end);
    DO(zx_handle_close(data));
  }
  DO(zx_vmar_protect(region, R, base, PAGE));
  DO(zx_handle_close_many((handle_t[]){vmo, region}, 2));
  return base;
}

static handle_t load_object(const char* name) {
  static struct { uint64_t words[4]; char name[64]; } message;
  static uint64_t reply[3];
  uint32_t size, count;
  handle_t vmo = 0;
  message.words[0] = 0x0100000200000000, message.words[1] = 0x48c5a151d6df2853;
  message.words[2] = length_of(name), message.words[3] = PRESENT;
  memcpy(memset(message.name, 0, sizeof message.name), name, length_of(name));
  call_t arguments = {&message, 0, reply, (void*)&vmo, 32 + ((length_of(name) + 7) & -8), 0, sizeof reply, 1};
  DO(zx_channel_call(startup_handle(PA_LOADER), 0, FOREVER, &arguments, &size, &count));
  return vmo;
}

__attribute__((force_align_arg_pointer)) void _start(handle_t bootstrap, const char* vdso) {
  static const char* libraries[8];
  libraries[0] = vdso;
  relocate(__ehdr_start, libraries);
  IS(_zx_system_get_page_size(), PAGE);
  read_startup(bootstrap);
  handle_t log;
  DO(zx_debuglog_create(0, 0, &log));
  for (uint32_t i = 0; i < startup.environ_count; i++) {
    const char* variable = startup_string(startup.environ, i);
    DO(zx_debuglog_write(log, 0, variable, length_of(variable)));
  }
#ifdef FROM_2021
  int64_t time;
  DO(_zx_clock_get(0, &time));
  IS(startup_handle_count, 6);
#else
  IS(startup_handle_count, 5);
#endif
  CHECK(startup.arg_count == 1 && startup.name_count == 0 && startup_handle(PA_LOADED_VMAR));

  char* program = load(startup_handle(PA_EXECUTABLE));
  int count = 1;
  for (const Elf64_Dyn* entry = dynamic_of(program); entry->d_tag; entry++) {
    if (entry->d_tag != DT_NEEDED) continue;
    char* library = load(load_object(program + entry_of(program, DT_STRTAB) + entry->d_un.d_val));
    relocate(library, libraries);
    libraries[count++] = library;
  }
  IS(load_object("libabsent.so"), 0);
  // Nothing has imported it, but a library that is opened later might.
  CHECK(find_symbol(vdso, "zx_stream_create"));
  relocate(program, libraries);
  uint64_t value = 1;
  DO(zx_object_set_property(startup_handle(PA_PROCESS), 5, &value, 8));
  DO(zx_object_get_property(startup_handle(PA_PROCESS), 7, &value, 8));
  IS(value, 0);
  ((void (*)(handle_t, void*))(program + ((Elf64_Ehdr*)program)->e_entry))(bootstrap, 0);
}
