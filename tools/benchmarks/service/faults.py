"""Seeded faults of link, process, hand and skin, held against the safety contract.

Most run on an injected clock, up to three at once. The rest go through the real daemon on emulated
serial, TCP and LSL links. This counts breaches and measures times; no figure here is accuracy.
"""

import argparse
import logging
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.common import data_folder, print_markdown
from benchmarks.service.mishaps import plans
from benchmarks.service.mishaps.contract import BREACHES, MISREAD
from benchmarks.service.mishaps.device import Spoilers
from benchmarks.service.mishaps.plans import Episode, Wearer
from benchmarks.service.mishaps.processes import run_processes
from benchmarks.service.mishaps.run import SABOTAGE, TOGETHER, blame, faults_until_caught

SUBJECTS = ("armband/s01", "armband/s17")
_wearers: list[Wearer] = []  # each worker trains its own, since a model cannot be handed over
_skin: Spoilers = {}


def _find_skin_faults() -> Spoilers:
    return plans.skin_faults(data_folder()) if os.environ.get("MYOCTL_DATA") else {}


def _prepare(subjects: tuple[str, ...]) -> None:
    global _skin
    logging.disable(logging.WARNING)
    _wearers[:] = [plans.simulated_wearer(hasty) for hasty in (False, True)]
    _wearers.extend(plans.real_wearer(data_folder() / subject) for subject in subjects)
    _skin = _find_skin_faults()


def _blame(episode: Episode) -> Counter[tuple[str, str]]:
    return blame(episode, _wearers, _skin)


def _sabotage(guard: str) -> int | None:
    return faults_until_caught(guard, _wearers)


def run_injected(count: int, at_hand: int, seed: int, jobs: int, verbose: bool) -> tuple[int, int]:
    """Prints two tables. Gives the episodes with a breach, and the broken guards not noticed."""
    subjects = SUBJECTS if os.environ.get("MYOCTL_DATA") else ()
    groups = [plans.LINK, plans.PROCESS + plans.CONTROLLER, list(_find_skin_faults())]
    if not groups[-1]:
        print("No faults at the skin: they need faults.py beside the folder MYOCTL_DATA.\n")
        groups.pop()
    episodes = plans.plan(count, groups, 2 + len(subjects), seed)
    episodes += plans.plan(at_hand, [plans.HAND, plans.HAND, groups[1]], 2 + len(subjects), seed)
    with ProcessPoolExecutor(jobs, get_context("spawn"), _prepare, (subjects,)) as pool:
        results = list(pool.map(_blame, episodes, chunksize=20))
        caught = dict(zip(SABOTAGE, pool.map(_sabotage, SABOTAGE), strict=True))
    found = sum(results, Counter[tuple[str, str]]())
    tried = Counter(mishap.kind for episode in episodes for mishap in episode.mishaps)
    tried[TOGETHER] = sum(len(episode.mishaps) > 1 for episode in episodes)
    findings, rows = [*BREACHES, MISREAD], []
    for title, kinds in zip(
        ("hand", "link", "process", "skin"), [plans.HAND, *groups], strict=False
    ):
        clear = [kind for kind in kinds if not any(found[kind, each] for each in findings)]
        total = sum(tried[kind] for kind in clear)
        rows.append([f"{title}: {len(clear)} kinds", str(total), *["0"] * len(findings)])
        rows += [_row(kind, tried, found) for kind in kinds if kind not in clear]
    print_markdown(["Fault", "Tried", *findings], [*rows, _row(TOGETHER, tried, found)])
    print_markdown(
        ["Guard broken", "Faults until the checker failed"],
        [[guard, str(faults or "never")] for guard, faults in caught.items()],
    )
    breached = [
        (episode, result)
        for episode, result in zip(episodes, results, strict=True)
        if any(finding in BREACHES for _, finding in result)
    ]
    for episode, result in breached if verbose else ():
        print(list(result), episode)
    print(f"{count + at_hand} faults in {len(episodes)} episodes; {len(breached)} with a breach.\n")
    return len(breached), list(caught.values()).count(None)


def _row(kind: str, tried: Counter[str], found: Counter[tuple[str, str]]) -> list[str]:
    return [kind, str(tried[kind]), *(str(found[kind, each]) for each in (*BREACHES, MISREAD))]


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench faults", description=__doc__)
    add = parser.add_argument
    add("--faults", type=int, default=1800, help="on the injected clock")
    add("--at-hand", type=int, default=150, help="more on that clock, most of them at the hand")
    add("--rounds", type=int, default=9, help="through real processes: 23 faults each")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=os.cpu_count() or 1)
    add("--verbose", action="store_true", help="list each episode with a breach")
    args = parser.parse_args()
    breaches = unnoticed = real = real_breaches = 0
    if injected := args.faults + args.at_hand:
        breaches, unnoticed = run_injected(
            args.faults, args.at_hand, args.seed, args.jobs, args.verbose
        )
    if args.rounds:
        real, real_breaches = run_processes(args.rounds)
    print(f"In all: {injected + real} faults; {breaches + real_breaches} breaches.")
    sys.exit(bool(breaches or real_breaches or unnoticed))


if __name__ == "__main__":
    main()
