// Calls the echo server once. It exits with 0 if the answer is right, so it is also a test for the ELF test runner.
#include "freestanding.h"

int main(int argc, char** argv) {
  const char* value = argc > 1 ? argv[1] : "hello";
  handle_t echo = open_at(directory_at("/svc"), "fuchsia.examples.Echo", PROTOCOL_SERVICE);
  const char* response = echo_string(echo, value);
  if (!response) return 1;
  print("Got response: ");
  print(response);
  print("\n");
  return !equals(response, value);
}
