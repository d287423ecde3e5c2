// A list's messages in a field with fewer values than a vector has lanes.
#pragma once

#include "paths.h"

namespace nbpc {

// A node's messages are [position][group][value], and a lane is a path. Those that all paths share, above
// the first information symbol, are [block][value] with a lane per position.
template <class S, int Q, bool Long>
class PathsInLanes {
 public:
  static constexpr bool kShares = true;

  PathsInLanes(const PolarTables& code, const ListWords& words, const Paths<S, Q, Long>& paths, int)
      : code_(code), words_(words), paths_(paths), scaled_(code.blocks * Q), spread_(vectors(kLanes)) {}

  // What a node of `count` positions takes.
  NBPC_INLINE size_t vectors(size_t count) const { return count * paths_.groups() * Q; }

  const Vec* take(const Vec* input) {
    if (Q == 2) return input;
    for (int block = 0; block < code_.blocks; ++block) {
      words_.scale_block<Q>(input + block * Q, block, scaled_ + block * Q);
    }
    return scaled_;
  }

  // Gives each path its own copy of one shared block.
  const Vec* spread(const Vec* shared) {
    for (int at = 0; at < kLanes * paths_.groups(); ++at) {
      read_shared(spread_ + at * Q, shared, at / paths_.groups());
    }
    return spread_;
  }

  // One position as [value], with a lane for each of `paths`.
  NBPC_INLINE void read(const Vec* input, int, size_t position, Ints paths, Vec* out) const {
    for_values<Q>(Q, [&](int value) NBPC_LAMBDA {
      out[value] = paths_.pick(input + vectors(position) + value, Q, paths);
    });
  }

  // The same for a leaf and a group's own paths, with the values in the given order.
  NBPC_INLINE void read_leaf(const Vec* input, int group, const int32_t* order, Vec* out) const {
    for_values<Q>(
        Q, [&](int value) NBPC_LAMBDA { out[value] = input[group * Q + (Q == 2 ? value : order[value])]; });
  }

  // A function from a position to its leaders, with a lane for each path of the group.
  NBPC_INLINE auto leaders(const Vec* input, int, int group) const {
    return [first = input + group * Q, step = vectors(1)](int position) NBPC_LAMBDA {
      const auto key = [&](int value)
                           NBPC_LAMBDA { return key_of<S>(first[position * step + value], Q, splat(value)); };
      Leader<S> leader = Leader<S>::of_two(key(0), key(1));
      NBPC_UNROLL
      for (int value = 2; value < Q; ++value) leader = leader.with(key(value));
      return leader;
    };
  }

  NBPC_INLINE void to_left(const Vec* input, int half, bool shared, Vec* out) const {
    static constexpr int32_t kInOrder[] = {0, 1, 2, 3, 4, 5, 6, 7};
    const size_t size = shared ? half / kLanes * Q : vectors(half);
    for (size_t at = 0; at < size; at += Q) {
      Vec upper[Q], lower[Q];
      for_values<Q>(Q, [&](int value) NBPC_LAMBDA {
        upper[value] = pinned(input[at + value]), lower[value] = pinned(input[size + at + value]);
      });
      convolve<UpToOne<S>, Q>(out + at, upper, lower, kInOrder, Q);
    }
  }

  NBPC_INLINE void to_right(const Vec* input, int half, bool shared, const Ints* origins, const Ints* left,
                            bool normalises, Vec* out) const {
    if (shared) return to_right_of_shared(input, half, left, normalises, out);
    const Ints only = origins[0];
    const auto read_own = [&](Vec* message, size_t position, int group) NBPC_LAMBDA {
      read(input, 0, position, Long ? origins[group] : only, message);
    };
    normalises ? shift_and_multiply(half, left, true, out, read_own)
               : shift_and_multiply(half, left, false, out, read_own);
  }

  // With zeros on the left no convolution is needed: their chances are the normalisers on the right.
  NBPC_INLINE void past_frozen_left(const Vec* input, int half, bool shared, bool normalises, Vec* out,
                                    Vec* chances) const {
    const size_t count = shared ? half / kLanes : half * paths_.groups();
    for (size_t at = 0; at < count; ++at) {
      multiply(out + at * Q, input + at * Q, input + (count + at) * Q, normalises ? chances + at : nullptr);
    }
  }

  NBPC_INLINE void chances_of_zeros(const Vec* input, int count, Vec* chances) const {
    for (int at = 0; at < count * paths_.groups(); ++at) chances[at] = input[at * Q];
  }

