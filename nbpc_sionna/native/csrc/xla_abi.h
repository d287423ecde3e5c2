// The part of XLA's foreign function interface that the kernels need, as of its version 0.1. Declaring it
// here lets the package build without TensorFlow; a test compares it with TensorFlow's own header.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nbpc::xla {

constexpr int kMetadataExtension = 1;
constexpr int kInvalidArgument = 3, kResourceExhausted = 8;
constexpr int kS32 = 4, kF32 = 11, kC64 = 15;

struct Extension {
  size_t size;
  int type;
  Extension* next;
};

struct Header {
  size_t size;
  Extension* extension;
};

struct Version {
  Header header;
  int major_version, minor_version;
};

struct Metadata {
  size_t size;
  Version version;
  uint32_t traits;
};

struct MetadataExtension {
  Extension base;
  Metadata* metadata;
};

struct Buffer {
  Header header;
  int type;
  void* data;
  int64_t rank;
  int64_t* shape;
};

struct BufferList {
  Header header;
  int64_t count;
  int* kinds;
  Buffer** buffers;
};

struct Api;

struct CallFrame {
  Header header;
  const Api* api;
  void* context;
  int stage;
  BufferList operands, results;
};

using Handler = void* (*)(CallFrame*);

struct Text {
  const char* data;
  size_t length;
};

struct Registration {
  Header header;
  Text name, platform;
  Handler instantiate, prepare, initialize, execute;
  void* later_fields[8];  // they differ between versions, and zero is right for all
};

struct ErrorDescription {
  Header header;
  const char* message;
  int code;
};

struct Api {
  Header header;
  Version version;
  const void* internal;
  void* (*create_error)(ErrorDescription*);
  void *read_error, *destroy_error;
  void* (*register_handler)(Registration*);
};

}  // namespace nbpc::xla
