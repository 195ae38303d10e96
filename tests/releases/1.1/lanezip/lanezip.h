/* The C interface of lanezip, for C99 and later.
 *
 * A call that can fail returns a lanezip_status. Its `options` may be NULL for the defaults, and
 * its `error` may be NULL if the message is not wanted. A buffer may be NULL if its size is 0. Any
 * other null pointer is LANEZIP_INVALID_ARGUMENT, except for a `user` pointer, which is only passed
 * on. Inputs and outputs must not overlap.
 *
 * Calls share no state, so any threads may make them at once. A stream or reader is for one thread
 * at a time. Callbacks run on the calling thread. They must return, and not call their own stream
 * or reader. */
#ifndef LANEZIP_LANEZIP_H
#define LANEZIP_LANEZIP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* Of the library that is running, such as "1.0.0". */
const char* lanezip_version(void);

/* ---- Errors ---- */

/* Later releases may add to these. */
typedef enum lanezip_status {
  LANEZIP_OK = 0,
  LANEZIP_INVALID_ARGUMENT = 1, /* an option or a call that makes no sense */
  LANEZIP_BACKEND_FAILED = 2,   /* the back end asked for is unusable, or failed */
  LANEZIP_OUT_OF_MEMORY = 3,    /* one block does not fit the budget, or memory ran out */
  LANEZIP_IO_FAILED = 4,        /* a callback failed, or a file changed under a reader */
  LANEZIP_OUTPUT_LIMIT = 5,     /* the output does not fit its buffer */
  LANEZIP_UNKNOWN_FORMAT = 6,   /* the input is not in a format that lanezip reads */
  LANEZIP_UNSUPPORTED = 7,      /* the input or the options need what this release lacks */
  LANEZIP_DAMAGED = 8,          /* a check failed */
  LANEZIP_TRUNCATED = 9,        /* the input ends too soon */
  LANEZIP_UNEXPECTED = 10,      /* any other failure, such as an exception from a callback */
  LANEZIP_INCOMPLETE = 11       /* recovery finished, but its output is not the original */
} lanezip_status;

/* A few words, in static storage. Never NULL, whatever the number. */
const char* lanezip_status_text(int status);

/* The cause of one failure and, in compressed data, its place. Empty after a success. */
typedef struct lanezip_error {
  char message[512];
} lanezip_error;

/* ---- Options ---- */

/* Start from LANEZIP_OPTIONS_INIT. In every other field, 0 or NULL means the default. Strings need
 * to last only for the call.
 *
 * Later releases add fields at the end, and `struct_size` tells the library which ones a program
 * knows. An older library gives LANEZIP_UNSUPPORTED only if a field that it lacks is not 0. */
typedef struct lanezip_options {
  size_t struct_size;

  /* With the input, these decide the compressed bytes. Decompression ignores them. Only `lossy` and
   * `clip` ever lose detail. */
  const char* format;  /* "lnz", the default, or "bz2", which takes only a level */
  const char* method;  /* default: the level's */
  const char* protect; /* what parity covers: "all", the default, or for "wavelet" "prefix" */
  size_t block_size;   /* default: the level's */
  int level;           /* 1 to 9 */
  int order;           /* for the method "ppmc" only: 1 to 16 */
  int parity;          /* 1 to 100: the percentage to add so that damage can be repaired */
  int lossy;           /* for "wavelet" only: the step of the quantiser */
  double clip;         /* for "wavelet" only: small coefficients to drop for each one kept */

  /* How the work gets done. */
  uint64_t memory;     /* a budget in bytes; default: what this process may use */
  size_t threads;      /* default: the cores this process may use */
  const char* backend; /* a name from lanezip_backends(); default: "auto", which never
                          starts CUDA, unlike "auto:cuda" */
  void (*warn)(void* user, const char* message); /* hears of trouble that did not stop the work */
  void* warn_user;

  /* This decides the compressed bytes too. It takes repeats out across large blocks: 1 for blocks
   * of 128 MiB, or else their size. */
  size_t long_range;
} lanezip_options;

#define LANEZIP_OPTIONS_INIT \
  { sizeof(lanezip_options), NULL, NULL, NULL, 0, 0, 0, 0, 0, 0, 0, 0, NULL, NULL, NULL, 0 }

/* `note` says what the back end is, or why it is unusable. The strings last for the call only. */
typedef void lanezip_backend_callback(void* user, const char* name, int usable, const char* note);

/* Calls `visit` for each back end. */
lanezip_status lanezip_backends(lanezip_backend_callback* visit, void* user, lanezip_error* error);

/* ---- Whole buffers ---- */

/* No input of `input_size` bytes compresses to more than `*bound`. */
lanezip_status lanezip_compress_bound(size_t input_size, size_t* bound,
                                      const lanezip_options* options, lanezip_error* error);

/* Both set `*output_size` to the bytes written. After a failure it is 0, and the buffer holds
 * nothing of use. Decompression detects the format. */
lanezip_status lanezip_compress(const void* input, size_t input_size, void* output,
                                size_t output_capacity, size_t* output_size,
                                const lanezip_options* options, lanezip_error* error);
lanezip_status lanezip_decompress(const void* input, size_t input_size, void* output,
                                  size_t output_capacity, size_t* output_size,
                                  const lanezip_options* options, lanezip_error* error);

/* The size of the original of a whole .lnz file, from the indexes of all its frames. These are
 * checked, but no block is decoded. .bz2 records no size, and gives LANEZIP_UNSUPPORTED. */
