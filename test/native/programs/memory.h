// What the C library, its allocator and Inspect do with memory.

CASE(libc_startup) {
  char name[32], random[64] = {0}, *block, *stack;
  handle_t vmo, region;
  DO(zx_object_get_property(startup_handle(PA_THREAD), 3, name, sizeof name));
  CHECK(equals(name, "initial-thread"));
  DO(zx_vmo_create(8 * PAGE, 0, &vmo));
  DO(zx_vmar_allocate(ROOT, CAN_MAP_DATA, 0, 6 * PAGE, &region, &block));
  DO(zx_vmar_map(region, R | W | SPECIFIC, PAGE, vmo, 4 * PAGE, 4 * PAGE, &stack));
  CHECK(stack == block + PAGE && is_readable(stack) && !is_readable(block) && !is_readable(stack + 4 * PAGE));
  *(uint64_t*)stack = 42;
  DO(zx_object_set_property(startup_handle(PA_THREAD), 4, &stack, 8));
  uint64_t word;
  __asm__ volatile("mov %%fs:0, %0" : "=r"(word) : : "memory");
  IS(word, 42);
  zx_cprng_draw(random, sizeof random);
  CHECK(((uint64_t*)random)[0] && ((uint64_t*)random)[7]);
  DO(zx_vmar_unmap(ROOT, block, 6 * PAGE));
  IS(zx_vmar_map(region, R, 0, vmo, 0, PAGE, &block), BAD_STATE);
  CHECK(!is_readable(stack));

  uint64_t info[6];
  DO(zx_object_get_info(startup_handle(PA_STDOUT), 2, info, 32, 0, 0));
  IS(info[1] >> 32, 14);
  DO(zx_object_get_info(startup_handle(PA_STDOUT), 22, info, 48, 0, 0));
  CHECK(info[0] == 0 && info[4] > 0);
  DO(zx_object_get_info(startup_handle(PA_THREAD), 15, info, 16, 0, 0));
  IS(zx_object_get_info(startup_handle(PA_THREAD), 15, info, 15, 0, 0), BUFFER_TOO_SMALL);
  IS(startup_handle(PA_THREAD) & 3, 3);
  CHECK(zx_system_get_num_cpus() > 0 && zx_system_get_physmem() > 1 << 20 && zx_system_get_dcache_line_size() == 64);
  string_view_t version = zx_system_get_version_string();
  IS(version.length, length_of(version.text));
  DO(zx_system_get_features(3, (uint32_t*)info));
  CHECK(equals(zx_status_get_string(NOT_FOUND), "ZX_ERR_NOT_FOUND") && equals(zx_status_get_string(OK), "ZX_OK"));
  CHECK(equals(zx_status_get_string(7), "(UNKNOWN)") && is_readable(zx_status_get_string(OK)));
}

CASE(allocator) {
  const size_t region_size = 256 << 20, piece = 256 << 10, reserved = 44 * region_size;
  handle_t placeholder, vmo;
  char *base, *root[2], *mapped;
  DO(zx_vmo_create(0, 0, &placeholder));
  DO(zx_vmar_map(ROOT, ALLOW_FAULTS, 0, placeholder, 0, reserved, &base));
  DO(zx_object_get_info(ROOT, 7, root, sizeof root, 0, 0));
  CHECK(root[0] && root[0] <= base && !is_readable(base));
  for (char* region = base; region < base + reserved; region += 11 * region_size) {
    DO(zx_vmo_create(region_size, 0, &vmo));
    DO(zx_object_set_property(vmo, 3, "scudo:primary", 13));
    for (size_t at = 0; at < 2 * piece; at += piece) {
      DO(zx_vmar_map(ROOT, R | W | OVERWRITE | ALLOW_FAULTS, region + at - root[0], vmo, at, piece, &mapped));
      CHECK(mapped == region + at);
      DO(zx_vmar_op_range(ROOT, 1, mapped, piece, 0, 0));
      memset(mapped, 7, piece);
    }
  }
  volatile char* first = mapped - piece;
  DO(zx_vmo_op_range(vmo, 2, PAGE, PAGE, 0, 0));
  CHECK(first[PAGE - 1] == 7 && first[PAGE] == 0 && first[2 * PAGE - 1] == 0 && first[2 * PAGE] == 7);
  DO(zx_vmar_protect(ROOT, 0, mapped + PAGE, PAGE));
  DO(zx_vmar_unmap(ROOT, mapped + 3 * PAGE, PAGE));
  for (int page = 0; page < 5; page++) IS(is_readable(mapped + page * PAGE), page % 2 == 0);
  DO(zx_vmar_protect(ROOT, R, mapped + PAGE, PAGE));
  IS(mapped[PAGE], 7);
  DO(zx_vmar_unmap(ROOT, base, reserved));
}

