/* Compresses and decompresses data that lives on a GPU, for C99 and C++. It needs none of CUDA's
 * headers, and follows the conventions of lanezip.h.
 *
 * Each input and output may be in device memory, managed memory or host memory. The result is the
 * very .lnz frame that lanezip_compress() writes. With the method "store", or at levels 1 to 3,
 * blocks are coded on the device. All else goes through the host, so any options and any file work.
 *
 * A call runs after the work that is already on `stream`, a cudaStream_t or NULL, and returns when
 * it is done. Without a usable card, each gives LANEZIP_BACKEND_FAILED and the reason. */
#ifndef LANEZIP_CUDA_H
#define LANEZIP_CUDA_H

#include "lanezip/lanezip.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* Keeps pools of device and pinned memory from call to call. It is for one thread at a time, and
 * must be closed before its device is reset. */
typedef struct lanezip_cuda lanezip_cuda;

/* For the device's pools. `allocate` returns memory that is aligned to 256 bytes and ready for use
 * on any stream, or NULL. No work is pending on what `release` gets. */
typedef struct lanezip_cuda_allocator {
  void* (*allocate)(void* user, size_t size);
  void (*release)(void* user, void* memory);
  void* user;
} lanezip_cuda_allocator;

/* What the device compresses is decoded and checked before the call returns, unless this flag is
 * set. */
#define LANEZIP_CUDA_UNCHECKED 1U

/* Works in the device's primary context. `allocator` is copied, and may be NULL for cudaMalloc().
 */
lanezip_status lanezip_cuda_open(int device, const lanezip_cuda_allocator* allocator,
                                 unsigned flags, lanezip_cuda** context, lanezip_error* error);
/* NULL is allowed. */
void lanezip_cuda_close(lanezip_cuda* context);

/* Sets `*device` to the one that holds this memory, or to -1 for the host's. */
lanezip_status lanezip_cuda_device_of(const void* memory, int* device, lanezip_error* error);

/* As their namesakes in lanezip.h. lanezip_compress_bound() holds here too. */
lanezip_status lanezip_cuda_compress(lanezip_cuda* context, const void* input, size_t input_size,
                                     void* output, size_t output_capacity, size_t* output_size,
                                     const lanezip_options* options, void* stream,
                                     lanezip_error* error);
lanezip_status lanezip_cuda_decompress(lanezip_cuda* context, const void* input, size_t input_size,
                                       void* output, size_t output_capacity, size_t* output_size,
                                       const lanezip_options* options, void* stream,
                                       lanezip_error* error);
lanezip_status lanezip_cuda_compress_batch(lanezip_cuda* context, lanezip_item* items, size_t count,
                                           size_t* completed, const lanezip_options* options,
                                           void* stream, lanezip_error* error);
lanezip_status lanezip_cuda_decompress_batch(lanezip_cuda* context, lanezip_item* items,
                                             size_t count, size_t* completed,
                                             const lanezip_options* options, void* stream,
                                             lanezip_error* error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
