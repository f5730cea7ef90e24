CASE(sleep_for_a_day) {
  int64_t before, after, details[14];
  DO(zx_clock_read(startup_handle(PA_UTC), &before));
  DO(zx_nanosleep(zx_deadline_after(86400 * SECONDS)));
  DO(zx_clock_read(startup_handle(PA_UTC), &after));
  IS(after - before, 86400 * SECONDS);
  CHECK(zx_clock_get_monotonic() == after - before && zx_clock_get_boot() == after - before);
  CHECK(zx_ticks_get() == after - before && zx_ticks_get_boot() == after - before && zx_ticks_per_second() == SECONDS);
  DO(zx_clock_get_details(startup_handle(PA_UTC), 1ull << 58, details));
  IS(details[6], before);
  IS(zx_deadline_after(FOREVER), FOREVER);
  print_number(before / SECONDS, 10), say("");
}

CASE(poll_the_clock) {
  for (int64_t deadline = zx_deadline_after(SECONDS / 100); zx_clock_get_monotonic() < deadline;) {}
}

CASE(read_clocks_and_lock) {
  int64_t utc, last = 0;
  for (int i = 0; i < 2000; i++) {
    acquire(&lock, startup_handle(PA_THREAD));
    int64_t now = zx_clock_get_monotonic();
    CHECK(now >= last && zx_deadline_after(5) >= now + 5 && zx_clock_get_boot() >= now && zx_ticks_get() >= now);
    DO(zx_clock_read(startup_handle(PA_UTC), &utc));
    last = now;
    release(&lock);
  }
  IS(zx_deadline_after(FOREVER), FOREVER);
  IS(zx_clock_read(startup_handle(PA_UTC), BAD), INVALID_ARGS);
  int64_t deadline = zx_deadline_after(SECONDS / 200);
  CHECK(!zx_nanosleep(deadline) && zx_clock_get_monotonic() >= deadline);
  DO(zx_handle_close(startup_handle(PA_UTC)));
  IS(zx_clock_read(startup_handle(PA_UTC), &utc), BAD_HANDLE);
  print_number(utc / 1000000, 10), say("");
}

// What the C++ loop and the Rust executor do with a port and their timers.
CASE(event_loops) {
  handle_t port, timer, boot_timer, event, other;
  packet_t packet = {.key = UINT64_MAX - 1};
  DO(zx_port_create(0, &port));
  DO(zx_timer_create(2, 0, &timer));
  DO(zx_timer_create(0, 1, &boot_timer));
  DO(zx_port_queue(port, &packet));
  DO(zx_object_wait_async(timer, port, 1, SIGNALED, 0));
  DO(zx_timer_set(timer, 0, 0));
  CHECK(!zx_port_wait(port, 0, &packet) && packet.key == UINT64_MAX - 1 && packet.type == 0);
  CHECK(!zx_port_wait(port, 0, &packet) && packet.key == 1 && packet.type == 1 && packet.observed == SIGNALED);
  IS(zx_port_wait(port, 0, &packet), TIMED_OUT);

  DO(zx_eventpair_create(0, &event, &other));
  IS(zx_object_wait_one(event, SIGNALED, INT64_MIN, 0), TIMED_OUT);
  for (uint64_t key = 2; key <= 4; key++) DO(zx_object_wait_async(event, port, key, SIGNALED, 0));
  DO(zx_port_cancel_key(port, 0, 2));
  DO(zx_object_signal_peer(other, 0, SIGNALED));
  DO(zx_port_cancel_key(port, 0, 3));
  DO(zx_port_cancel(port, event, 4));
  IS(zx_port_cancel_key(port, 0, 3), NOT_FOUND);
  CHECK(!zx_port_queue(port, &packet) && !zx_port_cancel_key(port, 0, packet.key));
  IS(zx_port_wait(port, 0, &packet), TIMED_OUT);

  DO(zx_object_signal(timer, 0, USER_0));
  DO(zx_timer_cancel(timer));
  DO(zx_object_wait_async(boot_timer, port, 5, SIGNALED, 4));
  DO(zx_timer_set(boot_timer, 60 * SECONDS, 0));
  CHECK(!zx_port_wait(port, FOREVER, &packet) && packet.key == 5 && packet.rest[1] == 60 * SECONDS);
  uint32_t items[] = {timer, SIGNALED, 0, event, SIGNALED, 0};
  CHECK(!zx_object_wait_many(items, 2, FOREVER) && items[2] == USER_0 && items[5] == SIGNALED);
}
