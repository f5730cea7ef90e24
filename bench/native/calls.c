// Makes as many blocking calls as its second argument says: waits that have nothing to wait for, or calls to Echo.
#include "../../realms/native/freestanding.h"

int64_t zx_clock_get_monotonic(void);

int main(int argc, char** argv) {
  handle_t echo = open_at(directory_at("/svc"), "fuchsia.examples.Echo", PROTOCOL_SERVICE);
  if (argc != 3 || !echo_string(echo, "")) return 1;
  int count = 0, is_echo = equals(argv[1], "echo"), is_clock = equals(argv[1], "clock");
  for (const char* digit = argv[2]; *digit; digit++) count = 10 * count + *digit - '0';
  uint32_t observed;
  int64_t start = zx_clock_get_monotonic();
  for (int i = 0; i < count; i++) {
    if (is_clock) zx_clock_get_monotonic();
    else if (is_echo ? !echo_string(echo, "hello") : zx_object_wait_one(echo, 2, FOREVER, &observed)) return 1;
  }
  // Its exit code is the nanoseconds that each took.
  return (int)((zx_clock_get_monotonic() - start) / count);
}
