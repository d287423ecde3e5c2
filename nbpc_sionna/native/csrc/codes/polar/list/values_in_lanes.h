// A list's messages in a field whose values fill whole vectors.
#pragma once

#include "path_by_path.h"
#include "paths.h"

namespace nbpc {

// A node's messages are [path][position][vector], and a lane is a value. Only paths that are alive have any.
template <class S, int Q, bool Long>
class ValuesInLanes {
 public:
  static constexpr bool kShares = false;
  static constexpr int kNormalised = 2;

  ValuesInLanes(const PolarTables& code, const ListWords& words, const Paths<S, Q, Long>& paths,
                int list_size)
      : code_(code),
        words_(words),
        paths_(paths),
        list_size_(list_size),
        input_(code.blocks * code.q),
        scales_(code.size / 2 * paths.groups()) {
    if constexpr (Q != 0) {
      use<Q / kLanes>();
    } else {
      code.q == 16 ? use<16 / kLanes>() : code.q == kLanes ? use<1>() : use<0>();
    }
  }

  // What a node of `count` positions takes.
  size_t vectors(int count) const { return size_t(count) * list_size_ * per_message(); }

  const Vec* take(const Vec* input) {
    for (int block = 0; block < code_.blocks; ++block) {
      Vec across[Q ? Q : kMaxValues];
      words_.scale_block<Q>(input + block * q(), block, across);
      for (int at = 0; at < per_message(); ++at) {
        transpose_square(input_ + block * q() + at, per_message(),
                         [&](int row) NBPC_LAMBDA { return across[at * kLanes + row]; });
      }
    }
    return input_;
  }

  // One of `count` positions as [value], with a lane for each of `paths`.
  NBPC_NOINLINE void read(const Vec* input, int count, int position, Ints paths, Vec* out) const {
    const Ints rows = (paths * count + position) * per_message();
    paths_.with_width([&](auto width) NBPC_LAMBDA {
      for_values<Q / kLanes>(per_message(), [&](int at) NBPC_LAMBDA {
        transpose_square(out + at * kLanes, 1,
                         [&](int row) NBPC_LAMBDA { return input[size_t(rows[row % width]) + at]; });
      });
    });
  }

  // The same for a leaf and a group's own paths, with the values in the given order.
  NBPC_INLINE void read_leaf(const Vec* input, int group, const int32_t* order, Vec* out) const {
    Vec across[Q ? Q : kMaxValues];
    read(input, 1, 0, paths_.with_messages(paths_.numbers(group)), across);
    for_values<Q>(q(), [&](int value) NBPC_LAMBDA { out[value] = across[order[value]]; });
  }

  // A function from a position to its leaders, with a lane for each path of the group.
  NBPC_INLINE auto leaders(const Vec* input, int count, int group) const {
    const Ints rows = paths_.with_messages(paths_.numbers(group)) * (count * per_message());
    const Vec* firsts[kLanes];
    for_values<kLanes>(0, [&](int row) NBPC_LAMBDA { firsts[row] = input + rows[row]; });
    return [this, firsts](size_t position) NBPC_LAMBDA {
      const auto leader_of = [&](int row) NBPC_LAMBDA {
        const Vec* message = firsts[row] + position * per_message();
        const auto key = [&](int at) NBPC_LAMBDA { return key_of<S>(message[at], q(), paths_.numbers(at)); };
        Leader<S> leader = Q > kLanes ? Leader<S>::of_two(key(0), key(1)) : Leader<S>{key(0), Ints{}};
        for (int at = Q > kLanes ? 2 : 1; at < per_message(); ++at) leader = leader.with(key(at));
        return leader;
      };
      const auto merge = [](Leader<S> a, Leader<S> b, auto take) NBPC_LAMBDA {
        const Leader<S> lower{take(a.top, b.top, false), take(a.rest, b.rest, false)};
        return lower.with(Leader<S>{take(a.top, b.top, true), take(a.rest, b.rest, true)});
      };
      return paths_.with_width([&](auto width) NBPC_LAMBDA {
        return merge_rows<kLanes>([&](int row) NBPC_LAMBDA { return leader_of(row % width); }, merge);
      });
    };
  }

  NBPC_INLINE void to_left(const Vec* input, int half, bool, Vec* out) const {
    to_left_(input, per_message(), half, paths_.alive, out);
  }

  NBPC_INLINE void to_right(const Vec* input, int half, bool, const Ints* origins, const Ints* left,
                            Vec* out) const {
    to_right_(input, per_message(), half, paths_.alive, width(), reinterpret_cast<const int32_t*>(origins),
              reinterpret_cast<const uint32_t*>(left), out,
              normalises(half) ? static_cast<Vec*>(scales_) : nullptr);
  }

  // With zeros on the left no convolution is needed: their chances are the normalisers on the right.
  NBPC_INLINE void past_frozen_left(const Vec* input, int half, bool, Vec* out, Vec* chances) const {
    past_frozen_left_(input, per_message(), half, paths_.alive, width(), out,
                      normalises(half) ? reinterpret_cast<float*>(chances) : nullptr);
  }

  void chances_of_zeros(const Vec* input, int count, Vec* chances) const {
    for (int path = 0; path < paths_.alive; ++path) {
      for (int position = 0; position < count; ++position, input += per_message()) {
        reinterpret_cast<float*>(chances)[position * width() + path] = (*input)[0];
      }
    }
  }

 private:
  NBPC_INLINE static bool normalises(int count) { return count >= 1 << kNormalised; }
  NBPC_INLINE int q() const { return known_or<Q>(code_.q); }
  NBPC_INLINE int per_message() const { return unsigned(q()) / kLanes; }
  NBPC_INLINE int width() const { return paths_.groups() * kLanes; }

  template <int Vectors>
  void use() {
    using Loops = PathByPath<UpToOne<S>, Vectors>;
    to_left_ = Loops::to_left, to_right_ = Loops::to_right, past_frozen_left_ = Loops::past_frozen_left;
  }

  const PolarTables& code_;
  const ListWords& words_;
  const Paths<S, Q, Long>& paths_;
  const int list_size_;
  Vecs input_, scales_;
  decltype(&PathByPath<S, 0>::to_left) to_left_ = nullptr;
  decltype(&PathByPath<S, 0>::to_right) to_right_ = nullptr;
  decltype(&PathByPath<S, 0>::past_frozen_left) past_frozen_left_ = nullptr;
};

}  // namespace nbpc