lanezip_status lanezip_original_size(const void* input, size_t input_size, uint64_t* size,
                                     lanezip_error* error);

/* ---- Batches ---- */

typedef struct lanezip_item {
  const void* input;
  size_t input_size;
  void* output;
  size_t output_capacity;
  size_t output_size; /* set by the call */
} lanezip_item;

/* Each item gets what the call for one buffer would give it, but the items share the threads and
 * devices. The first `*completed` items are done, and the others have an `output_size` of 0. After
 * a failure, `*completed` is the number of the item that failed, or 0 if the fault is in the call's
 * other arguments. */
lanezip_status lanezip_compress_batch(lanezip_item* items, size_t count, size_t* completed,
                                      const lanezip_options* options, lanezip_error* error);
lanezip_status lanezip_decompress_batch(lanezip_item* items, size_t count, size_t* completed,
                                        const lanezip_options* options, lanezip_error* error);

/* ---- Streams ---- */

typedef struct lanezip_stream lanezip_stream;

/* Takes the output piece by piece, in order. The bytes last for the call only. It returns 0, or
 * anything else to stop the work with LANEZIP_IO_FAILED. */
typedef int lanezip_write_callback(void* user, const void* data, size_t size);

/* Both set `*stream`, to NULL after a failure. */
lanezip_status lanezip_compressor_new(lanezip_write_callback* write, void* user,
                                      lanezip_stream** stream, const lanezip_options* options,
                                      lanezip_error* error);
lanezip_status lanezip_decompressor_new(lanezip_write_callback* write, void* user,
                                        lanezip_stream** stream, const lanezip_options* options,
                                        lanezip_error* error);

/* Takes all of `input`. The output may lag behind. Once the work of a stream has failed, the stream
 * can only be freed. */
lanezip_status lanezip_stream_write(lanezip_stream* stream, const void* input, size_t input_size,
                                    lanezip_error* error);

/* For a compressor: ends the current block and delivers it, so that all the input so far can be
 * read back. With parity this ends the frame too. It does nothing if all has been delivered, or if
 * the method takes its input as one block. */
lanezip_status lanezip_stream_end_block(lanezip_stream* stream, lanezip_error* error);

/* Delivers the rest, and finds truncation. The next write starts a new input. */
lanezip_status lanezip_stream_finish(lanezip_stream* stream, lanezip_error* error);

/* Does not finish. NULL is ignored. */
void lanezip_stream_free(lanezip_stream* stream);

/* ---- Range reads ---- */

typedef struct lanezip_reader lanezip_reader;

/* Fills all of `buffer` from a range that lies within the file. It returns 0, or anything else to
 * stop the call with LANEZIP_IO_FAILED. */
typedef int lanezip_read_callback(void* user, uint64_t offset, void* buffer, size_t size);

/* Reads the block indexes of a .lnz file. Sets `*reader`, to NULL after a failure. */
lanezip_status lanezip_reader_new(lanezip_read_callback* read, void* user, uint64_t file_size,
                                  lanezip_reader** reader, const lanezip_options* options,
                                  lanezip_error* error);

/* The same, but also opens a file that is cut, unfinished or has damaged records, and then sets
 * `*complete` to 0 instead of 1. Such a reader has the blocks before the fault, and its size is
 * theirs. A read that reaches beyond them fails with the fault: LANEZIP_TRUNCATED for a cut. */
lanezip_status lanezip_reader_new_partial(lanezip_read_callback* read, void* user,
                                          uint64_t file_size, lanezip_reader** reader,
                                          int* complete, const lanezip_options* options,
                                          lanezip_error* error);

/* The size of the original. */
lanezip_status lanezip_reader_size(const lanezip_reader* reader, uint64_t* size,
                                   lanezip_error* error);

/* Fills `output` from `offset` in the original, and fetches only the blocks that this needs. A
 * range that passes the end stops there. After a failure `*output_size` is 0, and the reader can
 * still be used. */
lanezip_status lanezip_reader_read(lanezip_reader* reader, uint64_t offset, void* output,
                                   size_t output_capacity, size_t* output_size,
                                   lanezip_error* error);

/* NULL is ignored. */
void lanezip_reader_free(lanezip_reader* reader);

/* ---- Recovery ---- */

typedef enum lanezip_loss {
  LANEZIP_LOST = 1,        /* zeros stand in for these bytes */
  LANEZIP_APPROXIMATE = 2, /* near the original, but not exact; only from the method "wavelet" */
  LANEZIP_GAP = 3          /* an unknown number of bytes is missing here, or may be; `size` is 0 */
} lanezip_loss;

/* `offset` and `size` count bytes of the output. */
typedef void lanezip_loss_callback(void* user, lanezip_loss loss, uint64_t offset, uint64_t size);

/* Reads a damaged .lnz or .bz2 file from front to back, and writes every block that passes its
 * checks. Then `report`, unless it is NULL, hears of each loss, kind by kind. The status is
 * LANEZIP_OK if the output is the original, and LANEZIP_INCOMPLETE if there were losses. If no
 * block can be recovered, nothing is written and the status gives the cause. */
lanezip_status lanezip_recover(lanezip_read_callback* read, void* read_user, uint64_t file_size,
                               lanezip_write_callback* write, void* write_user,
                               lanezip_loss_callback* report, void* report_user,
                               const lanezip_options* options, lanezip_error* error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
