// Feeds the baseline decoders random codes, damaged tables and wild inputs. Build it with sanitizers.
#include <cmath>
#include <cstdio>
#include <deque>
#include <random>

#include "baselines/scheme.h"

using namespace nbpc;

static std::mt19937 generator(1);
static int below(int bound) { return static_cast<int>(generator() % bound); }

struct Arguments {
  std::deque<std::vector<int32_t>> integers;
  std::deque<std::vector<float>> reals;
  std::vector<Buffer> buffers;

  void add(std::vector<int32_t> values, std::vector<int64_t> shape) {
    buffers.push_back({Type::kInt, integers.emplace_back(std::move(values)).data(), shape});
  }
  void add_reals(std::vector<float> values, std::vector<int64_t> shape) {
    buffers.push_back({Type::kFloat, reals.emplace_back(std::move(values)).data(), shape});
  }
};

static std::vector<int32_t> random_values(int count, int bound) {
  std::vector<int32_t> values(count);
  for (int32_t& value : values) value = below(bound);
  return values;
}

// Whether the kernel accepted the case.
static bool run_case() {
  const int algorithm = below(4);
  const bool ldpc = algorithm == baselines::kBeliefPropagation,
             polar = !ldpc && algorithm != baselines::kUncoded;
  const int bits = ldpc ? 1 + below(4) : 1, q = 1 << bits, size = polar ? 2 << below(6) : 1 + below(40);
  const int k = 1 + below(size * bits);
  Arguments in, out;
  in.add({algorithm, bits, size, below(2), 1 + below(40), 1 + below(4), below(2)}, {7});
  in.add_reals({0.9f, 0.3f, 0.6f, 5}, {4});
  in.add(random_values(k, size * bits), {k});
  std::vector<int32_t> rows;
  if (ldpc) {
    in.add(random_values(q * q, q), {q, q});
    for (int edge = below(3 * size); edge >= 0; --edge)
      rows.insert(rows.end(), {below(size), below(size), 1 + below(q - 1)});
    in.add(rows, {static_cast<int64_t>(rows.size() / 3), 3});
  } else if (polar) {
    for (int position = below(size); position < size; position += 1 + below(3))
      rows.insert(rows.end(), {position, below(64)});
    in.add(rows, {static_cast<int64_t>(rows.size() / 2), 2});
  }
  if (below(3) == 0) {
    std::vector<int32_t>& table = in.integers[below(static_cast<int>(in.integers.size()))];
    const int32_t damage[] = {-1, 0, 1, size, q, 257, INT32_MAX, INT32_MIN};
    table[below(static_cast<int>(table.size()))] = damage[below(8)];
  }
  const float wild[] = {0, NAN, INFINITY, -INFINITY, 3e38f, -3e38f, 1e-40f};
  std::vector<float> logs(2 * size * q);
  const int tameness = 1 + below(30);
  for (float& value : logs) value = below(tameness) ? below(2000) / 100.f - 10 : wild[below(7)];
  in.add({below(2)}, {1});
  in.add_reals(logs, {2, size, q});
  out.add_reals(std::vector<float>(2 * k), {2, k});
  out.add(std::vector<int32_t>(4), {2, 2});
  out.add_reals(logs, {2, size, q});
  try {
    Buffers operands(in.buffers), results(out.buffers);
    baselines::decode(operands, results);
  } catch (const std::invalid_argument&) {
    return false;
  }
  for (float value : out.reals.back()) require(std::isfinite(value), "the feedback is not finite");
  return true;
}

int main() {
  int accepted = 0, cases = 3000;
  for (int index = 0; index < cases; ++index) accepted += run_case();
  std::printf("%d %d\n", accepted, cases - accepted);
}
