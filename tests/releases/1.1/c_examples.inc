#include <lanezip/lanezip.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Returns memory for the caller to free, or NULL. */
void* compress_new(const void* input, size_t input_size, size_t* output_size) {
  lanezip_options options = LANEZIP_OPTIONS_INIT;
  options.level = 3;

  size_t bound;
  if (lanezip_compress_bound(input_size, &bound, &options, NULL) != LANEZIP_OK) return NULL;
  void* output = malloc(bound);
  if (output == NULL) return NULL;

  lanezip_error error;
  lanezip_status status =
      lanezip_compress(input, input_size, output, bound, output_size, &options, &error);
  if (status == LANEZIP_OK) return output;
  fprintf(stderr, "%s: %s\n", lanezip_status_text(status), error.message);
  free(output);
  return NULL;
}

enum { kMaxLines = 64, kSlotSize = 4096 };

lanezip_status compress_lines(const char** lines, size_t count, char (*slots)[kSlotSize],
                              size_t* sizes) {
  if (count > kMaxLines) return LANEZIP_INVALID_ARGUMENT;
  lanezip_item items[kMaxLines];
  for (size_t i = 0; i < count; ++i) {
    items[i] = (lanezip_item){lines[i], strlen(lines[i]), slots[i], kSlotSize, 0};
  }
  size_t completed;
  lanezip_status status = lanezip_compress_batch(items, count, &completed, NULL, NULL);
  for (size_t i = 0; i < completed; ++i) sizes[i] = items[i].output_size;
  return status;
}

static int write_to_file(void* file, const void* data, size_t size) {
  return fwrite(data, 1, size, file) == size ? 0 : -1;
}

lanezip_status compress_file(FILE* source, FILE* target, lanezip_error* error) {
  lanezip_stream* stream;
  lanezip_status status = lanezip_compressor_new(write_to_file, target, &stream, NULL, error);
  while (status == LANEZIP_OK && !feof(source)) {
    char piece[65536];
    size_t size = fread(piece, 1, sizeof piece, source);
    status = ferror(source) ? LANEZIP_IO_FAILED : lanezip_stream_write(stream, piece, size, error);
  }
  if (status == LANEZIP_OK) status = lanezip_stream_finish(stream, error);
  lanezip_stream_free(stream);
  return status;
}

static int read_from_file(void* file, uint64_t offset, void* buffer, size_t size) {
  return fseek(file, (long)offset, SEEK_SET) == 0 && fread(buffer, 1, size, file) == size ? 0 : -1;
}

lanezip_status read_range(FILE* file, uint64_t file_size, uint64_t offset, void* page,
                          size_t capacity, size_t* size) {
  lanezip_reader* reader;
  lanezip_status status = lanezip_reader_new(read_from_file, file, file_size, &reader, NULL, NULL);
  if (status == LANEZIP_OK) status = lanezip_reader_read(reader, offset, page, capacity, size, NULL);
  lanezip_reader_free(reader);
  return status;
}

static void print_loss(void* log, lanezip_loss loss, uint64_t offset, uint64_t size) {
  const char* kind = loss == LANEZIP_LOST ? "lost" : loss == LANEZIP_GAP ? "gap" : "approximate";
  fprintf(log, "%s: %llu bytes at %llu\n", kind, (unsigned long long)size,
          (unsigned long long)offset);
}

lanezip_status recover_file(FILE* source, uint64_t source_size, FILE* target, FILE* log) {
  return lanezip_recover(read_from_file, source, source_size, write_to_file, target, print_loss,
                         log, NULL, NULL);
}

static void print_backend(void* file, const char* name, int usable, const char* note) {
  fprintf(file, "%s: %s (%s)\n", name, usable ? "usable" : "unusable", note);
}

lanezip_status list_backends(FILE* file) { return lanezip_backends(print_backend, file, NULL); }