 private:
  NBPC_INLINE static void read_shared(Vec* message, const Vec* shared, size_t position) {
    const float* first = reinterpret_cast<const float*>(shared + position / kLanes * Q) + position % kLanes;
    for_values<Q>(Q, [&](int value) NBPC_LAMBDA { message[value] = splat(first[value * kLanes]); });
  }

  // Normalises if there is a place for the normaliser.
  NBPC_INLINE static void multiply(Vec* out, const Vec* upper, const Vec* lower, Vec* total) {
    Vec terms[Q];
    for_values<Q>(Q, [&](int value) NBPC_LAMBDA { terms[value] = S::times(upper[value], lower[value]); });
    if (total) {
      *total = normalise<S, Q>(out, Q, [&](int value) NBPC_LAMBDA { return terms[value]; });
    } else {
      for_values<Q>(Q, [&](int value) NBPC_LAMBDA { out[value] = terms[value]; });
    }
  }

  NBPC_NOINLINE void to_right_of_shared(const Vec* input, int half, const Ints* left, bool normalises,
                                        Vec* out) const {
    if constexpr (Q == 2) {  // two outcomes are fewer than the paths
      const int groups = paths_.groups(), blocks = half / kLanes;
      Vec* const outcomes = scaled_;
      for (int block = 0; block < blocks; ++block) {
        const Vec *upper = input + 2 * block, *lower = upper + 2 * blocks, flipped[] = {upper[1], upper[0]};
        Vec total;
        multiply(outcomes + 4 * block, upper, lower, normalises ? &total : nullptr);
        multiply(outcomes + 4 * block + 2, flipped, lower, normalises ? &total : nullptr);
      }
      for (int block = 0; block < blocks; ++block) {
        const float* each = reinterpret_cast<const float*>(outcomes + 4 * block);
        for (int group = 0; group < groups; ++group) {
          const Unsigned symbols =
              (Unsigned)left[block * kLanes / 32 * groups + group] >> block * kLanes % 32;
          for_values<kLanes>(0, [&](int lane) NBPC_LAMBDA {
            const Ints is_one = (Ints)(symbols << (31 - lane)) < 0;
            Vec* message = out + vectors(block * kLanes + lane) + 2 * group;
            message[0] = is_one ? splat(each[2 * kLanes + lane]) : splat(each[lane]);
            message[1] = is_one ? splat(each[3 * kLanes + lane]) : splat(each[kLanes + lane]);
          });
        }
      }
      return;
    }
    shift_and_multiply(half, left, normalises, out, [&](Vec* message, size_t position, int) NBPC_LAMBDA {
      read_shared(message, input, position);
    });
  }

  // The positions of a chunk go backwards, so that each bit of their symbols comes to be the sign.
  template <class Read>
  NBPC_INLINE void shift_and_multiply(size_t half, const Ints* left, bool normalises, Vec* out,
                                      Read read) const {
    constexpr int kField = field_for(Q);
    const size_t groups = paths_.groups(), in_chunk = std::min<size_t>(half, 32 / kField);
    for (size_t first = 0; first < half; first += in_chunk) {
      for (size_t group = 0; group < groups; ++group) {
        Unsigned symbols = (Unsigned)*left++ << (32 - in_chunk * kField);
        _Pragma("GCC unroll 2") for (size_t rest = in_chunk; rest > 0; --rest) {
          const size_t position = first + rest - 1;
          Vec upper[Q], lower[Q], total;
          read(upper, position, group), read(lower, half + position, group);
          for_values<kField>(0, [&](int higher) NBPC_LAMBDA {
            const int bit = 1 << (kField - 1 - higher);
            Vec moved[Q];
            for_values<Q>(Q, [&](int value) NBPC_LAMBDA {
              moved[value] = (Ints)symbols < 0 ? upper[(value ^ bit) % Q] : upper[value];
            });
            for_values<Q>(Q, [&](int value) NBPC_LAMBDA { upper[value] = moved[value]; });
            symbols += symbols;
          });
          multiply(out + (position * groups + group) * Q, upper, lower, normalises ? &total : nullptr);
        }
      }
    }
  }

  const PolarTables& code_;
  const ListWords& words_;
  const Paths<S, Q, Long>& paths_;
  Vecs scaled_, spread_;
};

}  // namespace nbpc
