"""The flags that choose and amend a recipe, which `train` and `calibrate` share."""

from argparse import ArgumentParser, Namespace
from typing import Any

from myoctl.cli import options
from myoctl.model.recipe import Recipe, amend, less_delay, load_recipe


def add_recipe_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--recipe", metavar="NAME|FILE", help="see `myoctl recipes` (default: by the signal)")
    add(
        "--responsive", action="store_true", help="a new model with less delay, whatever its recipe"
    )
    add("--rest", metavar="CLASS", help="the class that means hold still (default: rest)")
    add("--no-rest", action="store_true", help="take no class for rest by its looks")
    add("--mains", type=int, choices=[50, 60, 0], help="notch in Hz, 0 for none (default: found)")
    add("--window-ms", type=options.positive, metavar="MS", help="window length (default: 250)")
    add("--step-ms", type=options.positive, metavar="MS", help="between windows (default: 100)")


def recipe_changes(args: Namespace) -> dict[str, Any]:
    window = {"length_ms": args.window_ms, "step_ms": args.step_ms}
    base = less_delay() if args.responsive else {}
    return base | {
        "window": base.get("window", {}) | {key: ms for key, ms in window.items() if ms},
        "filter": {} if args.mains is None else {"mains_hz": args.mains},
    }


def named_recipe(args: Namespace) -> Recipe:
    """With none named, `default` stands in, so that bad flags are refused before any work."""
    recipe = load_recipe("default" if args.recipe is None else args.recipe)
    return amend(recipe, recipe_changes(args), "--window-ms and --step-ms")
