"""Random faults in a replay across three processes: each run ends whole, or with a named loss."""

import argparse
import math
import random
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.commands import streamdoa
from tests.faulty_chain import DONE, END, INPUT, MESSAGE, Fault, FaultyChain, ended, results, times

LINK_FAULTS = ["cut", "cut", "cut", "stall", "stall", "deafen"]
KILLS = ["publish", "track", "log", "publish track", "track log", "publish log"]
WAIT_S = 30
FAULTS_A_RUN = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200, help="at least this many")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=4, help="chains at once, which mostly wait")
    arguments = parser.parse_args()
    kinds: Counter[str] = Counter()
    outcomes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(arguments.jobs) as pool:
        clean = Path(name, "clean.jsonl")
        streamdoa("track", *INPUT, "--out", clean)
        while (wanted := arguments.faults - kinds.total()) > 0:
            runs = range(outcomes.total(), outcomes.total() + math.ceil(wanted / FAULTS_A_RUN))
            for done, outcome in pool.map(lambda n: run(f"{arguments.seed}-{n}", clean), runs):
                kinds.update(fault.what for fault in done)
                outcomes[outcome] += 1
                print(f"  run {outcomes.total()}: {len(done)} faults, {outcome}", flush=True)
    print(f"{kinds.total()} faults:", ", ".join(f"{n} {kind}" for kind, n in kinds.most_common()))
    print(f"{outcomes.total()} runs:", ", ".join(f"{n} {kind}" for kind, n in outcomes.items()))


def run(seed: str, clean: Path) -> tuple[list[Fault], str]:
    (folder := clean.with_name(seed)).mkdir()
    with FaultyChain(folder, "--max-wait-s", WAIT_S) as chain:
        done = chain.run(draw_faults(random.Random(seed)))
        return done, judge(chain, done, clean)


def draw_faults(chance: random.Random) -> list[Fault]:
    """Some along the stream and one at its end. Now and then the last outlasts the nodes' wait."""
    kinds = LINK_FAULTS if chance.random() < 0.3 else LINK_FAULTS + KILLS[:3] + KILLS
    moments = [
        (MESSAGE, chance.choice([1, chance.randint(2, 150)])) for _ in range(FAULTS_A_RUN - 1)
    ]
    faults = [
        Fault(chance.choice(kinds), chance.choice(["blocks", "tracks"]), *at, chance.random() / 2)
        for at in [*moments, (chance.choice([END, DONE]), 1)]
    ]
    if chance.random() < 0.15:
        faults[5:] = [faults[5]._replace(what="cut", lasts_s=1.5 * WAIT_S)]
    return faults


def judge(chain: FaultyChain, faults: list[Fault], clean: Path) -> str:
    """It raises if a node hangs, a window is doubled, or a loss is not told."""
    codes, story = chain.exit_codes(), f"{faults}\n{chain.said}"
    logged, whole = times(chain.log), times(clean)
    assert logged == sorted(set(logged) & set(whole)), story
    if all(fault.what in LINK_FAULTS for fault in faults):
        assert results(chain.log) == results(clean)[: len(logged)], story
    if ended(chain.log):
        assert logged == whole, story
    else:
        said = chain.nodes["log"].said
        assert codes[2] == 1 and ("Lost: from" in said or "Nothing was read" in said), story
    if any(fault.lasts_s > WAIT_S for fault in faults):
        return "whole" if ended(chain.log) else "a named loss, after a cut longer than the wait"
    assert ended(chain.log) and codes == [0, 0, 0], f"{codes} {story}"
    return "whole"


if __name__ == "__main__":
    main()
