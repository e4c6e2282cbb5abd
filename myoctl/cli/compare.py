"""Study features, projections and classifiers on your own data, and write the best as a recipe.

A FOLDER is one subject, or a folder of subjects. A subject holds train/ (day 1) and test/ (one
recording a later day), or else one recording a day, in the order of their names. With
--name-pattern, a day is a folder of files. Run the same command again to resume a study, or with
longer lists to extend it.

example: myoctl compare people/ --features default,mav+wl+zc --projections none,pca,nwfe"""

import logging
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from myoctl.base.errors import printable
from myoctl.base.files import check_writable
from myoctl.cli import options
from myoctl.cli.display import print_table, progress_bar
from myoctl.model.recipe import amend
from myoctl.reports.markup import counted
from myoctl.studies import grid, results, tables, winner, workers
from myoctl.studies.cache import Cache
from myoctl.studies.compare import Study, run_study
from myoctl.studies.protocols import FROZEN, RETRAINED
from myoctl.studies.remarks import listening
from myoctl.studies.saving import WINNER_FILE, save_study
from myoctl.studies.subjects import Subject, find_subjects
from myoctl.training.choice import choose
from myoctl.training.classifiers import CLASSIFIERS
from myoctl.training.fitting import PROJECTIONS, is_linear

log = logging.getLogger(__name__)
T = TypeVar("T")


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="FOLDER", help="a subject, or a folder of them")
    add("--out", type=Path, default="study", metavar="FOLDER", help="for results (default: study)")
    add("--protocol", choices=[FROZEN, RETRAINED], help="run only this one (default: both)")
    add("--rest", metavar="CLASS", help="the class that means hold still (default: rest)")
    add("--mains", type=int, choices=[50, 60, 0], help="notch in Hz, 0 for none (default: found)")
    add("--jobs", type=options.count, metavar="N", help="processes (default: one a core)")
    add("--dask", metavar="ADDRESS|local", help="run on a Dask cluster, or start one here")
    add(
        "--classifier-only",
        action="store_true",
        help="quicker: score rows of features, not the model as the daemon would run it",
    )
    add = parser.add_argument_group("what to compare, as lists with commas").add_argument
    hint = "recipes, or feature names joined by + (default: default,hudgins, and train's choice)"
    add("--features", type=_list_of(str), metavar="LIST", help=hint)
    for name, default, meaning in [
        ("--projections", "none,pca,fda,nwfe", "of " + ", ".join(PROJECTIONS)),
        ("--classifiers", "lda,knn", "of " + ", ".join(CLASSIFIERS)),
    ]:
        hint = f"{meaning} (default: {default})"
        add(name, type=_list_of(str), default=default, metavar="LIST", help=hint)
    add = parser.add_argument_group("what each subject chooses from, within day 1").add_argument
    hint = "numbers, all, or 0 for the method's own (default: the recipe's,0,16)"
    add("--dimensions", type=_list_of(_dimensions), metavar="LIST", help=hint)
    add("--shrinkage", type=_list_of(options.share), metavar="LIST", help="of lda and qda")
    add("--neighbours", type=_list_of(options.count), metavar="LIST", help="of knn")
    add("--c", type=_list_of(options.positive), metavar="LIST", help="of the SVMs")
    add("--hidden", type=_list_of(options.count), metavar="LIST", help="units of mlp")
    options.add_reading(parser)


def _list_of(kind: Callable[[str], T]) -> Callable[[str], list[T]]:
    def parse(text: str) -> list[T]:
        parts = [part.strip() for part in text.split(",")]
        if not all(parts):
            raise ArgumentTypeError(f"{text!r} is not a list like a,b,c")
        return list(dict.fromkeys(map(kind, parts)))

    return parse


def _dimensions(text: str) -> int | str:
    if text != "all" and not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is neither a whole number nor all")
    return text if text == "all" else int(text)


def run(args: Namespace) -> None:
    mains = {} if args.mains is None else {"filter": {"mains_hz": args.mains}}
    subjects = find_subjects(args.folders, args.out, args.name_pattern)
    args.features = args.features or _usual_features(subjects[0], args)
    features = {text: amend(grid.feature_recipe(text), mains, "--mains") for text in args.features}
    settings = {key: getattr(args, key) for key in grid.SETTINGS.values()}
    combinations = grid.combinations(
        features, args.projections, args.classifiers, args.dimensions, settings
    )
    cache = Cache(args.out / "study-cache")
    check_writable(args.out / "report.html")
    with workers.runner(args.jobs, args.dask) as runner, progress_bar() as progress:
        study = run_study(
            subjects,
            combinations,
            lambda path: options.read(str(path), args),
            cache,
            runner,
            protocols=[args.protocol] if args.protocol else [FROZEN, RETRAINED],
            rest=args.rest,
            progress=progress,
            as_deployed=not args.classifier_only,
        )
    _present(study, args.out, vars(args))


def _usual_features(subject: Subject, args: Namespace) -> list[str]:
    """With what `train` would choose, or the winner could be worse than no study at all."""
    with listening():  # the study reads them again, and says it then
        chosen = choose([options.read(str(path), args) for path in subject.first]).recipe
    return list(dict.fromkeys([chosen, "default", "hudgins"]))


def _present(study: Study, out: Path, given: dict[str, Any]) -> None:
    rankings = results.rankings(study)
    best, recipe = winner.find_winner(rankings[0]), out / WINNER_FILE
    files = save_study(study, rankings, best, out, given)

    if study.reused:
        log.info("Took %s from the cache.", counted(study.reused, "result"))
    failed: dict[str, list[tuple[str, str]]] = {}
    for place, reason in sorted(study.failures.items()):
        failed.setdefault(reason, []).append(place)
    for reason, ((name, subject), *others) in failed.items():
        more = f" (and {len(others)} more: see results.csv)" if others else ""
        log.warning("%s failed on %s%s, and is left out: %s", name, subject, more, reason)
    for ranking in rankings:
        print(f"{results.TITLES[ranking.protocol]}: mean recall\n")
        rows = tables.ranking_table(ranking)
        print_table(rows, "<".ljust(len(rows[0]), ">"))
        print(f"\n{ranking.test}\n")
    for note in results.notes(study):
        print(printable(note))
    print(printable(f"Saved {', '.join(files)} in {out}"))
    if best:
        print(
            printable(f"The best that can be deployed is {best.combination.name}. Train it with:")
        )
        print(printable(f"  myoctl train RECORDING --recipe {recipe} --out model.onnx"))
        if not is_linear(best.recipe):
            print("It is not linear, so it cannot adapt, be updated, or go on without a channel.")
    else:
        print("None of these can be deployed, so no recipe was written.")
