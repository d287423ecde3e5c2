// Calls every kernel with random shapes and values, and now and then a damaged operand. Built with the
// sanitizers. Usage: fuzz ROUNDS. Prints how many calls ran and how many were refused.
#include <cstdio>
#include <limits>
#include <list>
#include <numeric>
#include <random>

#include "kernels.h"

using namespace nbpc;

namespace {

std::mt19937 generator(1);

int between(int low, int high) { return low + static_cast<int>(generator() % (high - low + 1)); }

// Each buffer is a heap block of its exact size, so that the sanitizer sees any overrun.
class Call {
 public:
  const bool damaged = between(0, 3) == 0, extreme = between(0, 2) == 0;
  std::vector<Buffer> operands, results;

  void integers(std::vector<int64_t> shape, const std::vector<int32_t>& values) {
    int32_t* data = add<int32_t>(operands, Type::kInt, shape);
    for (size_t index = 0; index < blocks_.back().size(); ++index)
      data[index] = values[index % values.size()];
    if (damaged && between(0, 5) == 0 && !blocks_.back().empty()) {
      data[generator() % blocks_.back().size()] =
          between(0, 1) ? between(-3, 300) : static_cast<int32_t>(generator());
    }
  }

  void random_integers(std::vector<int64_t> shape, int low, int high) {
    std::vector<int32_t> values(997);
    for (int32_t& value : values) value = between(low, high);
    integers(shape, values);
  }

  void reals(Type type, std::vector<int64_t> shape, float low, float high, bool may_be_extreme = true) {
    constexpr float kInfinity = std::numeric_limits<float>::infinity();
    const float extremes[] = {0, 1e-42f, 1e18f, -3e38f, kInfinity, -kInfinity, kInfinity * 0};
    const int kinds = between(1, 7);
    float* data = add<float>(operands, type, shape);
    for (size_t index = 0; index < blocks_.back().size(); ++index) {
      const bool odd = extreme && may_be_extreme && between(0, 9) == 0;
      data[index] =
          odd ? extremes[between(0, kinds - 1)] : std::uniform_real_distribution<float>(low, high)(generator);
    }
  }

  void result(Type type, std::vector<int64_t> shape) { add<float>(results, type, shape); }

 private:
  template <class T>
  T* add(std::vector<Buffer>& buffers, Type type, std::vector<int64_t> shape) {
    if (damaged && between(0, 20) == 0) shape[generator() % shape.size()] = between(0, 9);
    size_t size = type == Type::kComplex ? 2 : 1;
    for (int64_t length : shape) size *= length;
    buffers.push_back({type, blocks_.emplace_back(size).data(), shape});
    return static_cast<T*>(buffers.back().data);
  }

  std::list<std::vector<int32_t>> blocks_;
};

struct Sizes {
  const int bits = between(0, 9) ? between(1, 4) : between(5, 8), q = 1 << bits;
  const int symbols = 1 << between(1, bits > 4 ? 2 : 6);
  const int list_size = between(0, 9) || bits > 4 ? between(1, 20) : between(21, 256);
  const int batch = between(0, 3), users = between(1, 4), resources = between(1, 3), antennas = between(1, 2);
  const int label_bits = between(1, 3), order = 1 << label_bits, codewords = between(1, 35);
  int k = 0;

  void add_code(Call& call) {
    std::vector<int32_t> kinds(symbols);
    const int rate = between(0, 4);
    for (int32_t& kind : kinds) kind = between(1, 4) > rate ? 0 : between(0, 3) ? 1 : 2;
    kinds[between(0, symbols - 1)] = 1;
    const int data = bits * (symbols - static_cast<int>(std::count(kinds.begin(), kinds.end(), 0)));
    k = data - between(0, std::min(data - 1, 31));
    call.random_integers({q}, 0, q - 1);
    call.integers({symbols}, kinds);
    call.random_integers({symbols, bits}, 0, between(0, 3));
    call.integers({2}, {k, data - k});
  }

