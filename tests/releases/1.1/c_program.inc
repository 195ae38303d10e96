/* lanezip.h from C99, with the examples of docs/use/c.md. Those come first, so they must include
 * all that they need. */
#include "c_examples.inc"

/* What the tests themselves need. */
#include <string.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define CHECK_FAILS(call, status, words) CHECK((call) == (status) && strstr(error.message, words))
#define CHECK_NULL(call) CHECK_FAILS(call, LANEZIP_INVALID_ARGUMENT, "is null")

enum { kTextSize = 5000, kRoom = 64000 };

typedef struct {
  char bytes[kRoom];
  size_t size;
} Buffer;

static lanezip_error error;
static Buffer text;

static void check(int holds, const char* condition, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s\nlast message: %s\n", line, condition, error.message);
  exit(EXIT_FAILURE);
}

static int holds(const Buffer* buffer, const void* bytes, size_t size) {
  return buffer->size == size && memcmp(buffer->bytes, bytes, size) == 0;
}

static int append(void* user, const void* data, size_t size) {
  Buffer* buffer = user;
  if (size > kRoom - buffer->size) return 28;
  memcpy(buffer->bytes + buffer->size, data, size);
  buffer->size += size;
  return 0;
}

static int fetch(void* user, uint64_t offset, void* data, size_t size) {
  const Buffer* buffer = user;
  if (offset + size > buffer->size) return 5;
  memcpy(data, buffer->bytes + offset, size);
  return 0;
}

/* Several blocks, if the format allows. */
static lanezip_options options_for(const char* format) {
  lanezip_options options = LANEZIP_OPTIONS_INIT;
  options.format = format;
  options.block_size = strcmp(format, "lnz") == 0 ? 1024 : 0;
  options.threads = 2;
  return options;
}

static Buffer pack(size_t size, const lanezip_options* options) {
  Buffer packed;
  CHECK(!lanezip_compress(text.bytes, size, packed.bytes, kRoom, &packed.size, options, &error));
  return packed;
}

static lanezip_status unpack(const Buffer* packed, Buffer* output, size_t capacity,
                             const lanezip_options* options) {
  return lanezip_decompress(packed->bytes, packed->size, output->bytes, capacity, &output->size,
                            options, &error);
}

static void test_buffers(const lanezip_options* options) {
  Buffer output;
  const size_t sizes[] = {0, 1, 300, 1023, 1024, 1025, 2048, kTextSize};
  for (size_t i = 0; i < sizeof sizes / sizeof *sizes; ++i) {
    const Buffer packed = pack(sizes[i], options);
    size_t bound;
    CHECK(!lanezip_compress_bound(sizes[i], &bound, options, NULL) && packed.size <= bound);
    CHECK(!unpack(&packed, &output, sizes[i], NULL) && holds(&output, text.bytes, sizes[i]));
  }

  Buffer packed = pack(kTextSize, options);
  CHECK_FAILS(unpack(&packed, &output, kTextSize - 1, NULL), LANEZIP_OUTPUT_LIMIT, "4999 bytes");
  CHECK(output.size == 0);
  CHECK(lanezip_compress(text.bytes, kTextSize, output.bytes, packed.size - 1, &output.size,
                         options, NULL) == LANEZIP_OUTPUT_LIMIT);
  packed.size -= 1;
  CHECK_FAILS(unpack(&packed, &output, kRoom, NULL), LANEZIP_TRUNCATED, "ends");
  packed.size += 1;
  packed.bytes[11] ^= 1;
  CHECK_FAILS(unpack(&packed, &output, kRoom, NULL), LANEZIP_DAMAGED, "block 0");
  CHECK_FAILS(unpack(&text, &output, kRoom, NULL), LANEZIP_UNKNOWN_FORMAT, "not in");
  CHECK(!lanezip_compress(NULL, 0, packed.bytes, kRoom, &packed.size, options, &error));
  CHECK(error.message[0] == '\0');
  CHECK(!lanezip_decompress(packed.bytes, packed.size, NULL, 0, &output.size, NULL, NULL));
}

static void push(lanezip_stream* stream, const Buffer* input) {
  for (size_t done = 0; done < input->size; done += 7) {
    const size_t left = input->size - done;
    CHECK(!lanezip_stream_write(stream, input->bytes + done, left < 7 ? left : 7, &error));
  }
  CHECK(!lanezip_stream_finish(stream, &error));
}

