// What a component does with the handles that it starts with.
const char* greeting(void);

CASE(describe_startup) {
  for (uint32_t i = 0; i < startup.arg_count; i++) print(startup_string(startup.args, i)), print(" ");
  for (uint32_t i = 0; i < startup.environ_count; i++) print(startup_string(startup.environ, i)), print(" ");
  for (uint32_t i = 0; i < startup.name_count; i++) print(startup_string(startup.names, i)), print(" ");
  say("");
  for (uint32_t i = 0; i < startup_handle_count; i++) print_number(startup_info(i), 16), print(" ");
  say("");
}

CASE(print_and_exit) {
  say(greeting());
  zx_socket_write(startup_handle(PA_STDERR), 0, "no newline", 10, 0);
  zx_process_exit(3);
}

CASE(echo_client) {
  const char* response = echo_string(connect("fuchsia.examples.Echo"), "over iovecs");
  say(response ? response : "no response");
}

// A request to echo is its own reply. An open has the same first words in 2021 and today, but for its ordinal.
static void serve_echo(uint64_t open_ordinal, int path_word, const char* path) {
  handle_t port, outgoing = startup_handle(PA_OUTGOING);
  DO(zx_port_create(0, &port));
  DO(zx_object_wait_async(outgoing, port, outgoing, READABLE, 0));
  for (packet_t packet; !zx_port_wait(port, FOREVER, &packet);) {
    uint64_t message[33] = {0};
    handle_t channel = packet.key, client = receive(channel, message);
    if (client) {
      CHECK(message[1] == open_ordinal && equals((char*)&message[path_word], path));
      DO(zx_object_wait_async(client, port, client, READABLE, 0));
    } else {
      DO(zx_channel_write(channel, 0, message, 32 + ((message[2] + 7) & -8), 0, 0));
    }
    DO(zx_object_wait_async(channel, port, channel, READABLE, 0));
  }
}

CASE(echo_server) { serve_echo(0x568ddcb9a9cbb6d9, 8, "/svc/fuchsia.examples.Echo"); }

// With the flags of today's `open`: a representation, attributes, inherited rights, and the readable or writable set.
static handle_t open_file(const char* directory, const char* path, uint64_t flags) {
  uint64_t event[32];
  handle_t file = open_at(directory_at(directory), path, flags | 1ull << 40 | 0x6010 | 1ull << 33);
  receive(file, event);
  return event[1] == 0x5cb40567d80a510c ? file : 0;
}

static void write_file(const char* directory, const char* path, const char* text) {
  uint64_t reply[32], words[] = {HEADER(0x6a31437832469f82), length_of(text), PRESENT};
  DO(call(open_file(directory, path, 0x1e5 | 0x10000), (iovec_t[])PARTS(words, text, length_of(text)), reply));
  IS(reply[2], 1);
}

CASE(files) {
  uint64_t reply[33] = {0}, words[] = {HEADER(0x57e419a298c8ede), 100};
  CHECK(!open_file("/pkg", "data/absent", 0xd3) && !open_file("/pkg", "data/text", 0x1e5 | 1ull << 34));
  DO(call(open_file("/pkg", "data/text", 0xd3), (iovec_t[])PARTS(words, "", 0), reply));
  write_file("/data", "copy", (char*)&reply[6]);
}

CASE(log_record) {
  uint64_t event[32];
  handle_t buffer = receive(startup_handle(PA_LOG_SINK), event);
  uint64_t record[] = {9 | 5 << 4 | 0x40ull << 56, 0, 6 | 3 << 4 | 0x8007ull << 16 | 0x8007ull << 32, 0, 0};
  memcpy(&record[3], "message\0careful", 15);
  DO(zx_iob_writev(buffer, 0, 0, ((string_view_t[]){{(char*)record, 8}, {(char*)&record[1], 32}}), 2));
}

// As the Inspect libraries do: it writes through its own mapping, and gives each reader a snapshot or the live VMO.
// The tree has one number, which counts the reads.
CASE(publish_inspect) {
  handle_t vmo, tree;
  volatile uint64_t* words = (uint64_t*)map_new(PAGE, &vmo);
  uint64_t header[] = {1 | 2 << 8 | 2 << 16 | 0x50534e49ull << 32, 0, PAGE, 0};
  uint64_t number_and_name[] = {5 << 8 | 3ull << 40, 0, 9 << 8 | 5 << 16, 0x7364616572};
  for (int i = 0; i < 4; i++) words[i] = header[i], words[4 + i] = number_and_name[i];
  uint64_t publish[] = {0x0180000200000000, 1125032506939960139, 1, PRESENT, UINT32_MAX | 0x10001ull << 32};
  handle_t client;
  DO(zx_channel_create(0, &client, &tree));
  DO(zx_channel_write(connect("fuchsia.inspect.InspectSink"), 0, publish, sizeof publish, &client, 1));
  for (uint64_t request[32];;) {
    receive(tree, request);
    IS(request[1], 7845483736674089799);
    words[1]++, words[5]++, words[1]++;
    handle_t content;
    DO(words[5] % 2 ? zx_vmo_create_child(vmo, 1 | 1 << 5, 0, PAGE, &content) : zx_handle_duplicate(vmo, SAME_RIGHTS, &content));
    uint64_t reply[] = {request[0], request[1], 1, PRESENT, 16 | 1ull << 32, UINT32_MAX, PAGE};
    DO(zx_channel_write(tree, 0, reply, sizeof reply, &content, 1));
  }
}

