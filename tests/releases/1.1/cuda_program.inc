/* A program as a user would write it, with rig.cc in place of the CUDA runtime. */
#include <lanezip/cuda.h>
#include <stdio.h>
#include <string.h>

void* rig_allocate(size_t size);
int rig_copy(void* to, const void* from, size_t size);

enum { kCount = 20000 };

int main(void) {
  static float values[kCount];
  static float restored[kCount];
  lanezip_options options = LANEZIP_OPTIONS_INIT;
  lanezip_cuda* context = NULL;
  lanezip_error error;
  size_t bound = 0;
  size_t size = 0;
  size_t restored_size = 0;
  options.level = 1;
  for (int i = 0; i < kCount; ++i) values[i] = (float)(i * 7 + i * i % 13) / 100;
  if (lanezip_cuda_open(0, NULL, 0, &context, &error) != LANEZIP_OK) return puts(error.message), 2;

  lanezip_compress_bound(sizeof values, &bound, &options, NULL);
  void* const array = rig_allocate(sizeof values);
  void* const packed = rig_allocate(bound);
  void* const again = rig_allocate(sizeof values);
  rig_copy(array, values, sizeof values);
  if (lanezip_cuda_compress(context, array, sizeof values, packed, bound, &size, &options, NULL,
                            &error) != LANEZIP_OK ||
      lanezip_cuda_decompress(context, packed, size, again, sizeof values, &restored_size, NULL,
                              NULL, &error) != LANEZIP_OK) {
    return puts(error.message), 1;
  }
  rig_copy(restored, again, sizeof restored);
  lanezip_cuda_close(context);
  printf("%zu\n", size);
  return memcmp((const char*)values, (const char*)restored, sizeof values) != 0;
}
