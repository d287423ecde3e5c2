/* The plain C interface to the kernels. All functions may be called from any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define NBPC_EXPORT extern "C" __attribute__((visibility("default")))
#else
#define NBPC_EXPORT
#endif

enum { NBPC_INT32, NBPC_FLOAT32, NBPC_COMPLEX64 };
enum { NBPC_OK, NBPC_INVALID, NBPC_OUT_OF_MEMORY, NBPC_STOPPED };

/* Dense, with the last axis fastest. */
typedef struct {
  int32_t type, rank;
  const int64_t* shape;
  void* data;
} nbpc_array;

/* `settings` is "kernel=NAME" and further NAME=VALUE pairs, with spaces between. The caller owns all arrays.
   Unless this returns NBPC_OK, `message` takes the cause. */
NBPC_EXPORT int nbpc_call(const char* settings, const nbpc_array* operands, int num_operands,
                          const nbpc_array* results, int num_results, char* message, size_t message_size);

/* The most threads that one call uses; at first 1. */
NBPC_EXPORT void nbpc_set_threads(int threads);

/* The frames that all calls together have received so far. */
NBPC_EXPORT int64_t nbpc_frames_done(void);

/* Makes the calls that are running now return NBPC_STOPPED after their current frames. */
NBPC_EXPORT void nbpc_interrupt(void);