CASE(read_config) {
  uint64_t size;
  uint8_t bytes[64];
  DO(zx_object_get_property(startup_handle(PA_CONFIG), 17, &size, 8));
  IS(size, 2 + 32 + 8 + 8);
  DO(zx_vmo_read(startup_handle(PA_CONFIG), bytes, 0, size));
  print_number(bytes[42], 10), say("");
}

static void wait_for_stop(void) {
  uint64_t message[32];
  receive(startup_handle(PA_LIFECYCLE), message);
  IS(message[1], 0x64b176f1744c6f15);
  say("stopping");
}

CASE(exit_on_stop) { wait_for_stop(), zx_process_exit(7); }

CASE(close_on_stop) {
  wait_for_stop();
  zx_handle_close(startup_handle(PA_LIFECYCLE));
  zx_nanosleep(FOREVER);
}

CASE(wait_for_ever) { say("waiting"), zx_nanosleep(FOREVER); }

// The fuchsia.io of 2021, in the first wire format.

#define OLD_HEADER(ordinal) 0x0100000000000000, ordinal
enum { OLD_READ_WRITE = 3, OLD_CREATE = 0x10000, OLD_DESCRIBE = 0x800000 };

static handle_t old_open(handle_t directory, const char* path, uint64_t flags_and_mode) {
  uint64_t words[] = {OLD_HEADER(0x2c5044561d685ec0), flags_and_mode, length_of(path), PRESENT, UINT32_MAX};
  return request(directory, (iovec_t[])PARTS(words, path, length_of(path)));
}

// Returns the status of the open, or if that is OK the kind of node.
static int64_t old_describe(handle_t node) {
  uint64_t event[32];
  receive(node, event);
  IS(event[1], 0x7fc7bbb1dbfd1972);
  return (status_t)event[2] ? (status_t)event[2] : (int64_t)event[3];
}

CASE(old_echo_client) {
  handle_t services = old_open(directory_at("/svc"), ".", OLD_READ_WRITE);
  say(echo_string(old_open(services, "fuchsia.examples.Echo", OLD_READ_WRITE), "from 2021"));
}

CASE(old_echo_server) { serve_echo(0x2c5044561d685ec0, 6, "svc/fuchsia.examples.Echo"); }

CASE(old_files) {
  uint64_t reply[33] = {0};
  IS(old_describe(old_open(directory_at("/pkg"), "data/absent", 1 | OLD_DESCRIBE)), NOT_FOUND);
  IS(old_describe(old_open(directory_at("/pkg"), "data/text", OLD_READ_WRITE | OLD_DESCRIBE)), ACCESS_DENIED);
  IS(old_describe(old_open(directory_at("/data"), "folder", 1 | OLD_CREATE | OLD_DESCRIBE | 040000ull << 32)), 3);
  handle_t from = old_open(directory_at("/pkg"), "data/text", 1 | OLD_DESCRIBE);
  handle_t to = old_open(directory_at("/data"), "folder/copy", OLD_READ_WRITE | OLD_CREATE | OLD_DESCRIBE);
  CHECK(old_describe(from) == 2 && old_describe(to) == 2);
  uint64_t read[] = {OLD_HEADER(0x29b2b7074c95208c), 100}, stat[] = {OLD_HEADER(0x78985e216314dafd)};
  DO(call(from, (iovec_t[])PARTS(read, "", 0), reply));
  uint64_t size = reply[3], write[] = {OLD_HEADER(0x3b6432f57914225b), size, PRESENT};
  CHECK(!call(to, (iovec_t[])PARTS(write, &reply[5], size), reply) && reply[2] == OK && reply[3] == size);
  CHECK(!call(to, (iovec_t[])PARTS(stat, "", 0), reply) && reply[3] == 0100644 && reply[5] == size);
  uint64_t close[] = {OLD_HEADER(0x5309c5bd1c33dc44)};
  CHECK(!call(to, (iovec_t[])PARTS(close, "", 0), reply) && reply[2] == OK);
  DO(zx_object_wait_one(to, PEER_CLOSED, FOREVER, 0));
}
