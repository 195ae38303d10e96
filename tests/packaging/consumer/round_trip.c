/* Standard input to standard output: compressed, or restored if there is an argument. */
#include <lanezip/lanezip.h>
#include <stdio.h>

static int write_to(void* file, const void* data, size_t size) {
  return fwrite(data, 1, size, file) != size;
}

int main(int count, char** arguments) {
  char piece[4096];
  size_t size;
  lanezip_stream* stream;
  lanezip_error error;
  lanezip_status status = count > 1
                              ? lanezip_decompressor_new(write_to, stdout, &stream, NULL, &error)
                              : lanezip_compressor_new(write_to, stdout, &stream, NULL, &error);
  while (status == LANEZIP_OK && (size = fread(piece, 1, sizeof piece, stdin)) > 0) {
    status = lanezip_stream_write(stream, piece, size, &error);
  }
  if (status == LANEZIP_OK) status = lanezip_stream_finish(stream, &error);
  lanezip_stream_free(stream);
  if (status == LANEZIP_OK) return 0;
  fprintf(stderr, "%s: %s\n", arguments[0], error.message);
  return status == LANEZIP_TRUNCATED ? 2 : 1;
}
