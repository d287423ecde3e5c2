// What the kernels need of a code. Each kind is one file in codes/.
#pragma once

#include <functional>
#include <memory>

#include "routes.h"
#include "settings.h"

namespace nbpc {

struct Outcome {
  bool passed = false, held = false, fixed = false;
  bool certain = false;    // the feedback leaves one word
  bool same = false;       // the word is that of the user's last turn
  bool refused = false;    // it passed, but is not to be accepted. The loop's course does not depend on this.
  bool unchecked = false;  // nothing can reject the word: it is accepted, though it has not passed
  float error = 1;         // the estimated probability that it is wrong
  int steps = 0;           // the decoder's work, for a code that counts it
};

// The decoders of all users of a frame.
class Turns {
 public:
  virtual ~Turns() = default;
  // `logs` is [block][piece][value] over the code's symbols. It brings the input and takes the feedback,
  // which the loop damps unless it is certain. Iterations count from 1.
  virtual Outcome take(int user, int iteration, Vec* logs) = 0;
  // These two serve `accept_below`, after the last turns. The first makes `logs` certain of the user's word.
  virtual void write_word(int, Vec*) { require(false, "check_list_size needs a polar code"); }
  // Decodes `logs` with a list. For each other word in it that passes the checks, it makes `logs` certain of
  // that word and calls the function.
  virtual void list_others(int, Vec*, int, const std::function<void()>&) {}
  // Once, after the user's last turn.
  virtual void read_payload(int user, float* payload) = 0;
};

// What all decoders are told. It outlives them.
struct TurnOptions {
  TurnOptions(const Settings& settings, const Side& side, int users)
      : side(side),
        users(users),
        iterations(settings.integer("iterations", 1, 1000)),
        hold_below(settings.real("hold_below", 0, 1)),
        fix_below(settings.real("fix_below", 0, 1)) {}

  Side side;
  int users, iterations;
  float hold_below, fix_below;
  bool wants_error = false, wants_feedback = true;
};

// What all threads share.
class Code {
 public:
  explicit Code(const Settings& settings)
      : symbols(settings.integer("symbols", 1, 1 << 16)),
        symbol_bits(settings.integer("symbol_bits", 1, 8)),
        k(settings.integer("k", 1, symbols * symbol_bits)) {}
  virtual ~Code() = default;
  virtual std::unique_ptr<Turns> make_turns(const TurnOptions& options) const = 0;

  const int symbols, symbol_bits, k;
};

using CodeKind = Named<std::unique_ptr<Code>(const Settings&, Buffers& operands)>;

template <class Kind>
std::unique_ptr<Code> make_code(const Settings& settings, Buffers& operands) {
  return std::make_unique<Kind>(settings, operands);
}

inline std::unique_ptr<Code> read_code(const Settings& settings, Buffers& operands) {
  return CodeKind::named(settings, "code")(settings, operands);
}

}  // namespace nbpc
