// The peer: a few bytes to Node and back, as many times as its argument says. It prints the nanoseconds that each took.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char** argv) {
  long count = atol(argv[argc - 1]), word = 0;
  struct timespec start, end;
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (long i = 0; i < count; i++)
    if (write(3, &word, sizeof word) < 0 || read(3, &word, sizeof word) <= 0) return 1;
  clock_gettime(CLOCK_MONOTONIC, &end);
  printf("%ld\n", ((end.tv_sec - start.tv_sec) * 1000000000 + end.tv_nsec - start.tv_nsec) / count);
}
