"""Runs the curves of docs/gains.md, adding only what is missing, and then writes its tables and figure."""

import argparse

from nbpc_sionna import sim

from . import curves, report

SEED = 2026


def _study(members: curves.Curves, **settings: object) -> sim.Study:
    labelled = [{"label": label, **options} for label, options in members.items()]
    return sim.Study(curves=labelled, seed=SEED, batch_size=512, **{"max_frames": 3e6, **settings})


def studies() -> dict[str, list[sim.Study]]:
    soft = {"Soft": curves.COUNTED}
    return {
        "headlines": [_study(curves.HEADLINES, target_ber=1e-4)],
        "ingredients": [_study(curves.INGREDIENTS, target_ber=1e-3)],
        "lengths": [_study(curves.LENGTHS, ebno=[curves.LENGTHS_EBNO_DB], max_frames=4096)],
        "short-cuts": [
            _study(
                curves.SHORT_CUTS,
                ebno=[curves.SHORT_CUTS_EBNO_DB],
                max_frames=curves.SHORT_CUTS_FRAMES,
                max_errors=curves.SHORT_CUTS_FRAMES,
            )
        ],
        "detectors": [_study(curves.DETECTORS)],
        "tail": [_study(soft, ebno=[ebno], max_frames=frames) for ebno, frames in curves.TAIL.items()],
    }


def main() -> None:
    parts = studies()
    parser = argparse.ArgumentParser(prog="python -m experiments.gains", description=__doc__)
    parser.add_argument(
        "--only", nargs="*", choices=parts, default=list(parts), help="with no name, run nothing"
    )
    for name in parser.parse_args().only:
        for study in parts[name]:
            sim.run(study, report.RESULTS)
    report.write()


if __name__ == "__main__":
    main()
