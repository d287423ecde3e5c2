// Part of fuzz.cpp: the kernels of the channels.

void add_estimator_tables(Call& call, int links, int pilots, int width, int symbols, int targets) {
  call.passes_on_nan = true;
  const int terms = between(1, 3), modes = 8 * between(1, 5), filters = between(1, 2);
  const int members = between(1, pilots), cut = between(0, width), linear = between(0, 1);
  call.integers({3}, {width, pilots, linear});
  std::vector<int32_t> elements(targets);
  std::iota(elements.begin(), elements.end(), symbols * width - targets);
  if (between(0, 1)) std::shuffle(elements.begin(), elements.end(), generator);
  call.integers({targets}, elements);
  call.reals(Type::kFloat, {1}, 0, 1), call.reals(Type::kFloat, {targets}, 0, 1);
  call.reals(Type::kComplex, {terms, symbols}, 0, between(0, 9));
  call.random_integers({links, 2, members}, 0, pilots - 1);
  call.integers({links, 2, 4}, {0, 0, 0, cut, filters - 1, cut, cut, width - cut});
  call.reals(Type::kFloat, {filters, modes}, 0, between(0, 9));
  call.reals(Type::kComplex, {filters, members, modes}, -1, 1);
  if (linear) {
    call.random_integers({links, terms, width, 2}, 0, pilots - 1);
    call.reals(Type::kFloat, {links, terms, width}, -1, 2);
    call.reals(Type::kFloat, {links, targets}, 0, 1), call.reals(Type::kFloat, {links, targets}, 0, 1);
  } else {
    call.reals(Type::kComplex, {filters, modes, terms, width + 8}, -1, 1);
  }
}

void play_estimator() {
  Call call;
  const int frames = between(0, 3), antennas = between(1, 3), links = between(1, 3), pilots = between(1, 20);
  const int width = between(1, 90), symbols = between(1, 4), targets = between(1, symbols * width);
  const int noises = between(0, 1) ? frames : 1;
  call.reals(Type::kComplex, {frames, antennas, links, pilots}, -2, 2);
  call.reals(Type::kFloat, {noises, links}, 0, 1);
  add_estimator_tables(call, links, pilots, width, symbols, targets);
  call.result(Type::kComplex, {frames, antennas, links, targets});
  call.result(Type::kFloat, {noises, links, targets}), call.result(Type::kFloat, {frames, links});
  run(call, "estimate");
}

void play_channel() {
  if (between(0, 2) == 0) return play_estimator();
  Call call;
  const int kernel = between(0, 3), frames = between(0, 7), antennas = between(1, 3), users = between(1, 4);
  const int links = between(0, 1) ? users : 1, nodes = between(1, 4), width = between(1, 21);
  if (kernel < 2) call.random_integers({3, 2}, -9, 9);
  if (kernel == 0) {
    std::vector<int64_t> shape{frames, antennas, users, between(1, 99), nodes};
    shape.resize(between(4, 5));
    call.set("axes", static_cast<int>(shape.size())), call.set("as_xla", between(0, 1));
    call.result(Type::kComplex, shape);
  } else if (kernel == 1) {
    call.set("chunk", between(1, 9));
    call.pick("doppler", {"0", "0.01", "4e5"}), call.pick("direct", {"0", "0.9"});
    call.reals(Type::kFloat, {width}, 0, 1);
    call.result(Type::kComplex, {frames, antennas, links, width, nodes});
  } else if (kernel == 2) {
    call.reals(Type::kComplex, {frames, antennas, links, nodes}, -2, 2);
    call.reals(Type::kComplex, {links, nodes, width}, -2, 2);
    call.result(Type::kComplex, {frames, antennas, links, width});
  } else {
    const int symbols = between(1, 5), codewords = between(0, 9), resources = between(1, 4);
    const int pilots = between(0, 5);
    call.reals(Type::kComplex, {frames, antennas, links, nodes, width}, -2, 2);
    call.reals(Type::kFloat, {nodes, symbols}, -1, 1);
    call.reals(Type::kComplex, {frames, users, codewords, resources}, -2, 2);
    call.reals(Type::kFloat, {between(0, 1) ? frames : 1, users}, 0, 2);
    call.random_integers({codewords, resources}, 0, symbols * width - 1);
    call.random_integers({links, pilots}, 0, symbols * width - 1);
    call.result(Type::kComplex, {frames, antennas, codewords, resources});
    call.result(Type::kComplex, {frames, antennas, links, pilots});
    call.result(Type::kComplex, {frames, antennas, between(0, 1) * users, codewords, resources});
  }
  const char* names[] = {"complex_normal", "tdl", "link_products", "superpose"};
  run(call, names[kernel]);
}
