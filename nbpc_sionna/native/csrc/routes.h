// Free order matching: moves soft pieces between SCMA labels and field symbols, through the interleavers.
#pragma once

#include "buffers.h"
#include "messages.h"

namespace nbpc {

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
