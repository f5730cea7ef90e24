// For a real SDK: threads, thread-local storage, the allocator, files, clocks and a service, all through its libraries.
#define _POSIX_C_SOURCE 200809L
#include <dirent.h>
#include <lib/fdio/directory.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <zircon/syscalls.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local long own;
static long total;

static void* work(void* unused) {
  for (; own < 1000; own++) {
    void* block = memset(malloc(1 + own * 300), 1, 1 + own * 300);
    pthread_mutex_lock(&mutex);
    total++;
    pthread_mutex_unlock(&mutex);
    free(block);
  }
  return unused;
}

static void use_files(void) {
  char line[16] = {0};
  struct stat status = {0};
  mkdir("/data/folder", 0777);
  FILE* file = fopen("/data/folder/first", "w");
  fputs("stored", file);
  fclose(file);
  rename("/data/folder/first", "/data/folder/second");
  fgets(line, sizeof line, fopen("/data/folder/second", "r"));
  stat("/data/folder/second", &status);
  DIR* folder = opendir("/data/folder");
  for (struct dirent* entry; (entry = readdir(folder));)
    if (entry->d_name[0] != '.') printf("%s has %ld bytes: %s\n", entry->d_name, (long)status.st_size, line);
  printf("unlink gives %d\n", unlink("/data/folder/second"));
}

static void call_echo(void) {
  zx_handle_t client, server;
  uint64_t request[] = {0x0100000200000000, 0x75b8274e52d9a616, 2, UINT64_MAX, 'h' | 'i' << 8}, reply[5] = {0};
  zx_channel_call_args_t call = {.wr_bytes = request, .wr_num_bytes = 40, .rd_bytes = reply, .rd_num_bytes = 40};
  uint32_t bytes, handles;
  zx_channel_create(0, &client, &server);
  fdio_service_connect("/svc/fuchsia.examples.Echo", server);
  zx_channel_call(client, 0, ZX_TIME_INFINITE, &call, &bytes, &handles);
  printf("echo says %s\n", (char*)&reply[4]);
}

int main(int argc, char** argv) {
  if (argc > 1) abort();
  pthread_t threads[3];
  for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, work, NULL);
  for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
  printf("the threads counted %ld\n", total);
  use_files();
  call_echo();
  time_t before = time(NULL);
  sleep(86400);
  printf("slept for %ld\n", (long)(time(NULL) - before));
  return 0;
}
