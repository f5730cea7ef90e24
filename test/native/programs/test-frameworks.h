// Answers a test runner's flags as gtest, the zxtest of 2021 and Rust's libtest do.

static const char* after(const char* text, const char* prefix) {
  while (*prefix && *text == *prefix) text++, prefix++;
  return *prefix ? 0 : text;
}

static const char* find_string(uint32_t table, uint32_t count, const char* prefix) {
  for (uint32_t i = 0; i < count; i++)
    if (after(startup_string(table, i), prefix)) return after(startup_string(table, i), prefix);
  return 0;
}

#define FLAG(prefix) find_string(startup.args, startup.arg_count, prefix)
#define VARIABLE(prefix) find_string(startup.environ, startup.environ_count, prefix)
#define SUITE(cases) "{\"testsuites\":[{\"name\":\"A\",\"testsuite\":[" cases "]}]}"
#define NAMED(name, more) "{\"name\":\"" name "\"" more "}"

static int gtest(const char* file, const char* name) {
  if (!name) {
    write_file("/test_data", file, SUITE(NAMED("Passes", "") "," NAMED("Fails", "") "," NAMED("Skips", "") ","
        NAMED("DISABLED_Off", "") "," NAMED("Exits", "") "," NAMED("Crashes", "") "," NAMED("Hangs", "")));
    return 0;
  }
  say("[ RUN      ] a banner\n\nits own output");
  if (equals(name, "A.Exits")) return 0;
  if (equals(name, "A.Crashes")) __builtin_trap();
  if (equals(name, "A.Hangs")) zx_nanosleep(FOREVER);
  if (equals(name, "A.DISABLED_Off")) CHECK(FLAG("--gtest_also_run_disabled_tests"));
  write_file("/test_data", file, equals(name, "A.Fails")   ? SUITE(NAMED("Fails", ",\"failures\":[{}]"))
                                 : equals(name, "A.Skips") ? SUITE(NAMED("Skips", ",\"result\":\"SKIPPED\""))
                                                           : SUITE(NAMED("Passes", "")));
  return 0;
}

static int act_as_test_framework(int argc, char** argv) {
  const char *name = FLAG("--gtest_filter="), *file = FLAG("--gtest_output=json:/test_data/");
  if (VARIABLE("WRITES_NO_JSON=")) return name ? equals(name, "A.Fails") : (say("A\n  .Passes\n  .Fails"), 0);
  if (file) return gtest(file, name);
  if (FLAG("--list")) return say(FLAG("--ignored") ? "a::off: test" : "a::passes: test\na::panics: test\na::off: test\n\n3 tests"), 0;
  for (int i = 1; i < argc; i++) say(argv[i]);
  if (equals(VARIABLE("__RUST_TEST_INVOKE="), "a::panics")) __builtin_trap();
  return 50;
}
