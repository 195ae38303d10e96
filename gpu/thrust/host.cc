// The GPU kernels on Thrust's host system.
#include "gpu/thrust/kernels.cu"