static void test_streams(const lanezip_options* options) {
  const Buffer packed = pack(kTextSize, options);
  Buffer output;
  lanezip_stream* stream;
  CHECK(!lanezip_compressor_new(append, &output, &stream, options, &error));
  CHECK_NULL(lanezip_stream_write(stream, NULL, 1, &error));
  for (int round = 0; round < 2; ++round) {
    output.size = 0;
    push(stream, &text);
    CHECK(holds(&output, packed.bytes, packed.size));
  }
  output.size = kRoom;
  CHECK_FAILS(lanezip_stream_finish(stream, &error), LANEZIP_IO_FAILED, "returned 28");
  CHECK_FAILS(lanezip_stream_finish(stream, &error), LANEZIP_INVALID_ARGUMENT, "earlier call");
  lanezip_stream_free(stream);

  output.size = 0;
  CHECK(!lanezip_decompressor_new(append, &output, &stream, options, &error));
  push(stream, &packed);
  CHECK(holds(&output, text.bytes, kTextSize));
  CHECK(!lanezip_stream_write(stream, packed.bytes, packed.size / 2, &error));
  CHECK(lanezip_stream_finish(stream, &error) == LANEZIP_TRUNCATED);
  lanezip_stream_free(stream);
}

static void test_batches(const lanezip_options* options) {
  enum { kCount = 4 };
  const size_t sizes[kCount] = {100, 0, kTextSize, 700};
  static Buffer packed[kCount], restored[kCount];
  lanezip_item items[kCount];
  size_t completed;
  for (int i = 0; i < kCount; ++i) {
    items[i] = (lanezip_item){text.bytes, sizes[i], packed[i].bytes, kRoom, 99};
  }
  items[2].output_capacity = 10;
  CHECK_FAILS(lanezip_compress_batch(items, kCount, &completed, options, &error),
              LANEZIP_OUTPUT_LIMIT, "item 2: ");
  CHECK(completed == 2 && items[1].output_size != 0 && items[2].output_size == 0);
  items[2].output_capacity = kRoom;
  CHECK(!lanezip_compress_batch(items, kCount, &completed, options, &error) && completed == kCount);
  for (int i = 0; i < kCount; ++i) {
    const Buffer alone = pack(sizes[i], options);
    CHECK(holds(&alone, packed[i].bytes, items[i].output_size));
    items[i] = (lanezip_item){packed[i].bytes, alone.size, restored[i].bytes, sizes[i], 99};
  }

  CHECK(!lanezip_decompress_batch(items, kCount, &completed, options, &error));
  for (int i = 0; i < kCount; ++i) {
    CHECK(items[i].output_size == sizes[i] && !memcmp(restored[i].bytes, text.bytes, sizes[i]));
  }
  items[3].input = NULL;
  CHECK_NULL(lanezip_decompress_batch(items, kCount, &completed, options, &error));
  CHECK(completed == 3 && items[2].output_size == kTextSize);
  items[2].output_capacity -= 1;
  CHECK_FAILS(lanezip_decompress_batch(items, kCount, &completed, options, &error),
              LANEZIP_OUTPUT_LIMIT, "item 2: ");
  CHECK(completed == 2 && items[0].output_size == 100 && items[2].output_size == 0);
  CHECK(!lanezip_compress_batch(NULL, 0, &completed, options, &error) && completed == 0);
}

static void round_trip_every_way(size_t size, const lanezip_options* options) {
  static Buffer output;
  const Buffer packed = pack(size, options);
  CHECK(!unpack(&packed, &output, size, options) && holds(&output, text.bytes, size));

  size_t completed;
  lanezip_item item = {text.bytes, size, output.bytes, kRoom, 0};
  CHECK(!lanezip_compress_batch(&item, 1, &completed, options, &error));
  CHECK(holds(&packed, output.bytes, item.output_size));
  item = (lanezip_item){packed.bytes, packed.size, output.bytes, size, 0};
  CHECK(!lanezip_decompress_batch(&item, 1, &completed, options, &error));
  CHECK(item.output_size == size && memcmp(output.bytes, text.bytes, size) == 0);

  lanezip_stream* stream;
  output.size = 0;
  CHECK(!lanezip_compressor_new(append, &output, &stream, options, &error));
  CHECK(!lanezip_stream_write(stream, text.bytes, size, &error));
  CHECK(!lanezip_stream_finish(stream, &error) && holds(&output, packed.bytes, packed.size));
  lanezip_stream_free(stream);
  output.size = 0;
  CHECK(!lanezip_decompressor_new(append, &output, &stream, options, &error));
  push(stream, &packed);
  CHECK(holds(&output, text.bytes, size));
  lanezip_stream_free(stream);
}

