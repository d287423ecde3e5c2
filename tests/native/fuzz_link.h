// The kernel that runs a whole flat link. Part of fuzz.cpp.

// The table of a `SparseEncoder`.
void add_encoder(Call& call, int k, int length) {
  const int gap = between(0, 40), cells = 2 * (length + gap), first = between(0, 50), second = between(0, 9);
  std::vector<int32_t> table{k, length, cells, gap, first, second};
  for (int count = k + 2 * (first + second) + gap * ((gap + 31) / 32); count > 0; --count)
    table.push_back(between(0, cells - 1));
  call.integers({static_cast<int64_t>(table.size()), 1}, table);
}

void play_sparse_encoder() {
  Call call;
  const int k = between(1, 40), symbols = between(1, 40), bits = between(1, 8), words = between(0, 9);
  add_encoder(call, k, symbols * bits);
  call.set("symbol_bits", bits);
  call.reals(Type::kFloat, {words, k}, 0, 1);
  call.result(Type::kInt, {words, symbols});
  run(call, "encode_sparse");
}

void set_channel(Call& call) {
  call.pick("medium", {"flat"});
  call.set("antennas", between(1, 3)), call.pick("coherence", {"1", "3", "1073741824"});
  call.pick("csi_error", {"0", "0.1", "100"}), call.pick("direct_phase", {"common", "per-user"});
  call.set("fades", between(0, 1)), call.set("downlink", between(0, 1));
  call.pick("no", {"0", "0.01", "1", "1e20"});
  for (const char* name : {"antenna_correlation", "direct", "scattered"}) call.pick(name, {"0", "0.6", "1"});
  for (const char* name : {"spread_from", "spread_to", "table_from"})
    call.pick(name, {"-20", "0", "0", "20"});
  call.pick("table_step", {"0.00001", "1"});
}

void play_stages() {
  const int frames = between(0, 20), users = between(1, 4), codewords = between(1, 40), antennas = between(1, 2);
  Call source, channel;
  source.random_integers({4}, -(1 << 29), 1 << 29);
  source.pick("activity", {"0", "0.5", "1"});
  source.result(Type::kFloat, {frames, users, between(1, 700)}), source.result(Type::kInt, {frames, users});
  run(source, "source");

  channel.random_integers({4}, -(1 << 29), 1 << 29);
  channel.reals(Type::kFloat, {users}, 0, 2), channel.reals(Type::kFloat, {between(0, 1) * 9}, -3, 3);
  channel.reals(Type::kComplex, {users, 4, 3}, -1, 1), channel.random_integers({3, users}, 0, 1);
  channel.reals(Type::kComplex, {frames, users, codewords, 3}, -1, 1), channel.random_integers({frames, users}, 0, 1);
  set_channel(channel);
  channel.set("antennas", antennas), channel.set("transmission", between(0, 15));
  channel.result(Type::kComplex, {frames, antennas, codewords, 3});
  for (int count = 0; count < 2; ++count) channel.result(Type::kComplex, {frames, antennas, users, codewords, 3});
  run(channel, "channel");
}

void play_link() {
  play_stages();
  play_sparse_encoder();
  const char* kinds[] = {"polar", "polar", "ldpc", "none", "scan", "distributed_crc"};
  Call call;
  Sizes s{kinds[between(0, 5)]};
  add_receiver(call, s, false);
  // The kernel makes y, h, no and the activity itself.
  std::vector<Buffer> of_receiver = std::move(call.operands);
  of_receiver.erase(of_receiver.begin() + s.place_of_h - 1, of_receiver.begin() + s.place_of_h + 2);
  if (s.senders) of_receiver.pop_back();
  call.operands.clear();

  const int words = between(1, 20);
  call.random_integers({4}, -(1 << 29), 1 << 29);
  call.reals(Type::kFloat, {s.users}, 0, 2);
  call.reals(Type::kFloat, {between(0, 1) * between(0, 50)}, -3, 3);
  between(0, 2) ? call.random_integers({s.k, words}, -(1 << 29), 1 << 29)
                : add_encoder(call, s.k, 32 * words);
  call.random_integers({s.users, s.codewords, s.label_bits}, 0, 32 * words - 1);
  call.operands.insert(call.operands.end(), of_receiver.begin(), of_receiver.end());

  if (!s.senders) call.set("senders", "all");
  call.set("transmissions", s.senders ? between(1, 3) : 1);
  s.senders ? call.pick("activity", {"0", "0.5", "1"}) : call.set("activity", 1);
  set_channel(call);

  const int frames = between(0, 9) ? s.batch : 20;  // enough for a second thread
  call.result(Type::kInt, {frames});
  for (int count = s.senders ? 5 : 2; count > 0; --count) call.result(Type::kInt, {frames, s.users});
  run(call, "simulate");
}