  void add_frames(Call& call) const {
    const auto or_one = [](int length) { return between(0, 1) ? length : 1; };
    call.reals(Type::kComplex, {users, order, resources}, -1, 1, call.damaged);
    call.random_integers({resources, users}, 0, 1);
    call.reals(Type::kComplex, {batch, antennas, codewords, resources}, -2, 2);
    call.reals(Type::kComplex,
               {or_one(batch), or_one(antennas), or_one(users), or_one(codewords), or_one(resources)}, -2, 2);
    call.reals(Type::kFloat, {or_one(batch), or_one(antennas), or_one(codewords), or_one(resources)}, 0,
               between(0, 1));
  }
};

void prepare(Call& call, int kernel) {
  Sizes s;
  const int threads = between(1, 2);
  if (kernel == 0) {
    call.integers({1}, {threads});
    s.add_code(call);
    call.random_integers({s.k}, 0, 1 << 30);
    call.reals(Type::kFloat, {s.batch, s.k}, 0, 1);
    call.result(Type::kInt, {s.batch, s.symbols});
  } else if (kernel == 1) {
    const int depth = between(0, 1) ? s.bits : s.q;
    call.integers({4}, {threads, between(0, 1), s.list_size, between(0, 1)});
    s.add_code(call);
    call.reals(Type::kFloat, {s.batch, s.symbols, depth}, -9, 9);
    call.result(Type::kFloat, {s.batch, s.k});
    call.result(Type::kInt, {s.batch});
    call.result(Type::kFloat, {s.batch});
    call.result(Type::kFloat, {s.batch, s.symbols, between(0, 1) * depth});
  } else if (kernel == 2) {
    call.integers({3}, {threads, between(0, 2), between(1, 2)});
    s.add_frames(call);
    call.reals(Type::kFloat, {between(0, 1) ? s.batch : 1, s.users, between(0, 1) ? s.codewords : 1, s.order},
               -9, 9);
    call.result(Type::kFloat, {s.batch, s.users, s.codewords, s.order});
  } else {
    const int piece = between(0, 1) ? 1 : std::gcd(s.bits, s.label_bits);
    const int of_labels = s.codewords * s.label_bits / piece, of_symbols = s.symbols * s.bits / piece;
    s.add_code(call);
    call.integers({14}, {threads, piece, between(0, 2), between(0, 1), between(0, 2), between(1, 2),
                         between(0, 1), s.list_size, between(1, 2), between(0, 1), between(0, 1),
                         between(1, 3), between(0, 2), between(0, 1)});
    call.reals(Type::kFloat, {5}, 0, 0.99f, call.damaged);
    s.add_frames(call);
    call.random_integers({s.users, between(1, 2), of_symbols}, -2, of_labels - 1);
    call.random_integers({s.users, 1, of_labels}, -2, of_symbols - 1);
    call.result(Type::kFloat, {s.batch, s.users, s.k});
    call.result(Type::kInt, {s.batch, s.users});
    call.result(Type::kInt, {s.batch});
  }
}

bool has_nan(const Buffer& buffer) {
  int64_t size = 1;
  for (int64_t length : buffer.shape) size *= length;
  const float* data = static_cast<const float*>(buffer.data);
  return buffer.type == Type::kFloat && std::any_of(data, data + size, [](float x) { return x != x; });
}

}  // namespace

int main(int, char** arguments) {
  int ran = 0, refused = 0;
  for (int round = 0; round < std::atoi(arguments[1]); ++round) {
    Call call;
    prepare(call, round % 4);
    Buffers operands(call.operands), results(call.results);
    try {
      kKernels[round % 4].run(operands, results);
      ++ran;
    } catch (const std::invalid_argument& error) {
      ++refused;
      if (!call.damaged) return std::printf("round %d refused valid operands: %s\n", round, error.what()), 1;
    }
    if (std::any_of(call.results.begin(), call.results.end(),
                    static_cast<bool (*)(const Buffer&)>(has_nan))) {
      return std::printf("round %d returned NaN\n", round), 1;
    }
  }
  std::printf("%d %d\n", ran, refused);
}