static void test_sizes(const lanezip_options* options) {
  for (size_t size = 0; size <= 300; ++size) round_trip_every_way(size, options);
  for (size_t end = 1024; end < kTextSize; end += 1024) {
    for (size_t size = end - 1; size <= end + 1; ++size) round_trip_every_way(size, options);
  }
}

static void test_range_reads(void) {
  const lanezip_options options = options_for("lnz");
  Buffer packed = pack(kTextSize, &options);
  Buffer page;
  lanezip_reader* reader;
  uint64_t size;
  CHECK(!lanezip_reader_new(fetch, &packed, packed.size, &reader, NULL, &error));
  CHECK(!lanezip_reader_size(reader, &size, &error) && size == kTextSize);
  CHECK(!lanezip_reader_read(reader, 1000, page.bytes, 100, &page.size, &error));
  CHECK(holds(&page, text.bytes + 1000, 100));
  packed.size /= 2;
  CHECK_FAILS(lanezip_reader_read(reader, 4990, page.bytes, 100, &page.size, &error),
              LANEZIP_IO_FAILED, "returned 5");
  packed.size *= 2;
  CHECK(!lanezip_reader_read(reader, 4990, page.bytes, 100, &page.size, &error));
  CHECK(holds(&page, text.bytes + 4990, 10));
  CHECK_NULL(lanezip_reader_read(reader, 0, NULL, 1, &page.size, &error));
  CHECK_NULL(lanezip_reader_size(reader, NULL, &error));
  lanezip_reader_free(reader);
  CHECK(lanezip_reader_new(fetch, &packed, 100, &reader, NULL, NULL) == LANEZIP_TRUNCATED);
  CHECK(reader == NULL);
}

static void test_unfinished_files(void) {
  Buffer packed;
  Buffer page;
  lanezip_stream* stream;
  lanezip_reader* reader;
  int complete = 1;
  uint64_t size;
  packed.size = 0;
  CHECK(!lanezip_compressor_new(append, &packed, &stream, NULL, &error));
  CHECK(!lanezip_stream_write(stream, text.bytes, 100, &error));
  CHECK(!lanezip_stream_end_block(stream, &error));
  CHECK(!lanezip_reader_new_partial(fetch, &packed, packed.size, &reader, &complete, NULL, &error));
  CHECK(!complete && !lanezip_reader_read(reader, 0, page.bytes, 100, &page.size, &error));
  CHECK(holds(&page, text.bytes, 100));
  CHECK(lanezip_reader_read(reader, 0, page.bytes, 101, &page.size, NULL) == LANEZIP_TRUNCATED);
  lanezip_reader_free(reader);
  CHECK(lanezip_original_size(packed.bytes, packed.size, &size, NULL) == LANEZIP_TRUNCATED);
  CHECK(!lanezip_stream_finish(stream, &error));
  CHECK(!lanezip_original_size(packed.bytes, packed.size, &size, &error) && size == 100);
  lanezip_stream_free(stream);

  CHECK(!lanezip_decompressor_new(append, &page, &stream, NULL, &error));
  CHECK_FAILS(lanezip_stream_end_block(stream, &error), LANEZIP_INVALID_ARGUMENT, "compressor");
  lanezip_stream_free(stream);
  CHECK_NULL(lanezip_stream_end_block(NULL, &error));
  CHECK_NULL(lanezip_original_size(packed.bytes, packed.size, NULL, &error));
  CHECK_NULL(lanezip_reader_new_partial(fetch, &packed, 0, &reader, NULL, NULL, &error));
}

static lanezip_status try_options(const lanezip_options* options) {
  Buffer packed;
  return lanezip_compress(text.bytes, text.size, packed.bytes, kRoom, &packed.size, options,
                          &error);
}

static void count_warning(void* user, const char* message) {
  *(int*)user += strstr(message, "trailing") != NULL;
}