CASE(vmo_children) {
  handle_t vmo, snapshot, slice, reference;
  char *heap, byte;
  uint64_t size;
  DO(zx_vmo_create(2 * PAGE, 0, &vmo));
  DO(zx_vmar_map(ROOT, R | W | MAP_RANGE | NON_RESIZABLE, 0, vmo, 0, 2 * PAGE, &heap));
  heap[PAGE] = 1;
  DO(zx_vmo_create_child(vmo, 1 | 1 << 5, 0, 2 * PAGE, &snapshot));
  DO(zx_vmo_create_child(vmo, 1 << 3, PAGE, PAGE, &slice));
  DO(zx_vmo_create_child(vmo, 1 << 6, 0, 0, &reference));
  heap[PAGE] = 2;
  CHECK(!zx_vmo_read(snapshot, &byte, PAGE, 1) && byte == 1);
  CHECK(!zx_vmo_read(slice, &byte, 0, 1) && byte == 2);
  CHECK(!zx_vmo_write(reference, "\3", PAGE, 1) && ((volatile char*)heap)[PAGE] == 3);
  IS(zx_vmo_write(snapshot, "x", 0, 1), ACCESS_DENIED);
  IS(zx_vmo_read(slice, &byte, PAGE, 1), OUT_OF_RANGE);
  IS(zx_vmo_op_range(vmo, 2, 0, PAGE, 0, 0), NOT_SUPPORTED);
  IS(zx_object_wait_one(vmo, SIGNALED, 0, 0), TIMED_OUT);
  DO(zx_handle_close_many((handle_t[]){snapshot, slice, reference}, 3));
  DO(zx_object_wait_one(vmo, SIGNALED, 0, 0));

  IS(zx_vmo_op_range(vmo, 2, PAGE + 16, 16, 0, 0), INVALID_ARGS);
  IS(zx_vmo_op_range(vmo, 6, 0, 0, 0, 0), INVALID_ARGS);
  IS(zx_cache_flush(heap, PAGE, 0), INVALID_ARGS);
  IS(((volatile char*)heap)[PAGE], 3);
  DO(zx_vmo_set_stream_size(vmo, 10));
  CHECK(!zx_vmo_get_stream_size(vmo, &size) && size == 10 && ((volatile char*)heap)[PAGE] == 0);
  DO(zx_vmo_create(PAGE, 2, &vmo));
  IS(zx_vmar_map(ROOT, R | NON_RESIZABLE, 0, vmo, 0, PAGE, &heap), NOT_SUPPORTED);
  IS(zx_vmar_map(ROOT, R | X, 0, vmo, 0, PAGE, &heap), ACCESS_DENIED);
  IS(zx_vmo_replace_as_executable(vmo, 0, &vmo), ACCESS_DENIED);
}

CASE(regions) {
  handle_t vmo, outer, inner;
  char *base, *address;
  DO(zx_vmo_create(PAGE, 0, &vmo));
  DO(zx_vmar_allocate(ROOT, CAN_MAP_DATA | 21 << 24, 0, 4 * PAGE, &outer, &base));
  IS((size_t)base % (1 << 21), 0);
  IS(zx_vmar_allocate(outer, CAN_MAP_ALL, 0, PAGE, &inner, &address), ACCESS_DENIED);
  DO(zx_vmar_allocate(outer, CAN_MAP_DATA | SPECIFIC, PAGE, 2 * PAGE, &inner, &address));
  DO(zx_vmar_map(inner, R | W, 0, vmo, 0, PAGE, &address));
  IS(zx_vmar_map(outer, R | SPECIFIC, PAGE, vmo, 0, PAGE, &address), ALREADY_EXISTS);
  IS(zx_vmar_map(outer, R | OVERWRITE, PAGE, vmo, 0, PAGE, &address), INVALID_ARGS);
  IS(zx_vmar_unmap(outer, base + PAGE, PAGE), INVALID_ARGS);
  IS(zx_vmar_protect(outer, R, base, PAGE), NOT_FOUND);
  DO(zx_vmar_protect(outer, R, base + PAGE, PAGE));
  IS(zx_vmo_read(vmo, base + PAGE, 0, 1), INVALID_ARGS);
  DO(zx_vmar_destroy(outer));
  CHECK(!is_readable(base + PAGE));
  IS(zx_vmar_destroy(inner), BAD_STATE);
  IS(zx_vmar_destroy(ROOT), NOT_SUPPORTED);
}

CASE(executable_memory) {
  handle_t vmo;
  char* code;
  DO(zx_vmo_create(PAGE, 0, &vmo));
  DO(zx_vmo_write(vmo, "\xb8\x2a\0\0\0\xc3", 0, 6));
  DO(zx_vmo_replace_as_executable(vmo, 0, &vmo));
  DO(zx_vmar_map(ROOT, R | X, 0, vmo, 0, PAGE, &code));
  IS(((int (*)(void))code)(), 42);
}

// Each of these gets a VMO and a turn through the channel at /svc/peer, and adds one to the VMO's first byte.
CASE(add_to_shared_vmo) {
  uint64_t message[32];
  char* shared;
  handle_t peer = connect("peer");
  DO(zx_vmar_map(ROOT, R | W, 0, receive(peer, message), 0, PAGE, &shared));
  for (;; receive(peer, message)) {
    ++*(volatile char*)shared;
    DO(zx_channel_write(peer, 0, shared, 1, 0, 0));
  }
}

CASE(share_own_vmo) {
  uint64_t message[32];
  handle_t peer = connect("peer"), vmo;
  volatile char* shared = map_new(PAGE, &vmo);
  *shared = 10;
  DO(zx_channel_write(peer, 0, "", 0, &vmo, 1));
  receive(peer, message);
  print_number(*shared, 10), say("");
}
