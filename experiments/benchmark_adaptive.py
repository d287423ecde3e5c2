"""The time of the default link with "adaptive" over that with "soft", on the same frames, turn about.

python experiments/benchmark_adaptive.py
"""

import time

import nbpc_sionna as nb

BATCH = 512
BATCHES = {0.0: 1, 2.5: 10, 3.0: 80, 3.5: 20}  # by Eb/N0 per payload bit

if __name__ == "__main__":
    code, book = nb.PolarCode(112, 256), nb.Codebook.named("huawei")
    links = {name: nb.Link(code, book, receiver=name) for name in ("soft", "adaptive")}
    for link in links.values():
        link.run(BATCH, 9.0, seed=[0, 0])
    for ebno_db, batches in BATCHES.items():
        seconds = dict.fromkeys(links, 0.0)
        for batch in range(batches):
            for name, link in links.items():
                start = time.process_time()
                link.run(BATCH, ebno_db, seed=[1, batch]).decoded.numpy()
                seconds[name] += time.process_time() - start
        print(
            f"{ebno_db:g} dB: {seconds['adaptive'] / seconds['soft']:.2f} times, in {BATCH * batches} frames"
        )