static void test_options(void) {
  const lanezip_options defaults = LANEZIP_OPTIONS_INIT;
  lanezip_options options = defaults;
  options.method = "ppmc";
  options.order = 17;
  CHECK_FAILS(try_options(&options), LANEZIP_INVALID_ARGUMENT, "no order 17");
  options = defaults;
  options.backend = "gpu:999";
  CHECK_FAILS(try_options(&options), LANEZIP_BACKEND_FAILED, "gpu:999");
  options = defaults;
  options.memory = 100;
  CHECK_FAILS(try_options(&options), LANEZIP_OUT_OF_MEMORY, "budget");
  options.struct_size = 0;
  CHECK_FAILS(try_options(&options), LANEZIP_INVALID_ARGUMENT, "LANEZIP_OPTIONS_INIT");

  char long_name[2 * sizeof error.message] = {0};
  options = defaults;
  options.method = memset(long_name, 'x', sizeof long_name - 1);
  CHECK_FAILS(try_options(&options), LANEZIP_INVALID_ARGUMENT, "no method 'xxx");
  CHECK(strlen(error.message) == sizeof error.message - 1);

  options = defaults;
  options.parity = 101;
  CHECK_FAILS(try_options(&options), LANEZIP_INVALID_ARGUMENT, "101");

  /* No release had a struct this short. */
  options = defaults;
  options.struct_size = offsetof(lanezip_options, warn_user);
  CHECK_FAILS(try_options(&options), LANEZIP_INVALID_ARGUMENT, "LANEZIP_OPTIONS_INIT");

  int warnings = 0;
  options = options_for("bz2");
  options.warn = count_warning;
  options.warn_user = &warnings;
  Buffer packed = pack(10, &options), output;
  append(&packed, "garbage", 7);
  CHECK(!unpack(&packed, &output, kRoom, &options) && warnings == 1);
}

static void test_null_arguments(void) {
  char byte = 0;
  size_t size;
  uint64_t original;
  lanezip_stream* stream;
  lanezip_reader* reader;
  CHECK_NULL(lanezip_backends(NULL, NULL, &error));
  CHECK_NULL(lanezip_compress_bound(1, NULL, NULL, &error));
  CHECK_NULL(lanezip_compress(NULL, 1, &byte, 1, &size, NULL, &error));
  CHECK_NULL(lanezip_compress(&byte, 1, NULL, 1, &size, NULL, &error));
  CHECK_NULL(lanezip_compress(NULL, 0, &byte, 1, NULL, NULL, &error));
  CHECK_NULL(lanezip_decompress(NULL, 1, &byte, 1, &size, NULL, &error));
  CHECK_NULL(lanezip_decompress(&byte, 1, NULL, 1, &size, NULL, &error));
  CHECK_NULL(lanezip_decompress(NULL, 0, &byte, 1, NULL, NULL, &error));
  CHECK_NULL(lanezip_compress_batch(NULL, 1, &size, NULL, &error));
  CHECK_NULL(lanezip_decompress_batch(NULL, 0, NULL, NULL, &error));
  CHECK_NULL(lanezip_compressor_new(NULL, NULL, &stream, NULL, &error));
  CHECK_NULL(lanezip_compressor_new(append, NULL, NULL, NULL, &error));
  CHECK_NULL(lanezip_decompressor_new(NULL, NULL, &stream, NULL, &error));
  CHECK_NULL(lanezip_decompressor_new(append, NULL, NULL, NULL, &error));
  CHECK_NULL(lanezip_stream_write(NULL, &byte, 1, &error));
  CHECK_NULL(lanezip_stream_finish(NULL, &error));
  CHECK_NULL(lanezip_reader_new(NULL, NULL, 0, &reader, NULL, &error));
  CHECK_NULL(lanezip_reader_new(fetch, NULL, 0, NULL, NULL, &error));
  CHECK_NULL(lanezip_reader_size(NULL, &original, &error));
  CHECK_NULL(lanezip_reader_read(NULL, 0, &byte, 1, &size, &error));
  CHECK_NULL(lanezip_recover(NULL, NULL, 0, append, NULL, NULL, NULL, NULL, &error));
  CHECK_NULL(lanezip_recover(fetch, NULL, 0, NULL, NULL, NULL, NULL, NULL, &error));
  lanezip_stream_free(NULL);
  lanezip_reader_free(NULL);
}

static void test_status_texts(void) {
  const char* unknown = lanezip_status_text(-1);
  CHECK(strcmp(lanezip_status_text(LANEZIP_INCOMPLETE + 1), unknown) == 0);
  CHECK(strcmp(lanezip_status_text(LANEZIP_INCOMPLETE), unknown) != 0);
  CHECK(strstr(lanezip_status_text(LANEZIP_DAMAGED), "damaged") != NULL);
  CHECK(strstr(lanezip_status_text(LANEZIP_TRUNCATED), "truncated") != NULL);
}

