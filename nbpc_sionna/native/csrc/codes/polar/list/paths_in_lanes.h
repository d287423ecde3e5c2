// A list's messages in a field with fewer values than a vector has lanes.
#pragma once

#include "paths.h"

namespace nbpc {

// A node's messages are [position][group][value], and a lane is a path. Those that all paths share, above
// the first information symbol, are [block][value] with a lane per position. In a large node, a binary
// probability is one value: the ratio of 1 to 0.
template <class S, int Q, bool Long>
class PathsInLanes {
 public:
  static constexpr bool kShares = true;
  static constexpr int kNormalised = Q <= 4 ? 3 : 2;

  PathsInLanes(const PolarTables& code, const ListWords& words, const Paths<S, Q, Long>& paths, int)
      : code_(code), words_(words), paths_(paths), input_(code.blocks * Q), spread_(vectors(kLanes)) {}

  // The most that a node of `count` positions takes.
  NBPC_INLINE size_t vectors(size_t count) const { return count * paths_.groups() * Q; }

  const Vec* take(const Vec* input) {
    if (Q == 2 && form_of(code_.size) != kRatio) return input;
    for (int block = 0, blocks = code_.blocks; block < blocks; ++block) {
      Q == 2 ? put(input_, block, kRatio, input + block * Q)
             : words_.scale_block<Q>(input + block * Q, block, input_ + block * Q);
    }
    return input_;
  }

  // Gives each path its own copy of a shared node, which has one block.
  const Vec* spread(const Vec* shared, int count) {
    Vec* out = spread_;
    for (int at = 0; at < count * paths_.groups(); ++at) {
      for (int value = 0; value < values_in(form_of(count)); ++value)
        *out++ = splat(shared[value][at / paths_.groups()]);
    }
    return spread_;
  }

  // One position of a node without ratios as [value], with a lane for each of `paths`.
  NBPC_INLINE void read(const Vec* input, int, int position, Ints paths, Vec* out) const {
    follow(out, input, position, kPlain, paths);
  }

  // The same for a leaf and a group's own paths, with the values in the given order.
  NBPC_INLINE void read_leaf(const Vec* input, int group, const int32_t* order, Vec* out) const {
    for_values<Q>(
        Q, [&](int value) NBPC_LAMBDA { out[value] = input[group * Q + (Q == 2 ? value : order[value])]; });
  }

  // A function from a position to its leaders, with a lane for each path of the group.
  NBPC_INLINE auto leaders(const Vec* input, int count, int group) const {
    return [=, groups = paths_.groups()](size_t position) NBPC_LAMBDA {
      if (form_of(count) == kRatio) {
        const Vec ratio = input[position * groups + group], zero = 1 / (1 + ratio);
        return Leader<S>::of_two(key_of<S>(zero, Q, splat(0)), key_of<S>(ratio * zero, Q, splat(1)));
      }
      const Vec* message = input + (position * groups + group) * Q;
      const auto key = [&](int value) NBPC_LAMBDA { return key_of<S>(message[value], Q, splat(value)); };
      Leader<S> leader = Leader<S>::of_two(key(0), key(1));
      NBPC_UNROLL
      for (int value = 2; value < Q; ++value) leader = leader.with(key(value));
      return leader;
    };
  }

  void to_left(const Vec* input, int half, bool shared, Vec* out) const {
    static constexpr int32_t kInOrder[] = {0, 1, 2, 3, 4, 5, 6, 7};
    const size_t count = shared ? half / kLanes : half * paths_.groups();
    const auto convolve_all = [&](Form from, Form to) NBPC_LAMBDA {
      for (size_t at = 0; at < count; ++at) {
        Vec upper[Q], lower[Q], sums[Q];
        get(upper, input, at, from), get(lower, input, count + at, from);
        convolve<UpToOne<S>, Q>(sums, upper, lower, kInOrder, Q);
        put(out, at, to, sums);
      }
    };
    form_of(2 * half) == kRatio ? with_forms(half, convolve_all) : convolve_all(kPlain, kPlain);
  }

  void to_right(const Vec* input, int half, bool shared, const Ints* origins, const Ints* left,
                Vec* out) const {
    if (shared) return to_right_of_shared(input, half, left, out);
    const Ints only = origins[0];
    shift_and_multiply(half, left, out, [&](Vec* message, size_t position, int group, Form form) NBPC_LAMBDA {
      follow(message, input, position, form, Long ? origins[group] : only);
    });
  }

  // With zeros on the left no convolution is needed: their chances are the normalisers on the right.
  void past_frozen_left(const Vec* input, int half, bool shared, Vec* out, Vec* chances) const {
    const size_t count = shared ? half / kLanes : half * paths_.groups();
    with_forms(half, [&](Form from, Form to) NBPC_LAMBDA {
      for (size_t at = 0; at < count; ++at) {
        Vec upper[Q], lower[Q], terms[Q];
        get(upper, input, at, from), get(lower, input, count + at, from);
        for_values<Q>(Q, [&](int value) NBPC_LAMBDA { terms[value] = S::times(upper[value], lower[value]); });
        if (to != kPlain)
          chances[at] = from == kRatio ? sum_of(terms) / (sum_of(upper) * sum_of(lower)) : sum_of(terms);
        put(out, at, to, terms);
      }
    });
  }

