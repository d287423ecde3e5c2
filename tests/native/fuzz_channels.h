// Part of fuzz.cpp: the kernels of the channels.

void play_channel() {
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
