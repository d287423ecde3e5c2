// A list of sum-product steps over GF(q), and its gradient. ops/differentiable/program.py defines both.
#include "rows.h"

namespace nbpc::differentiable {

constexpr int kMostValues = 256, kMostRows = 1 << 26;
constexpr float kFloor = 1e-15f;

// kQ is q, or 0 for any. A tile's sums stay in registers.
template <int kQ>
NBPC_INLINE void convolve(int q, const Vec* a, const Vec* b, Vec* result) {
  constexpr int kTile = kQ ? 8 : 2;
  for (int first = 0; first < q; first += kTile) {
    Vec sums[kTile] = {};
    for (int other = 0; other < q; other += kTile) {
      NBPC_UNROLL
      for (int term = 0; term < kTile; ++term) {
        NBPC_UNROLL
        for (int value = 0; value < kTile; ++value)
          sums[value] += a[(first ^ other) + (value ^ term)] * b[other + term];
      }
    }
    NBPC_UNROLL
    for (int value = 0; value < kTile; ++value) result[first + value] = sums[value];
  }
}

// Rows hold one value of one message, for a vector of words. The inputs come first, then each step's result.
struct Program {
  const Tensor<int32_t> steps, wanted;
  const Rows inputs;
  const int q, input_rows, count, wanted_rows;

  explicit Program(Buffers& operands)
      : steps(operands.next<int32_t>("steps", {kAny, 4, kAny})),
        wanted(operands.next<int32_t>("wanted", {kAny, steps.shape[2]})),
        inputs(operands.next<float>("inputs", {kAny, steps.shape[2], kAny})),
        q(steps.length(2, 2, kMostValues, "a message must have 2 to 256 values")),
        input_rows(q * inputs.length(0, 0, kMostRows / q, "there are too many inputs")),
        count(steps.length(0, 0, kMostRows / q, "there are too many steps")),
        wanted_rows(q * wanted.length(0, 0, kMostRows / q, "too many messages are wanted")) {
    require(is_power_of_two(q), "the number of values must be a power of two");
    for (int step = 0; step < count; ++step) {
      const auto [low, high] = std::minmax_element(&steps[step * 4 * q], steps.data + (step + 1) * 4 * q);
      require(0 <= *low && *high < first_row(step), "a step reads an unwritten row");
    }
    for (int index = 0; index < wanted_rows; ++index)
      require(0 <= wanted[index] && wanted[index] < rows(), "a wanted row does not exist");
  }

  int first_row(int step) const { return input_rows + step * q; }
  int rows() const { return first_row(count); }

  template <int kQ>
  struct Step {
    const int q;
    const int32_t *a, *b, *c, *d;  // rows
    Vec first[kQ ? kQ : kMostValues], product[kQ ? kQ : kMostValues], convolved[kQ ? kQ : kMostValues];
    Vec inverse_total;

    NBPC_INLINE Step(const Program& program, int index, const Vec* memory)
        : q(kQ ? kQ : program.q), a(&program.steps[index * 4 * q]), b(a + q), c(b + q), d(c + q) {
      for (int value = 0; value < q; ++value)
        first[value] = memory[a[value]], product[value] = memory[b[value]] * memory[c[value]];
      convolve<kQ>(q, first, product, convolved);
      Vec total{};
      for (int value = 0; value < q; ++value) total += convolved[value] * memory[d[value]];
      inverse_total = 1 / total;
    }
  };

  template <int kQ>
  void forward(int64_t block, Vec* memory) const {
    for (int row = 0; row < input_rows; ++row) memory[row] = inputs.load(row, block);
    for (int index = 0; index < count; ++index) {
      const Step<kQ> s(*this, index, memory);
      Vec* result = memory + first_row(index);
      for (int value = 0; value < s.q; ++value)
        result[value] = s.convolved[value] * memory[s.d[value]] * s.inverse_total + kFloor;
    }
  }

  template <int kQ>
  void backward(const Vec* memory, Vec* slopes) const {
    Vec to_convolved[kMostValues], to_first[kMostValues], to_product[kMostValues];
    for (int index = count - 1; index >= 0; --index) {
      const Step<kQ> s(*this, index, memory);
      const Vec* upstream = slopes + first_row(index);
      Vec mean{};
      for (int value = 0; value < s.q; ++value)
        mean += upstream[value] * (s.convolved[value] * memory[s.d[value]] * s.inverse_total);
      for (int value = 0; value < s.q; ++value) {
        const Vec slope = (upstream[value] - mean) * s.inverse_total;
        slopes[s.d[value]] += slope * s.convolved[value];
        to_convolved[value] = slope * memory[s.d[value]];
      }
      convolve<kQ>(s.q, to_convolved, s.product, to_first);
      convolve<kQ>(s.q, to_convolved, s.first, to_product);
      for (int value = 0; value < s.q; ++value) {
        slopes[s.a[value]] += to_first[value];
        slopes[s.b[value]] += to_product[value] * memory[s.c[value]];
        slopes[s.c[value]] += to_product[value] * memory[s.b[value]];
      }
    }
  }

  void forward(int64_t block, Vec* memory) const {
    q == 16 ? forward<16>(block, memory) : forward<0>(block, memory);
  }
  void backward(const Vec* memory, Vec* slopes) const {
    q == 16 ? backward<16>(memory, slopes) : backward<0>(memory, slopes);
  }
};

// Probabilities [input, value, word] to those of the wanted messages.
static void run_program(const Settings&, Buffers& operands, Buffers& results) {
  const Program program(operands);
  const Rows outputs =
      results.next<float>("outputs", {program.wanted.shape[0], program.q, program.inputs.lanes});
  for_each_item(program.inputs.blocks(), 4, [&] {
    return [&, memory = Vecs(program.rows())](int64_t block) {
      program.forward(block, memory);
      for (int row = 0; row < program.wanted_rows; ++row)
        outputs.store(row, block, memory[program.wanted[row]]);
    };
  });
}

// The slopes of the wanted messages to those of the inputs.
static void run_program_back(const Settings&, Buffers& operands, Buffers& results) {
  const Program program(operands);
  const Rows upstream =
      operands.next<float>("upstream", {program.wanted.shape[0], program.q, program.inputs.lanes});
  const Rows to_inputs =
      results.next<float>("slopes", {program.inputs.shape[0], program.q, program.inputs.lanes});
  for_each_item(program.inputs.blocks(), 4, [&] {
    return [&, memory = Vecs(program.rows()), slopes = Vecs(program.rows())](int64_t block) {
      program.forward(block, memory);
      std::fill_n(slopes.scalars(), size_t(program.rows()) * kLanes, 0.f);
      for (int row = 0; row < program.wanted_rows; ++row)
        slopes[program.wanted[row]] += upstream.load(row, block);
      program.backward(memory, slopes);
      for (int row = 0; row < program.input_rows; ++row) to_inputs.store(row, block, slopes[row]);
    };
  });
}

static const Kernel program_kernels[] = {{"run_program", run_program},
                                         {"run_program_back", run_program_back}};

}  // namespace nbpc::differentiable