  void chances_of_zeros(const Vec* input, int count, Vec* chances) const {
    for (int at = 0; at < count * paths_.groups(); ++at) {
      chances[at] = form_of(count) == kRatio ? 1 / (1 + input[at]) : input[at * Q];
    }
  }

 private:
  enum Form { kPlain, kSumOfOne, kRatio };

  NBPC_INLINE static Form form_of(int count) {
    if (!std::is_same_v<S, SumProduct> || count < 1 << kNormalised) return kPlain;
    return Q == 2 && count > 1 << kNormalised ? kRatio : kSumOfOne;
  }

  NBPC_INLINE static int values_in(Form form) { return form == kRatio ? 1 : Q; }

  // Calls body(the parent's form, the child's) with constants.
  template <class Body>
  NBPC_INLINE static void with_forms(int half, Body body) {
    if constexpr (std::is_same_v<S, SumProduct>) {
      if (form_of(half) == kSumOfOne) return body(Q == 2 ? kRatio : kSumOfOne, kSumOfOne);
      if constexpr (Q == 2) {
        if (form_of(half) == kRatio) return body(kRatio, kRatio);
      }
    }
    body(kPlain, kPlain);
  }

  NBPC_INLINE static Vec sum_of(const Vec* terms) {
    return fold<Q>(Q, [&](int value) NBPC_LAMBDA { return terms[value]; }, S::plus);
  }

  // Makes a message [value] of stored(0), stored(1) and so on.
  template <class Stored>
  NBPC_INLINE static void unpack(Vec* message, Form form, Stored stored) {
    if (form == kRatio) {
      message[0] = splat(1.f), message[1] = stored(0);
    } else {
      for_values<Q>(Q, [&](int value) NBPC_LAMBDA { message[value] = stored(value); });
    }
  }

  NBPC_INLINE static void get(Vec* message, const Vec* input, size_t at, Form form) {
    unpack(message, form, [&](int value) NBPC_LAMBDA { return pinned(input[at * values_in(form) + value]); });
  }

  NBPC_INLINE void follow(Vec* message, const Vec* input, size_t position, Form form, Ints paths) const {
    const Vec* first = input + position * paths_.groups() * values_in(form);
    unpack(message, form,
           [&](int value) NBPC_LAMBDA { return paths_.pick(first + value, values_in(form), paths); });
  }

  NBPC_INLINE static void put(Vec* out, size_t at, Form form, const Vec* terms) {
    if (form == kRatio) {
      out[at] = min(max(terms[1] / terms[0], splat(SumProduct::kFloor)), splat(1 / SumProduct::kFloor));
    } else if (form == kSumOfOne) {
      normalise<S, Q>(out + at * Q, Q, [&](int value) NBPC_LAMBDA { return terms[value]; });
    } else {
      for_values<Q>(Q, [&](int value) NBPC_LAMBDA { out[at * Q + value] = terms[value]; });
    }
  }

  NBPC_NOINLINE void to_right_of_shared(const Vec* input, int half, const Ints* left, Vec* out) const {
    shift_and_multiply(half, left, out, [&](Vec* message, size_t position, int, Form form) NBPC_LAMBDA {
      const float* first =
          reinterpret_cast<const float*>(input) + position + (position & -kLanes) * (values_in(form) - 1);
      unpack(message, form, [&](int value) NBPC_LAMBDA { return splat(first[value * kLanes]); });
    });
  }

  // The positions of a chunk go backwards, so that each bit of their symbols comes to be the sign.
  template <class Read>
  void shift_and_multiply(size_t half, const Ints* left, Vec* out, Read read) const {
    constexpr int kField = field_for(Q);
    const size_t groups = paths_.groups(), in_chunk = std::min<size_t>(half, 32 / kField);
    with_forms(half, [&](Form from, Form to) NBPC_LAMBDA {
      for (size_t first = 0; first < half; first += in_chunk) {
        for (size_t group = 0; group < groups; ++group) {
          Unsigned symbols = (Unsigned)*left++ << (32 - in_chunk * kField);
          for (size_t position = first + in_chunk; position-- > first;) {
            Vec upper[Q], lower[Q], moved[Q];
            read(upper, position, group, from), read(lower, half + position, group, from);
            for_values<kField>(0, [&](int higher) NBPC_LAMBDA {
              const int bit = (1 << (kField - 1 - higher)) % Q;
              for_values<Q>(Q, [&](int value) NBPC_LAMBDA {
                moved[value] = (Ints)symbols < 0 ? upper[value ^ bit] : upper[value];
              });
              for_values<Q>(Q, [&](int value) NBPC_LAMBDA { upper[value] = moved[value]; });
              symbols += symbols;
            });
            for_values<Q>(
                Q, [&](int value) NBPC_LAMBDA { moved[value] = S::times(upper[value], lower[value]); });
            put(out, position * groups + group, to, moved);
          }
        }
      }
    });
  }

  const PolarTables& code_;
  const ListWords& words_;
  const Paths<S, Q, Long>& paths_;
  Vecs input_, spread_;
};

}  // namespace nbpc