static Buffer contents(FILE* file) {
  Buffer buffer = {{0}, 0};
  rewind(file);
  buffer.size = fread(buffer.bytes, 1, kRoom - 1, file);
  return buffer;
}

static void test_examples(void) {
  lanezip_options options = LANEZIP_OPTIONS_INIT;
  options.level = 3;
  Buffer expected = pack(kTextSize, &options);
  size_t size;
  void* packed = compress_new(text.bytes, text.size, &size);
  CHECK(packed != NULL && holds(&expected, packed, size));
  free(packed);

  static char slots[2][kSlotSize];
  const char* lines[] = {"one", "and another"};
  size_t sizes[2];
  Buffer output;
  CHECK(!compress_lines(lines, 2, slots, sizes));
  CHECK(!lanezip_decompress(slots[1], sizes[1], output.bytes, kRoom, &output.size, NULL, &error));
  CHECK(holds(&output, "and another", 11));

  FILE *source = tmpfile(), *target = tmpfile(), *list = tmpfile();
  CHECK(source != NULL && target != NULL && list != NULL);
  CHECK(fwrite(text.bytes, 1, text.size, source) == text.size);
  rewind(source);
  CHECK(!compress_file(source, target, &error));
  expected = pack(kTextSize, NULL);
  output = contents(target);
  CHECK(holds(&output, expected.bytes, expected.size));
  CHECK(!read_range(target, expected.size, 3000, output.bytes, 50, &output.size));
  CHECK(holds(&output, text.bytes + 3000, 50));
  CHECK(!list_backends(list));
  output = contents(list);
  CHECK(strstr(output.bytes, "\nscalar: usable (the plain") != NULL);
  fclose(source);
  fclose(target);
  fclose(list);
}

static lanezip_status salvage(Buffer* packed, Buffer* output, FILE* log) {
  output->size = 0;
  return lanezip_recover(fetch, packed, packed->size, append, output, log ? print_loss : NULL, log,
                         NULL, &error);
}

static void test_recovery(void) {
  lanezip_options options = options_for("lnz");
  options.method = "store";
  Buffer packed = pack(kTextSize, &options), output, expected = text;
  CHECK(!salvage(&packed, &output, NULL) && holds(&output, text.bytes, kTextSize));
  CHECK(salvage(&text, &output, NULL) == LANEZIP_UNKNOWN_FORMAT && output.size == 0);

  FILE *log = tmpfile(), *source = tmpfile(), *target = tmpfile();
  CHECK(log != NULL && source != NULL && target != NULL);
  packed.bytes[1700] ^= 1;
  memset(expected.bytes + 1024, 0, 1024);
  CHECK_FAILS(salvage(&packed, &output, log), LANEZIP_INCOMPLETE, "lost");
  CHECK(holds(&output, expected.bytes, kTextSize));
  CHECK(fwrite(packed.bytes, 1, packed.size, source) == packed.size);
  CHECK(recover_file(source, packed.size, target, log) == LANEZIP_INCOMPLETE);
  output = contents(target);
  CHECK(holds(&output, expected.bytes, kTextSize));
  output = contents(log);
  CHECK(strcmp(output.bytes, "lost: 1024 bytes at 1024\nlost: 1024 bytes at 1024\n") == 0);
  fclose(log);
  fclose(source);
  fclose(target);

  options.parity = 20;
  packed = pack(kTextSize, &options);
  packed.bytes[1700] ^= 1;
  CHECK(!unpack(&packed, &output, kRoom, NULL) && holds(&output, text.bytes, kTextSize));
}

int main(void) {
  for (; text.size < kTextSize; ++text.size) {
    text.bytes[text.size] = "the cat sat on a mat\n"[text.size * text.size / 97 % 21];
  }
  const lanezip_options formats[] = {options_for("lnz"), options_for("bz2")};
  for (int i = 0; i < 2; ++i) {
    test_buffers(&formats[i]);
    test_streams(&formats[i]);
    test_batches(&formats[i]);
    test_sizes(&formats[i]);
  }
  test_range_reads();
  test_unfinished_files();
  test_options();
  test_null_arguments();
  test_status_texts();
  test_examples();
  test_recovery();
  return 0;
}
