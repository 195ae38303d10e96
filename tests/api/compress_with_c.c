/* compress_with_c FORMAT LEVEL BLOCK_SIZE [METHOD PARITY PROTECT LOSSY CLIP]: standard input to
 * standard output by the C interface, for comparison with the tool. */
#include <stdio.h>
#include <stdlib.h>

#include "lanezip/lanezip.h"

int main(int count, char** arguments) {
  static char input[1 << 20];
  static char output[2 << 20];
  if (count != 4 && count != 9) return EXIT_FAILURE;
  lanezip_options options = LANEZIP_OPTIONS_INIT;
  options.format = arguments[1];
  options.level = atoi(arguments[2]);
  options.block_size = strtoul(arguments[3], NULL, 10);
  if (count == 9) {
    options.method = arguments[4];
    options.parity = atoi(arguments[5]);
    options.protect = arguments[6];
    options.lossy = atoi(arguments[7]);
    options.clip = atof(arguments[8]);
  }

  size_t size = fread(input, 1, sizeof input, stdin);
  if (!feof(stdin)) return EXIT_FAILURE;
  if (lanezip_compress(input, size, output, sizeof output, &size, &options, NULL) != LANEZIP_OK) {
    return EXIT_FAILURE;
  }
  return fwrite(output, 1, size, stdout) == size ? 0 : EXIT_FAILURE;
}
