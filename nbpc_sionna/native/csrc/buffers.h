// The arguments of a kernel, the checks on them, and working memory.
#pragma once

#include <algorithm>
#include <complex>
#include <cstring>
#include <new>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "nbpc.h"
#include "simd.h"

namespace nbpc {

using Complex = std::complex<float>;

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

constexpr bool is_power_of_two(int64_t x) { return x > 0 && (x & (x - 1)) == 0; }
inline int log2_of(int x) { return 31 - __builtin_clz(x); }

enum class Type { kInt = NBPC_INT32, kFloat = NBPC_FLOAT32, kComplex = NBPC_COMPLEX64 };

inline size_t size_of(const std::vector<int64_t>& shape) {
  size_t size = 1;
  for (int64_t length : shape) size *= length;
  return size;
}

struct Buffer {
  Type type;
  void* data;
  std::vector<int64_t> shape;

  size_t bytes() const { return size_of(shape) * (type == Type::kComplex ? 8 : 4); }
};

template <class T>
struct Tensor {
  T* data;
  std::vector<int64_t> shape;

  T& operator[](int64_t index) const { return data[index]; }

  // The length of an axis, checked.
  int length(int axis, int64_t low, int64_t high, const char* message) const {
    require(low <= shape[axis] && shape[axis] <= high, message);
    return static_cast<int>(shape[axis]);
  }
};

// Hands out buffers in order. A shape is given as its lengths, with kAny for one that is free.
class Buffers {
 public:
  static constexpr int64_t kAny = -1;

  Buffers() = default;
  explicit Buffers(std::vector<Buffer> buffers) : buffers_(std::move(buffers)) {}

  template <class T>
  Tensor<T> next(const char* name, std::initializer_list<int64_t> shape) {
    constexpr Type type = std::is_same_v<T, int32_t> ? Type::kInt
                          : std::is_same_v<T, float> ? Type::kFloat
                                                     : Type::kComplex;
    const auto fits = [](int64_t wanted, int64_t length) { return wanted == kAny || wanted == length; };
    const Buffer* buffer = used_ < buffers_.size() ? &buffers_[used_++] : nullptr;
    if (!buffer || buffer->type != type ||
        !std::equal(shape.begin(), shape.end(), buffer->shape.begin(), buffer->shape.end(), fits)) {
      throw std::invalid_argument(std::string(name) + " is missing or has the wrong type or shape");
    }
    return {static_cast<T*>(buffer->data), buffer->shape};
  }

  const std::vector<Buffer>& all() const { return buffers_; }
  std::vector<Buffer> rest() const { return {buffers_.begin() + used_, buffers_.end()}; }

 private:
  std::vector<Buffer> buffers_;
  size_t used_ = 0;
};

constexpr int64_t kAny = Buffers::kAny;

inline int setting(int32_t value, int low, int high, const char* message) {
  require(low <= value && value <= high, message);
  return value;
}

// Zeroed, aligned vectors. std::vector would drop the attributes of the vector types.
class Memory {
 public:
  explicit Memory(size_t vectors)
      : data_(::operator new(vectors * sizeof(Vec), std::align_val_t(sizeof(Vec)))) {
    std::memset(data_, 0, vectors * sizeof(Vec));
  }
  Memory(Memory&& other) noexcept : data_(other.data_) { other.data_ = nullptr; }
  Memory(const Memory&) = delete;
  ~Memory() { ::operator delete(data_, std::align_val_t(sizeof(Vec))); }

 protected:
  void* data_;
};

struct Vecs : Memory {
  using Memory::Memory;
  operator Vec*() const { return static_cast<Vec*>(data_); }
  float* scalars() const { return static_cast<float*>(data_); }
};

struct IntVecs : Memory {
  using Memory::Memory;
  operator Ints*() const { return static_cast<Ints*>(data_); }
  int32_t* scalars() const { return static_cast<int32_t*>(data_); }
};

}  // namespace nbpc
