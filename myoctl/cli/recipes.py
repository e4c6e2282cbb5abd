"""List the shipped recipes, or print one to copy and change.

With no --recipe, `train` and `calibrate` choose armband, envelope or default by the signal.

example: myoctl recipes default > mine.toml"""

from argparse import ArgumentParser, Namespace

from myoctl.base.toml import shipped_text
from myoctl.cli.display import print_table
from myoctl.model.recipe import PACKAGE, shipped_recipes


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this recipe's TOML")


def run(args: Namespace) -> None:
    if args.name is None:
        print_table([[recipe.name, recipe.description] for recipe in shipped_recipes()])
    else:
        print(shipped_text(args.name, PACKAGE, "recipe"), end="")
