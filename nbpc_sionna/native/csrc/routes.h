// Free order matching: moves soft pieces between SCMA labels and field symbols, through the interleavers.
#pragma once

#include "buffers.h"
#include "messages.h"

namespace nbpc {

// From rows [item][depth], which repeat to fill the last block, to [block][depth]. A NaN counts as 0, and
// makes this return false.
inline bool load_rows(Vec* logs, const float* rows, int items, int depth, int blocks) {
  bool valid = true;
  for (int block = 0; block < blocks; ++block) {
    Ints item = block * kLanes + lane_numbers();
    if ((block + 1) * kLanes > items) item = is_power_of_two(items) ? item & (items - 1) : item % items;
    for (int index = 0; index < depth; ++index) {
      const Vec logit = gather(rows + index, item * depth);
      valid &= !has_nan(logit);
      *logs++ = logit == logit ? clamp(logit, kLargestLogit) : Vec{};
    }
  }
  return valid;
}

inline void store_rows(float* rows, const Vec* logs, int items, int depth) {
  for (int item = 0; item < items; ++item) {
    for (int index = 0; index < depth; ++index) *rows++ = logs[item / kLanes * depth + index][item % kLanes];
  }
}

// Logits of `count` bits to their two logarithms each, and back, in place.
inline void widen_logits(Vec* logs, int count) {
  for (int bit = count - 1; bit >= 0; --bit) logs[2 * bit + 1] = logs[bit], logs[2 * bit] = Vec{};
}

inline void narrow_to_logits(Vec* logs, int count) {
  for (int bit = 0; bit < count; ++bit) logs[bit] = logs[2 * bit + 1] - logs[2 * bit];
}

// One side of the matching: `items` labels or symbols of `count` pieces, kept as [block][piece][value].
// One more piece follows them, whose lane 0 knows nothing and whose lane 1 is sure of the value 0.
struct Side {
  static constexpr int kUnknown = -1, kZero = -2;

  int items, count, values;

  int pieces() const { return blocks_for(items) * count; }

  Vecs allocate(float certain) const {
    Vecs logs((pieces() + 1) * values);
    for (int value = 1; value < values; ++value) logs[pieces() * values + value][1] = -certain;
    return logs;
  }

  // Makes the logs certain of `word`, which has one item in each lane.
  void set_to_word(const Ints* word, Vec* logs) const {
    for (int block = 0; block < blocks_for(items); ++block) {
      for (int piece = count - 1; piece >= 0; --piece) {
        const Ints known = (word[block] >> (piece * log2_of(values))) & (values - 1);
        for (int value = 0; value < values; ++value) *logs++ = known == value ? Vec{} : splat(-kCertain);
      }
    }
  }

  // What the logarithms `whole` of one block and the other `pieces` say about each piece. Overwrites `whole`.
  template <class S>
  NBPC_NOINLINE void split(Vec* logs, Vec* whole, const Vec* pieces) const {
    const auto from_logs = [](Vec* out, const Vec* in, int size) {
      normalise<MaxLog, 0>(out, size, [&](int value) NBPC_LAMBDA { return in[value]; });
      for (int value = 0; value < size; ++value) out[value] = S::from_log(out[value]);
    };
    Vec weights[32];  // two or more pieces of at most 8 bits together
    from_logs(whole, whole, 1 << (log2_of(values) * count));
    for (int at = 0; at < count * values; at += values) from_logs(weights + at, pieces + at, values);
    split_into_pieces<S>(logs, whole, weights, count, values);
  }

  // Where value 0 of a piece lies, in floats. Pieces are numbered item by item.
  int offset(int piece) const {
    setting(piece, kZero, items * count - 1, "a route leaves the frame");
    if (piece < 0) return pieces() * values * kLanes + (piece == kZero);
    const int item = piece / count;
    return (item / kLanes * count + piece % count) * values * kLanes + item % kLanes;
  }
};

// From a table [user, copy, piece of the target] of pieces of the source. Copies add up.
class Routes {
 public:
  Routes(const Tensor<int32_t>& table, const Side& source, const Side& target)
      : copies_(table.length(1, 1, 2, "a piece can be sent once or twice")),
        pieces_(target.pieces()),
        values_(target.values),
        offsets_(table.shape[0] * copies_ * pieces_) {
    for (int row = 0; row < table.shape[0] * copies_; ++row) {
      const int32_t* entries = table.data + size_t(row) * target.items * target.count;
      for (int lane = 0; lane < blocks_for(target.items) * kLanes; ++lane) {
        for (int piece = 0; piece < target.count; ++piece) {
          offsets_[row * pieces_ + lane / kLanes * target.count + piece][lane % kLanes] =
              source.offset(entries[lane % target.items * target.count + piece]);
        }
      }
    }
  }

  void move(int user, const Vecs& source, Vec* target) const {
    for (int copy = 0; copy < copies_; ++copy) {
      const Ints* offsets = offsets_ + (user * copies_ + copy) * pieces_;
      for (int piece = 0; piece < pieces_; ++piece) {
        for (int value = 0; value < values_; ++value) {
          Vec& out = target[piece * values_ + value];
          out = (copy ? out : Vec{}) + gather(source.scalars() + value * kLanes, offsets[piece]);
        }
      }
    }
  }

 private:
  const int copies_, pieces_, values_;
  IntVecs offsets_;
};

}  // namespace nbpc
