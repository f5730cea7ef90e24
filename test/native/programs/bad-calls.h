CASE(bad_pointers_and_counts) {
  handle_t a, b, event, vmo, port;
  char bytes[16], *page = map_new(PAGE, &vmo), *edge = page + PAGE - 4;
  uint32_t size, count;
  IS(zx_channel_create(0, BAD, &b), INVALID_ARGS);
  IS(zx_event_create(0, (handle_t*)"read-only"), INVALID_ARGS);
  IS(zx_event_create(0, (handle_t*)-8), INVALID_ARGS);
  DO(zx_channel_create(0, &a, &b));
  IS(zx_channel_write(a, 0, edge, 8, 0, 0), INVALID_ARGS);
  IS(zx_channel_write(a, 0, bytes, UINT32_MAX, 0, 0), OUT_OF_RANGE);
  IS(zx_channel_write(a, 0, bytes, 1, BAD, 1), INVALID_ARGS);
  IS(zx_channel_write(a, 0, bytes, 1, (handle_t*)page, UINT32_MAX), OUT_OF_RANGE);
  IS(zx_channel_write(a, USE_IOVEC, (iovec_t[]){{BAD, 1, 0}}, 1, 0, 0), INVALID_ARGS);
  IS(zx_channel_write(a, USE_IOVEC, ((iovec_t[]){{page, UINT32_MAX, 0}, {page, 2, 0}}), 2, 0, 0), OUT_OF_RANGE);
  IS(zx_channel_write(a, USE_IOVEC, page, UINT32_MAX, 0, 0), OUT_OF_RANGE);
  IS(zx_channel_call(a, 0, 0, BAD, &size, &count), INVALID_ARGS);
  DO(zx_event_create(0, &event));
  IS(zx_channel_write(a, 0, BAD, 1, &event, 1), INVALID_ARGS);
  IS(zx_handle_close(event), BAD_HANDLE);
  IS(zx_channel_read(b, 0, bytes, 0, 16, 0, 0, 0), SHOULD_WAIT);
  DO(zx_channel_write(a, 0, bytes, 8, 0, 0));
  IS(zx_channel_read(b, 0, BAD, 0, 16, 0, 0, 0), INVALID_ARGS);

  IS(zx_vmo_read(vmo, bytes, 0, SIZE_MAX), OUT_OF_RANGE);
  IS(zx_vmo_read(vmo, bytes, UINT64_MAX, 1), OUT_OF_RANGE);
  IS(zx_vmo_write(vmo, edge, 0, 8), INVALID_ARGS);
  IS(zx_vmo_create(UINT64_MAX, 0, &vmo), OUT_OF_RANGE);
  IS(zx_vmar_map(ROOT, R, 0, vmo, 0, SIZE_MAX, &page), INVALID_ARGS);
  IS(zx_vmar_unmap(ROOT, (char*)0x400000, PAGE), INVALID_ARGS);
  IS(zx_object_wait_many(BAD, 1, 0), INVALID_ARGS);
  IS(zx_object_wait_many(page, SIZE_MAX, 0), OUT_OF_RANGE);
  IS(zx_handle_close_many(BAD, SIZE_MAX), OUT_OF_RANGE);
  IS(zx_object_get_info(vmo, 2, BAD, 32, 0, 0), INVALID_ARGS);
  IS(zx_object_set_property(vmo, 3, BAD, SIZE_MAX), INVALID_ARGS);
  IS(zx_futex_wait(BAD, 0, 0, FOREVER), INVALID_ARGS);
  IS(zx_iob_writev(vmo, 0, 0, BAD, SIZE_MAX), INVALID_ARGS);
  DO(zx_port_create(0, &port));
  IS(zx_port_queue(port, BAD), INVALID_ARGS);

  DO(zx_socket_create(0, &a, &b));
  IS(zx_socket_write(a, 0, page, SIZE_MAX, 0), INVALID_ARGS);
  DO(zx_socket_write(a, 0, "kept", 4, 0));
  IS(zx_socket_read(b, 0, BAD, 4, 0), INVALID_ARGS);
  CHECK(!zx_socket_read(b, 0, bytes, 16, 0) && bytes[0] == 'k');
  IS(zx_fifo_create(SIZE_MAX, SIZE_MAX, 0, &a, &b), OUT_OF_RANGE);
  DO(zx_fifo_create(4, 1, 0, &a, &b));
  CHECK(!zx_fifo_write(a, 1, "1234", SIZE_MAX, (size_t*)page) && *page == 4);
  IS(zx_fifo_read(b, 1, BAD, 4, 0), INVALID_ARGS);
  CHECK(!zx_fifo_read(b, 1, bytes, 16, 0) && bytes[0] == '1');
}

