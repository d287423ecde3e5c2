// The pilots and the channel's statistics, checked. core/pilots.py explains them.
#pragma once

#include "received_signal.h"

namespace nbpc {

// A slot is one vector of resource elements: [resource][block], and then each link's pilots.
class PilotsAndPrior {
 public:
  PilotsAndPrior(Buffers& operands, const Graph& graph, const ReceivedSignal& signal)
      : no(operands.next<float>("no", {kAny, kAny, kAny, kAny}), signal.y.shape,
           "no does not broadcast to the shape of y"),
        err_var(operands.next<float>("err_var", {kAny, kAny, kAny, kAny, kAny}), signal.h.shape,
                "err_var does not broadcast to the shape of h"),
        pilots(operands.next<Complex>("pilots", {signal.frames, signal.antennas, kAny, kAny})),
        links(pilots.length(2, 1, graph.users, "there must be pilots for one link or for every user")),
        count(pilots.length(3, 1, 1 << 16, "a link must have between 1 and 65,536 pilots")),
        noise(operands.next<float>("the pilots' noise", {signal.frames, signal.antennas, links})),
        amplitudes(operands.next<float>("amplitudes", {signal.frames, signal.antennas, graph.users})),
        spectra_(operands.next<float>("spectra", {kAny, kAny})),
        profiles(spectra_.length(0, 1, 64, "there must be between 1 and 64 profiles")),
        modes(spectra_.length(1, 2, 257, "there must be between 1 and 256 modes") - 1),
        pilot_blocks(blocks_for(count)),
        data_slots(graph.resources * signal.blocks),
        slots(data_slots + links * pilot_blocks),
        shapes_(size_of_shapes()),
        bands_(slots) {
    require(links == 1 || links == graph.users, "there must be pilots for one link or for every user");
    const int codewords = signal.codewords, resources = graph.resources;
    const Complex* at_data = operands.next<Complex>("the modes", {modes, codewords, resources}).data;
    const Complex* at_pilots = operands.next<Complex>("the modes at the pilots", {modes, links, count}).data;
    for (int mode = 0; mode < modes; ++mode) {
      const auto set = [&](int first_slot, int item, Complex value) {
        ComplexVec& slot = shape(mode)[first_slot + item / kLanes];
        slot.re[item % kLanes] = value.real(), slot.im[item % kLanes] = value.imag();
      };
      for (int at = 0; at < codewords * resources; ++at)
        set(at % resources * signal.blocks, at / resources, *at_data++);
      for (int at = 0; at < links * count; ++at) set(pilot_slot(at / count), at % count, *at_pilots++);
    }
    if (operands.rest().empty()) return;  // as in models that were exported before there were bands
    const int32_t* given = operands.next<int32_t>("the bands", {codewords * resources + links * count}).data;
    const auto set = [&](int first_slot, int items, int stride, const int32_t* from) {
      for (int item = 0; item < blocks_for(items) * kLanes; ++item) {
        const int band = setting(from[std::min(item, items - 1) * stride], 0, 255, "a band does not exist");
        bands_.scalars()[first_slot * kLanes + item] = band, bands = std::max(bands, band + 1);
      }
    };
    for (int at = 0; at < resources; ++at) set(at * signal.blocks, codewords, resources, given + at);
    for (int link = 0; link < links; ++link)
      set(pilot_slot(link), count, 1, given + codewords * resources + link * count);
  }

  // Of these slots, those that have a lane in each band.
  std::vector<std::vector<int>> by_band(const std::vector<int>& chosen) const {
    std::vector<std::vector<int>> lists(bands);
    for (int slot : chosen) {
      for (int lane = 0; lane < kLanes; ++lane) {
        std::vector<int>& list = lists[bands_[slot][lane]];
        if (list.empty() || list.back() != slot) list.push_back(slot);
      }
    }
    return lists;
  }
  Ints in_band(int slot, int band) const { return bands_[slot] == band; }

  int pilot_slot(int link) const { return data_slots + link * pilot_blocks; }
  // [slot], with 0 in the lanes that are left over.
  ComplexVec* shape(int mode) const { return shapes_ + size_t(mode) * slots; }
  // The power of each mode, and last that of all others.
  const float* spectrum(int profile) const { return &spectra_[profile * (modes + 1)]; }

  const Broadcast<float> no, err_var;
  const Tensor<Complex> pilots;
  const int links, count;
  const Tensor<float> noise, amplitudes;

 private:
  size_t size_of_shapes() const {
    require(int64_t{modes} * slots * kLanes <= 1 << 26, "a frame has too many codewords for so many modes");
    return size_t(modes) * slots;
  }

  const Tensor<float> spectra_;

 public:
  const int profiles, modes, pilot_blocks, data_slots, slots;
  int bands = 1;

 private:
  const Array<ComplexVec> shapes_;
  const IntVecs bands_;  // [slot]
};

}  // namespace nbpc
