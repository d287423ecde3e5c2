// Part of fuzz.cpp: the kernels that have a gradient. They promise nothing about extreme values.

void program(Call& call) {
  const int q = 1 << between(1, 6), inputs = between(1, 4), steps = between(0, 5), wanted = between(0, 3);
  const int words = between(0, 40), back = between(0, 1);
  std::vector<int32_t> rows(std::max(1, steps * 4 * q));
  for (size_t index = 0; index < rows.size(); ++index)
    rows[index] = between(0, (inputs + static_cast<int>(index) / (4 * q)) * q - 1);
  call.integers({steps, 4, q}, rows);
  call.random_integers({wanted, q}, 0, (inputs + steps) * q - 1);
  call.reals(Type::kFloat, {inputs, q, words}, 0.1f, 1, false);
  if (back) call.reals(Type::kFloat, {wanted, q, words}, -9, 9, false);
  call.result(Type::kFloat, {back ? inputs : wanted, q, words});
  run(call, back ? "run_program_back" : "run_program");
}

void answers(Call& call) {
  const int order = 1 << between(1, 2), edges = between(1, 5), slots = between(1, 4), count = between(0, 3);
  const int parts = between(1, 4), lanes = between(0, 40), back = between(0, 1);
  std::vector<int32_t> table(std::max(1, count * slots));
  for (size_t index = 0; index < table.size(); ++index)
    table[index] = between(index % slots ? -1 : 0, edges - 1);
  call.integers({count, slots}, table);
  call.reals(Type::kFloat, {edges, order, parts, lanes}, -9, 9, false);
  call.reals(Type::kFloat, {edges, order, lanes}, -60, 0, false);
  if (back) call.reals(Type::kFloat, {count, order, lanes}, -9, 9, false);
  if (back) call.result(Type::kFloat, {edges, order, parts, lanes});
  call.result(Type::kFloat, {back ? edges : count, order, lanes});
  run(call, back ? "answer_back" : "answer");
}

void play_soft() {
  Call call;
  between(0, 1) ? program(call) : answers(call);
}