CASE(handles_in_messages) {
  handle_t a, b, event, copy;
  handle_info_t info;
  uint32_t size, count;
  char bytes[8] = {0};
  DO(zx_channel_create(0, &a, &b));
  DO(zx_event_create(0, &event));
  DO(zx_handle_duplicate(event, SAME_RIGHTS, &copy));
  disposition_t wrong[] = {{1, event, 5, SAME_RIGHTS, 0}, {1, event, 4, SAME_RIGHTS, 0}, {9, copy, 0, SAME_RIGHTS, 0}};
  IS(zx_channel_write_etc(a, 0, "", 0, wrong, 3), -12);
  CHECK(wrong[0].result == OK && wrong[1].result == -12 && wrong[2].result == INVALID_ARGS);
  IS(zx_handle_close(copy), BAD_HANDLE);

  iovec_t parts[] = {{"ab", 2, 0}, {0, 0, 0}, {"cde", 3, 0}};
  DO(zx_channel_write_etc(a, USE_IOVEC, parts, 3, &(disposition_t){0, event, 5, 0x4003, 0}, 1));
  IS(zx_channel_read_etc(b, 0, bytes, &info, 4, 1, &size, &count), BUFFER_TOO_SMALL);
  CHECK(size == 5 && count == 1);
  DO(zx_channel_read_etc(b, 0, bytes, &info, size, count, &size, &count));
  CHECK(equals(bytes, "abcde") && info.type == 5 && info.rights == 0x4003);
  DO(zx_handle_replace(info.handle, 0x4000, &event));
  IS(zx_object_signal(event, 0, SIGNALED), ACCESS_DENIED);
  DO(zx_channel_write(a, 0, "long", 4, 0, 0));
  IS(zx_channel_read_etc(b, 1, bytes, 0, 1, 0, 0, 0), BUFFER_TOO_SMALL);
  IS(zx_channel_read_etc(b, 0, bytes, 0, 8, 0, 0, 0), SHOULD_WAIT);

  DO(zx_socket_create(0, &a, &b));
  DO(zx_socket_set_disposition(a, 0, 1));
  IS(zx_socket_write(b, 0, "x", 1, 0), BAD_STATE);
  DO(zx_socket_set_disposition(a, 0, 2));
  CHECK(!zx_socket_write(b, 0, "x", 1, 0) && !zx_handle_close(a) && !zx_socket_shutdown(b, 2));
  DO(zx_object_wait_one(b, 16, 0, 0));
}

// Small messages travel in the launcher's own request and reply, and larger ones do not. `depth` moves the buffers, and
// the arguments that are on the stack, across the end of a page.
static __attribute__((noinline)) void send_and_read(handle_t a, handle_t b, uint32_t size, size_t depth) {
  volatile char* gap = __builtin_alloca(depth + 1);
  char *sent = __builtin_alloca(size + 1), got[640];
  uint32_t actual[] = {7, 7, 7};
  *gap = 0;
  for (uint32_t i = 0; i < size; i++) sent[i] = (char)(i + depth / 16 + size);
  memset(got, '#', sizeof got);
  DO(zx_channel_write(a, 0, sent, size, 0, 0));
  DO(zx_channel_read(b, 0, got + 1, 0, size, 0, &actual[0], &actual[1]));
  CHECK(actual[0] == size && actual[1] == 0 && actual[2] == 7 && got[0] == '#' && got[size + 1] == '#');
  for (uint32_t i = 0; i < size; i++) IS(got[i + 1], sent[i]);
}

static void send_each_size(void) {
  handle_t a, b, vmo;
  DO(zx_channel_create(0, &a, &b));
  for (uint32_t size = 0; size < 600; size += size < 16 || size > 420 ? 1 : 45) send_and_read(a, b, size, 0);
  for (size_t depth = 0; depth < PAGE; depth += 16) send_and_read(a, b, 100, depth);
  char* edge = map_new(2 * PAGE, &vmo) + PAGE - 4;
  DO(zx_vmar_protect(ROOT, R, edge + 4, PAGE));
  DO(zx_channel_write(a, 0, "too long", 8, 0, 0));
  IS(zx_channel_read(b, 0, edge, 0, 8, 0, 0, 0), INVALID_ARGS);
  zx_thread_exit();
}

// The first thread's stack is too small.
CASE(message_sizes) { join(start_thread("sender", send_each_size, 0)); }

CASE(unsupported_calls) {
  handle_t handle;
  for (int i = 0; i < 2; i++) {
    IS(zx_pager_create(0, &handle), NOT_SUPPORTED);
    IS(zx_call_of_a_later_release(), NOT_SUPPORTED);
    IS(zx_object_get_info(ROOT, 36, &handle, 4, 0, 0), NOT_SUPPORTED);
  }
}
